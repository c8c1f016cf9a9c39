"""MAT, NPY and NPZ files: named arrays, of which one or a few make the table."""

import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hal.files import names
from hal.files.table import MOST_COLUMNS, Chunks, Floats, Stated
from hal.source import SourceError, SourceOptions

Array = NDArray[Any]
Variables = dict[str, Array]

_NEVER_UNPICKLED = "holds Python objects, which are never unpickled: save the samples as a plain array"
_LEAST_SAMPLES = 16  # anything shorter is a setting
_CHUNK_ROWS = 8192


class ArrayTable:
    def __init__(self, columns: list[tuple[str, Array]], stated: Stated) -> None:
        self.names = [name for name, _ in columns]
        self._columns = [column for _, column in columns]
        self.clock_columns = {
            index for index, column in enumerate(self._columns) if column.dtype.kind in "Mm"
        }
        self.stated = stated
        self.rows = len(self._columns[0])

    def preview(self, rows: int) -> Floats:
        return np.column_stack([_floats(column[:rows]) for column in self._columns])

    def read(self, columns: list[int]) -> Chunks:
        for first in range(0, self.rows, _CHUNK_ROWS):
            yield np.column_stack([_floats(self._columns[c][first : first + _CHUNK_ROWS]) for c in columns])


def _floats(column: Array) -> Floats:
    if column.dtype.kind == "M":
        column = column - np.datetime64(0, "s")
    if column.dtype.kind == "m":
        column = column / np.timedelta64(1, "s")
    with np.errstate(invalid="ignore"):  # signalling NaNs
        return np.asarray(column, np.float64)


def array_table(path: Path, magic: bytes, options: SourceOptions) -> ArrayTable | None:
    """None for a .mat file that holds text, as `save -ascii` writes."""
    try:
        if magic.startswith(b"\x93NUMPY"):
            loaded: Mapping[str, Any] = {options.variable or "": _load_npy(path)}
        elif magic.startswith(b"PK"):
            loaded = _load_npz(path)
        elif magic.startswith(b"MATLAB 7.3"):
            loaded = _load_hdf5_mat(path)
        elif magic.startswith(b"MATLAB") or b"\0" in magic:
            loaded = _load_mat(path)
        else:
            return None
        variables = {name: array for key, value in loaded.items() for name, array in _flatten(key, value)}
    except SourceError:
        raise
    except MemoryError as error:
        raise SourceError("does not fit in memory: save it as WAV or text, which are streamed") from error
    except Exception as error:  # the libraries raise a dozen kinds of error for a damaged file
        raise SourceError(f"is damaged or cut off ({' '.join(str(error).split())[:100]})") from error
    return ArrayTable(_choose(variables, options), _stated(variables))


def _load_npy(path: Path) -> Any:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" in str(error).lower():
            raise SourceError(_NEVER_UNPICKLED) from error
        raise


