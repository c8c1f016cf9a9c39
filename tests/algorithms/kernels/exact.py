"""Run the kernels' own source on Python's unbounded integers.

Where that gives the compiled kernel's result, nothing in the compiled kernel overflowed.
"""

import builtins
import types
from pathlib import Path

import numpy as np

import algorithms.kernels.native

_NATIVE = "algorithms.kernels.native."


def _undecorated(function=None, **options):
    return function or _undecorated


class ExactKernels:
    """Stands in for `loader.call`. `largest` is the greatest magnitude cast to each narrow type."""

    def __init__(self):
        self.largest = {"int16": 0, "int32": 0}
        casts = {name: self._cast(name) for name in self.largest}
        self._stand_ins = {
            "numba": types.SimpleNamespace(njit=_undecorated),
            "numpy": types.SimpleNamespace(
                **casts, int64=int, uint32=int, float64=float, complex128=complex, bool_=bool
            ),
            "numpy.typing": types.SimpleNamespace(NDArray=list),
        }
        self._exports = self._import(_NATIVE + "exports")

    def __call__(self, name, *arguments):
        boxed = [value.astype(object) if isinstance(value, np.ndarray) else value for value in arguments]
        getattr(self._exports, name)(*boxed)
        for value, result in zip(arguments, boxed, strict=True):
            if isinstance(value, np.ndarray):
                value[...] = np.array(result.tolist(), value.dtype)  # raises if a stored value does not fit

    def _cast(self, name):
        def cast(value):
            self.largest[name] = max(self.largest[name], abs(value))
            return int(value)

        return cast

    def _import(self, name, *context):
        if name.startswith(_NATIVE) and name not in self._stand_ins:
            path = Path(algorithms.kernels.native.__file__).with_name(name.removeprefix(_NATIVE) + ".py")
            module = self._stand_ins[name] = types.ModuleType(name)
            module.__builtins__ = {**vars(builtins), "__import__": self._import}
            exec(compile(path.read_text(), path, "exec"), vars(module))
        return self._stand_ins.get(name) or builtins.__import__(name, *context)
