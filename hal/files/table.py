"""What the file readers share."""

import logging
import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hal.source import Block, SourceError, SourceInfo

Floats = NDArray[np.float64]
Chunks = Generator[Floats, None, None]
Opened = tuple[SourceInfo, Generator[Block, None, None]]

FORMATS = "WAV, CSV or other text, LVM, MAT, NPY and NPZ"
MOST_COLUMNS = 1024
RECORDING_VERSION = 1
log = logging.getLogger("hal.files")


@dataclass(frozen=True)
class Stated:
    """What a file says about itself, beside its samples."""

    rate_hz: float | None = None
    carrier_ghz: float | None = None
    start_time: datetime | None = None
    full_scale: tuple[float, float] | None = None


class Table(Protocol):
    """Columns of numbers, of which some may be the radar's."""

    names: list[str]  # empty where a column has none
    clock_columns: set[int]  # those that were dates or times of day, and are read as seconds
    stated: Stated
    rows: int  # may be an estimate

    def preview(self, rows: int) -> Floats:
        """The first rows of every column, with NaN for what is not a number."""

    def read(self, columns: list[int]) -> Chunks:
        """Those columns from the first row on."""


def require_known_version(version: object) -> None:
    if version != RECORDING_VERSION:
        raise SourceError(
            f"is a recording of format {version!r}, and this radarbeat reads format {RECORDING_VERSION}: "
            "upgrade radarbeat"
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
    whole = np.isfinite(samples).all(axis=1, keepdims=True)
    if not whole.all():
        samples = np.where(whole, samples, np.nan)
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
