"""Recordings as sources. A file's format is told from its first bytes, not from its name."""

import stat
from collections.abc import Generator
from pathlib import Path

from hal.files.table import FORMATS, Opened
from hal.source import Block, SourceError, SourceInfo, SourceOptions

_USABLE_RATES_HZ = (49.0, 48_960.0)  # 50 Hz to 48 kHz, by a clock that may be 2 % off
_REFUSED = {
    b"\x1f\x8b": "is compressed: unpack it with gunzip first",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook: save it as CSV",
    b"{": "is JSON: save the samples as CSV",
    b"TDSm": "is a TDMS file: export it as LVM or CSV",
    b"\x89HDF": "is an HDF5 file: save the samples as NPZ or MAT",
    b"RIFX": "is a big-endian WAV file: convert it to an ordinary one",
    **dict.fromkeys((b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04"), "is compressed audio: convert it to WAV"),
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "is a pickle, which can run code and is never loaded: save the samples with numpy.save",
    ),
}


class FileSource:
    def __init__(self, path: Path, options: SourceOptions) -> None:
        self._path = path
        self._options = options
        self._blocks: Generator[Block, None, None] | None = None
        self._was_usable = False

    def open(self) -> SourceInfo:
        self.close()
        try:
            info, self._blocks = _open(self._path, self._options)
        except (OSError, SourceError) as error:
            raise self._named(error) from error
        self._was_usable = _is_usable(info.rate_hz)  # a reference sensor may well be slower
        return info

    def read(self) -> Block | None:
        try:
            block = next(self._blocks, None) if self._blocks else None
            if block and block.rate_hz and self._was_usable and not _is_usable(block.rate_hz):
                raise SourceError(f"its rate changes to {block.rate_hz:.4g} Hz, outside 50 Hz to 48 kHz")
        except (OSError, SourceError) as error:
            raise self._named(error) from error
        return block

    def close(self) -> None:
        if self._blocks:
            self._blocks.close()
        self._blocks = None

    def _named(self, error: Exception) -> SourceError:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        return SourceError(f"{self._path}: {cause}")


def file_source(path: str | Path, options: SourceOptions) -> FileSource:
    return FileSource(Path(path), options)


def _is_usable(rate_hz: float) -> bool:
    return _USABLE_RATES_HZ[0] <= rate_hz <= _USABLE_RATES_HZ[1]


def _open(path: Path, options: SourceOptions) -> Opened:
    mode = path.stat().st_mode
    if stat.S_ISDIR(mode):
        raise SourceError("is a folder: name one recording in it")
    if not stat.S_ISREG(mode):
        raise SourceError("is a device or a pipe, not a file: for a serial port, use serial:PORT")
    with path.open("rb") as file:
        magic = file.read(16)
    if not magic:
        raise SourceError(f"is empty; the formats read are {FORMATS}")
    for start, remedy in _REFUSED.items():
        if magic.startswith(start):
            raise SourceError(remedy)

    # Each reader is imported only when used, to keep the agent small.
    if magic.startswith((b"RIFF", b"RF64", b"BW64")):
        from hal.files.wav import open_wav

        return open_wav(path, options)

    from hal.files.tabular import open_table

    # Version 4 MAT files have no signature.
    if magic.startswith((b"MATLAB ", b"\x93NUMPY", b"PK\x03\x04")) or path.suffix.lower() == ".mat":
        from hal.files.arrays import array_table

        if table := array_table(path, magic, options):
            return open_table(str(path), table, options)

    from hal.files.text import TextTable

    single_column = len(options.columns) == 1 and options.columns[0] != "1" if options.columns else None
    return open_table(str(path), TextTable(path, single_column), options)
