"""Load the kernels: the built module if possible, else numba's JIT."""

import functools
import importlib.util
import logging
import operator
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import numpy as np

from algorithms.kernels import store
from algorithms.kernels.formats import SIGNATURES, numba_signature
from algorithms.kernels.store import kernel_dir

__all__ = ["KernelStatus", "call", "kernel_dir", "status"]

log = logging.getLogger(__name__)

# For each argument: its dtype, its dimensions (0 for a number), and whether it may have any strides.
_EXPECTED = {
    name: [
        (np.dtype(text.partition("[")[0]), text.count(",") + text.count("["), "::1" not in text)
        for text in arguments.split()
    ]
    for name, arguments in SIGNATURES.items()
}


@dataclass(frozen=True)
class KernelStatus:
    mode: Literal["aot", "jit"]
    detail: str


def status() -> KernelStatus:
    """How the kernels run. The first call loads them, and builds them if need be."""
    return _load()[1]


def call(name: str, *arguments: Any) -> None:
    """Run a kernel. A built kernel reads memory as it is told to, so a wrong array must stop here."""
    for position, (value, expected) in enumerate(zip(arguments, _EXPECTED[name], strict=True)):
        dtype, dimensions, strided = expected
        if not dimensions:
            if dtype.kind == "i":
                operator.index(value)
        elif not (
            type(value) is np.ndarray
            and value.dtype == dtype
            and value.ndim == dimensions
            and (value.flags.behaved if strided else value.flags.carray)
        ):
            raise TypeError(
                f"argument {position} of kernel {name} must be a contiguous, writable "
                f"{dimensions}-dimensional {dtype} array"
            )
    getattr(_load()[0], name)(*arguments)


@functools.cache
def _load() -> tuple[ModuleType, KernelStatus]:
    path = store.module_path()
    try:
        if not store.is_whole(path):
            _build_in_child()
        return _import(path), KernelStatus("aot", "built ahead of time")
    except (ImportError, OSError) as error:
        detail = f"{error}; using numba's JIT, which takes about 200 MiB more memory and is slow to start"
    log.warning("%s", detail)
    from algorithms.kernels.native import exports

    for name in SIGNATURES:  # now, rather than in the middle of the first step with an occupant
        getattr(exports, name).compile(numba_signature(name))
    return exports, KernelStatus("jit", detail)


def _build_in_child() -> None:
    """A child's memory goes back to the system when it ends; numba's would stay in ours for good."""
    import subprocess

    log.info("building the kernels, once for this machine; it takes a minute or less on a PC")
    root = str(Path(__file__).parents[2])
    # Importing radarbeat first makes `algorithms` ours, whatever else of that name is installed.
    program = (
        f"import sys; sys.path.append({root!r}); import radarbeat; "
        "from algorithms.kernels.build import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", program], stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    if done.returncode:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise ImportError(last_line or f"the kernel build ended with status {done.returncode}")


def _import(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(path.name.partition(".")[0], path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a module")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
