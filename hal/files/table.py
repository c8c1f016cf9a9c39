"""What the file readers share."""

import logging
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hal.source import Block, SourceError, SourceInfo

Floats = NDArray[np.float64]
Chunks = Generator[Floats, None, None]
Replay = Callable[[], Generator[Block, None, None]]  # the blocks from the first on, as often as it is called
Opened = tuple[SourceInfo, Replay]

FORMATS = "WAV, CSV or other text, XLSX, LVM, TDMS, EDF, MAT, HDF5, NPY and NPZ"
USABLE_RATES_HZ = (19.6, 48_960.0)  # 20 Hz to 48 kHz, by a clock that may be 2 % off
CARRIERS_GHZ = (1.0, 125.0)
MOST_COLUMNS = 1024
RECORDING_VERSION = 1
_PREVIEW_ROWS = 16384
_PREVIEW_CELLS = 1 << 17
log = logging.getLogger("hal.files")


@dataclass(frozen=True)
class Stated:
    """What a file says about itself, beside its samples."""

    rate_hz: float | None = None
    carrier_ghz: float | None = None
    start_time: datetime | None = None
    full_scale: tuple[float, float] | None = None
    simulated: bool = False


class Table(Protocol):
    """Columns of numbers, of which some may be the radar's."""

    names: list[str]  # empty where a column has none
    width: int  # the file's columns, with any of text or nothing that follow those in `names`
    clock_columns: set[int]  # those that were dates or times of day, and are read as seconds
    complex_columns: list[int]  # where each column of a complex matrix has its I; its Q comes next
    part: str  # which sheet or arrays these are, where the file has others
    stated: Stated
    rows: int  # may be an estimate

    def preview(self, rows: int) -> Floats:
        """The first rows of every column, with NaN for what is not a number."""

    def read(self, columns: list[int]) -> Chunks:
        """Those columns from the first row on."""


def preview_of(table: Table) -> Floats:
    return table.preview(max(1024, min(_PREVIEW_ROWS, _PREVIEW_CELLS // len(table.names))))


def first_rows(chunks: Chunks, rows: int, width: int) -> Floats:
    parts, count = [np.empty((0, width))], 0
    with closing(chunks):
        while count < rows and (chunk := next(chunks, None)) is not None:
            parts.append(chunk)
            count += len(chunk)
    return np.concatenate(parts)[:rows]


def clock_time(unix_s: float | None) -> datetime | None:
    """None for what is no date of a recording, such as a time of day or an epoch's first moment."""
    return datetime.fromtimestamp(unix_s, UTC) if unix_s and 1e8 < unix_s < 1e10 else None


def require_known_version(version: object) -> None:
    if version != RECORDING_VERSION:
        raise SourceError(
            f"is a recording of format {repr(version)[:20]}, and this radarbeat reads format "
            f"{RECORDING_VERSION}: upgrade radarbeat"
        )


def settle_rate(name: str, given_hz: float | None, stated_hz: float | None) -> float:
    """The user's rate beats the file's, but not silently."""
    rate_hz = stated_hz if given_hz is None else given_hz
    if rate_hz is None:
        raise SourceError("does not say its sample rate: give it with --rate HZ")
    if not 0 < rate_hz < math.inf:
        raise SourceError(f"a sample rate of {rate_hz:g} Hz is impossible: give the true one with --rate HZ")
    if stated_hz and not math.isclose(rate_hz, stated_hz, rel_tol=0.01):
        log.warning("%s: using --rate %g, though the file says %g Hz", name, rate_hz, stated_hz)
    return rate_hz


def blocks_of(
    samples: Floats, rate_hz: float, lost_before: int = 0, new_rate_hz: float | None = None
) -> Iterator[Block]:
    """Blocks of up to a second, so that a paced replay is smooth. A row is either whole or all NaN."""
    finite = np.isfinite(samples)
    if not finite.all():
        samples = np.where(finite.all(axis=1, keepdims=True), samples, np.nan)
    size = math.ceil(rate_hz)
    for first in range(0, len(samples), size):
        yield Block(samples[first : first + size], lost_before, new_rate_hz)
        lost_before, new_rate_hz = 0, None


def windows(chunks: Iterable[Floats], size: int, margin: int) -> Iterator[tuple[Floats, slice]]:
    """Recut rows into stretches of `size`. Each comes with up to `margin` rows around it, and its place."""
    held: list[Floats] = []
    count = start = 0
    for chunk in chunks:
        held.append(chunk)
        count += len(chunk)
        while count >= start + size + margin:
            rows = np.concatenate(held) if len(held) > 1 else held[0]
            yield rows[: start + size + margin], slice(start, start + size)
            dropped = max(0, start + size - margin)
            held, count, start = [rows[dropped:]], count - dropped, start + size - dropped
    if count > start:
        yield np.concatenate(held), slice(start, count)


def median(values: Floats) -> float:
    """The upper median. numpy's own imports numpy.ma, which costs the agent memory."""
    return quantile(values, 0.5)


def quantile(values: Floats, share: float) -> float:
    rank = min(len(values) - 1, int(share * len(values)))
    return float(np.partition(values, rank)[rank])
