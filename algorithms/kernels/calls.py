"""The kernels' safe side: sizes and ranges checked, and working buffers made once."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.kernels import formats
from algorithms.kernels.loader import call

Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]


def quantise(signal: NDArray[np.float64], limit: int) -> tuple[Int16s, float]:
    """The signal as int16 within the limit, and the size of one count.

    The peak lands on the limit, so the integers do not depend on the input's scale.
    """
    peak = float(np.abs(signal).max())
    if not math.isfinite(peak):
        raise ValueError("the signal holds NaN or infinity")
    step = peak / limit or 1.0
    return np.rint(signal / step).astype(np.int16), step


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ValueError(message)


def _require_within(values: NDArray[np.signedinteger], limit: int, name: str) -> None:
    _require(values.size == 0 or -limit <= values.min() <= values.max() <= limit, f"{name} exceed {limit}")


@dataclass(frozen=True)
class ProjectionShape:
    window: int
    rank: int
    hop: int
    min_neighbours: int
    max_neighbours: int
    rounds: int = 6  # of subspace iteration

    def __post_init__(self) -> None:
        for name, low, high in (
            ("window", 2, formats.LOPASS_MAX_WINDOW),
            ("rank", 1, min(formats.LOPASS_MAX_RANK, self.window)),
            ("hop", 1, self.window),
            ("max_neighbours", 1, formats.LOPASS_MAX_NEIGHBOURS),
            ("min_neighbours", 1, self.max_neighbours),
            ("rounds", 1, 1000),
        ):
            _require(low <= getattr(self, name) <= high, f"{name} must be from {low} to {high}")


class Projector:
    """One locally projective pass, over signals of up to `capacity` samples."""

    def __init__(self, shape: ProjectionShape, capacity: int) -> None:
        _require(capacity <= formats.LOPASS_MAX_SAMPLES, f"over {formats.LOPASS_MAX_SAMPLES} samples")
        self.shape = shape
        window, most = shape.window, shape.max_neighbours
        # A vector's ends are projected worst, and a taper hides the seams between vectors.
        self.taper = np.ceil(1024 * np.hanning(window + 2)[1:-1] ** 2).astype(np.int16)
        self._work = (
            np.zeros(capacity, np.int16),
            np.zeros(most, np.int32),
            np.zeros((window, most), np.int16),
            np.zeros((shape.rank, window), np.int16),
            np.zeros(most, np.int32),
            np.zeros(most, np.int16),
            np.zeros(2 * window, np.int64),
        )
        self._weights = np.zeros(capacity, np.int32)
        self._estimate = np.zeros(capacity, np.int64)

    def project(self, signal: Int16s, radius: int, first: int = 0) -> NDArray[np.int64]:
        """The projected signal in Q4, and zeros before `first`. It is valid until the next call."""
        shape, size = self.shape, len(signal)
        _require(shape.window <= size <= len(self._estimate), "the signal is too short or too long")
        _require(0 <= first <= size - shape.window, "no vector starts there")
        _require_within(signal, formats.LOPASS_SAMPLE_MAX, "samples")
        radius = min(max(radius, 0), 32767)
        settings = (shape.window, shape.hop, radius, shape.min_neighbours, shape.max_neighbours, shape.rounds)
        call(
            "project",
            signal,
            first,
            *settings,
            self.taper,
            *self._work,
            self._weights[:size],
            self._estimate[:size],
        )
        return self._estimate[:size]


def correlate(signal: Int16s, template: Int16s) -> Int32s:
    """Normalised correlation in Q14, for each start at which the template fits."""
    _require(1 <= len(template) <= min(len(signal), formats.MATCH_MAX_TEMPLATE), "bad template length")
    _require_within(signal, formats.MATCH_SAMPLE_MAX, "samples")
    _require_within(template, formats.MATCH_SAMPLE_MAX, "template samples")
    out = np.empty(len(signal) - len(template) + 1, np.int32)
    call("correlate", signal, template, out)
    return out


def average(signal: Int16s, starts: Int32s, length: int) -> Int32s:
    """The mean in Q4 of the stretches of this length that begin at `starts`."""
    _require(1 <= len(starts) <= formats.MATCH_MAX_BEATS, "bad number of stretches")
    _require(starts.min() >= 0 and starts.max() <= len(signal) - length, "a stretch lies outside the signal")
    _require_within(signal, formats.MATCH_SAMPLE_MAX, "samples")
    out = np.empty(length, np.int32)
    call("average", signal, starts, out)
    return out


@dataclass(frozen=True)
class PathCosts:
    interval: Int32s  # by interval in ms; longer intervals than it lists are impossible
    log_interval: Int32s  # by interval in ms, in the steps that index `change`
    change: Int32s  # by the difference of successive log intervals; the last holds for all beyond
    shortest_ms: int
    chain: int

    def __post_init__(self) -> None:
        _require(len(self.interval) == len(self.log_interval) and len(self.change) > 0, "bad cost tables")
        _require(self.shortest_ms > 0 and 0 <= self.chain <= formats.PATH_MAX_SCORE, "bad cost")
        for table in (self.interval, self.log_interval, self.change):
            _require_within(table, formats.PATH_MAX_SCORE, "costs")


class PathSearch:
    def __init__(self) -> None:
        states = (formats.PATH_MAX_PEAKS, formats.PATH_MAX_STEPS)
        self._work = (
            np.zeros(states, np.int32),
            np.zeros(states, np.int32),
            np.zeros(formats.PATH_MAX_PEAKS + 1, np.int32),
            np.zeros(formats.PATH_MAX_PEAKS + 1, np.int32),
        )

    def search(
        self, times_ms: Int32s, scores: Int32s, earliest: Int32s, costs: PathCosts
    ) -> tuple[Int32s, Int32s]:
        """For each peak, the previous beat on the best path (or -1) and that interval's margin."""
        count = len(times_ms)
        _require(len(scores) == len(earliest) == count <= formats.PATH_MAX_PEAKS, "bad number of peaks")
        _require(count == 0 or earliest.min() >= 0, "a peak index is negative")
        _require_within(scores, formats.PATH_MAX_SCORE, "scores")
        previous, margins = np.empty(count, np.int32), np.empty(count, np.int32)
        tables = (costs.interval, costs.log_interval, costs.change, costs.shortest_ms, costs.chain)
        call("search_path", times_ms, scores, earliest, *tables, *self._work, previous, margins)
        return previous, margins