def _load_npz(path: Path) -> Variables:
    with zipfile.ZipFile(path) as archive:
        members = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise SourceError("is a spreadsheet or a ZIP archive: save it as CSV, or unpack it")
    loaded = {}
    with np.load(path, allow_pickle=False) as archive:
        for name in members:
            try:
                loaded[name] = archive[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
    if len(loaded) < len(members) and all(array.size < _LEAST_SAMPLES for array in loaded.values()):
        raise SourceError(_NEVER_UNPICKLED)
    return loaded


def _load_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        loaded = loadmat(file, simplify_cells=True)
    return {name: value for name, value in loaded.items() if not name.startswith("__")}


def _load_hdf5_mat(path: Path) -> Variables:
    try:
        import h5py
    except ImportError as error:
        raise SourceError(
            "is a version 7.3 MAT file: run `pip install h5py`, or save it in MATLAB with save(..., '-v7')"
        ) from error
    loaded = {}

    def keep(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and name[0] != "#" and item.attrs.get("MATLAB_class") != b"char":
            array = np.asarray(item[()]).T
            is_complex = array.dtype.names == ("real", "imag")
            loaded[name.replace("/", ".")] = array["real"] + 1j * array["imag"] if is_complex else array

    with h5py.File(path, "r") as file:
        file.visititems(keep)
    return loaded


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """Numeric arrays, with the fields of a structure as `name.field`."""
    prefix = f"{name}." if name else ""
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _flatten(prefix + field, inner)
    elif isinstance(value, np.ndarray | np.number | int | float):
        array = np.squeeze(value)
        for field in array.dtype.names or ():
            yield from _flatten(prefix + field, array[field])
        if array.dtype.kind in "iufcMm":
            yield name, array


def _stated(variables: Variables) -> Stated:
    scalars = [
        (name.rpartition(".")[2], float(array))
        for name, array in variables.items()
        if array.ndim == 0 and array.dtype.kind in "iuf"
    ]
    scalars.sort(key=lambda scalar: "radar" not in scalar[0].lower())  # fs_radar beats fs
    return Stated(
        next(filter(None, (names.stated_rate_hz(*scalar) for scalar in scalars)), None),
        next(filter(None, (names.stated_carrier_ghz(*scalar) for scalar in scalars)), None),
    )


def _choose(variables: Variables, options: SourceOptions) -> list[tuple[str, Array]]:
    series = {
        name: array if array.shape[0] >= array.shape[-1] else array.T
        for name, array in variables.items()
        if array.ndim in (1, 2) and array.size and max(array.shape) >= _LEAST_SAMPLES
    }
    if not series:
        raise SourceError("holds no vector or matrix of samples")
    vectors = [name for name, array in series.items() if array.ndim == 1]
    times = [name for name in vectors if names.is_time(name) or _numbers_samples(name, series[name])]
    chosen = _named(series, options.variable) if options.variable else list(series)
    chosen = [name for name in chosen if name not in times] or chosen
    if len(chosen) > 1:
        chosen = _narrow({name: series[name] for name in chosen}, options.columns or ())
    length = len(series[chosen[0]])
    chosen += [name for name in times if name not in chosen and len(series[name]) == length]
    return [column for name in chosen for column in _columns_of(name, series[name])]


def _numbers_samples(name: str, vector: Array) -> bool:
    return names.is_counter(name) and bool(np.mean(np.diff(_floats(vector[:100])) == 1) > 0.5)


def _named(series: Variables, variable: str) -> list[str]:
    for matches in (
        [name for name in series if name == variable],
        [name for name in series if f".{variable.casefold()}." in f".{name.casefold()}."],
    ):
        if matches:
            return matches
    raise SourceError(f"has no samples called {variable!r}: --variable can take {_listing(series)}")


def _narrow(series: Variables, asked: tuple[str, ...]) -> list[str]:
    """One matrix, or vectors of one length."""
    wanted = {name.casefold() for name in asked}
    vectors = [name for name, array in series.items() if array.ndim == 1]
    paired = [name for name in vectors if names.iq_role(name.rpartition(".")[2])]
    for group in (
        [name for name in vectors if wanted & {name.casefold(), name.casefold().rpartition(".")[2]}],
        [name for name in paired if "radar" in names.words(name)],
        paired if len(paired) > 1 else [],
        [name for name in series if {"radar", "iq"} & set(names.words(name))],
        [name for name in series if not names.is_other_sensor(name)],
    ):
        if len(group) == 1 or (set(group) <= set(vectors) and len({len(series[n]) for n in group}) == 1):
            return group
        if group and set(group) <= set(paired):
            raise SourceError(f"its I and Q differ in length: {_listing({n: series[n] for n in group})}")
    raise SourceError(f"holds several variables, {_listing(series)}: choose one with --variable")


def _columns_of(name: str, array: Array) -> list[tuple[str, Array]]:
    if array.ndim == 2 and array.shape[1] > MOST_COLUMNS:
        raise SourceError(f"holds {_listing({name: array})}, and at most {MOST_COLUMNS} columns are read")
    columns = [(name, array)] if array.ndim == 1 else [("", column) for column in array.T]
    if array.dtype.kind == "c":
        return [part for _, column in columns for part in (("I", column.real), ("Q", column.imag))]
    return columns


def _listing(series: Variables) -> str:
    shown = [f"{name[:40]!r} ({'x'.join(map(str, array.shape))})" for name, array in series.items()]
    return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")
