"""The kernels' safe side: sizes and ranges checked, and working buffers made once."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.kernels import formats
from algorithms.kernels.float_calls import rounded
from algorithms.kernels.loader import call

Floats = NDArray[np.float64]
Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]


# Squares modulo a prime look random, and are the same on every machine.
_SCATTER = (np.arange(1009, dtype=np.int32) ** 2 * 37) % 1009


def quantise(signal: Floats, limit: int) -> tuple[Int16s, float]:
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
    # On short arrays, argmin and argmax take a third of the time of min and max.
    if values.size and not -limit <= values.item(values.argmin()) <= values.item(values.argmax()) <= limit:
        raise ValueError(f"{name} exceed {limit}")


@dataclass(frozen=True)
class ProjectionShape:
    window: int
    rank: int
    hop: int
    min_neighbours: int
    max_neighbours: int
    rounds: int = 6  # of subspace iteration
    channels: int = 1
    scattered: bool = False  # the hops vary, so that the seams between vectors have no rhythm

    def starts(self, first: int, length: int) -> Int32s:
        """Of the vectors that are projected in a signal of this length."""
        last = length - self.window
        starts = np.arange(first, last, self.hop, dtype=np.int32)
        if self.scattered:
            starts[1:] -= _SCATTER[starts[1:] % len(_SCATTER)] % self.hop
        return np.append(starts, np.int32(last))

    def __post_init__(self) -> None:
        for name, low, high in (
            ("channels", 1, 2),
            ("window", 2, formats.LOPASS_MAX_WINDOW // max(self.channels, 1)),
            ("rank", 1, min(formats.LOPASS_MAX_RANK, self.window)),
            ("hop", 1, self.window // (1 + self.scattered)),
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
        window, most = shape.window * shape.channels, shape.max_neighbours
        # A vector's ends are projected worst, and a taper hides the seams between vectors.
        self.taper = np.ceil(1024 * np.hanning(shape.window + 2)[1:-1] ** 2).astype(np.int16)
        self._work = (
            np.zeros(capacity, np.int16),
            np.zeros(most, np.int32),
            np.zeros((window, most), np.int16),
            np.zeros((shape.rank, window), np.int16),
            np.zeros(most, np.int32),
            np.zeros(most, np.int16),
            np.zeros(2 * window, np.int64),
        )
        self._weights = np.zeros(capacity * shape.channels, np.int32)
        self._estimate = np.zeros(capacity * shape.channels, np.int64)

    def project(self, signal: Int16s, radius: int, first: int = 0) -> NDArray[np.int64]:
        """The projected signal in Q4, and zeros before `first`. It is valid until the next call.

        The signal's channels stand end to end.
        """
        shape, size = self.shape, len(signal)
        length, odd = divmod(size, shape.channels)
        _require(
            shape.window <= length and size <= len(self._estimate), "the signal is too short or too long"
        )
        _require(not odd, "the channels differ in length")
        _require(0 <= first <= length - shape.window, "no vector starts there")
        _require_within(signal, formats.LOPASS_SAMPLE_MAX, "samples")
        radius = min(max(radius, 0), 32767)
        settings = (shape.window, radius, shape.min_neighbours, shape.max_neighbours, shape.rounds)
        call(
            "project",
            signal,
            shape.channels,
            shape.starts(first, length),
            *settings,
            self.taper,
            *self._work,
            self._weights[:size],
            self._estimate[:size],
        )
        return self._estimate[:size]


def resample(samples: Floats, first: float, stride: float, phases: Floats, out: Floats) -> None:
    """Read I and Q, one a column, at positions `first + k * stride`. The kernel describes `phases`."""
    _require(samples.shape[1:] == out.shape[1:] == (2,), "there must be two channels")
    _require(len(phases) > 1 and 0 < phases.shape[1] <= len(samples), "too few phases or samples")
    _require(math.isfinite(first + stride), "bad positions")
    call("resample", np.ascontiguousarray(samples.T), first, stride, phases, out)


class MatchSignal:
    """A wave as int16, clipped once to the range that the template kernels need."""

    def __init__(self, wave: NDArray[np.floating], padding: int = 0) -> None:
        self.counts: Int16s = _padded_counts(wave, formats.MATCH_SAMPLE_MAX, padding)

    def correlate(self, template: Int16s) -> Int32s:
        """The product with the template, for each start at which it fits."""
        _require_within(template, formats.MATCH_SAMPLE_MAX, "template samples")
        out = np.empty(self._starts(len(template)), np.int32)
        call("correlate", self.counts, template, out)
        return out

    def piece_powers(self, template: Int16s) -> NDArray[np.int64]:
        """The sum of the squared products with each piece of the template. Every sample is in two pieces."""
        _require_within(template, formats.MATCH_SAMPLE_MAX, "template samples")
        out = np.zeros(self._starts(len(template)), np.int64)
        call("add_piece_powers", self.counts, template, *np.empty((2, len(out)), np.int32), out)
        return out

    def energies(self, length: int) -> Int32s:
        """The sum of squares under a template of this length, for each start."""
        out = np.empty(self._starts(length), np.int32)
        call("energies", self.counts, length, out)
        return out

    def average(self, starts: Int32s, length: int) -> Int32s:
        """The mean in Q4 of the stretches of this length that begin at `starts`."""
        _require(1 <= len(starts) <= formats.MATCH_MAX_BEATS, "bad number of stretches")
        _require(0 <= starts.min() <= starts.max() <= len(self.counts) - length, "a stretch lies outside")
        out = np.empty(length, np.int32)
        call("average", self.counts, starts, out)
        return out

    def _starts(self, length: int) -> int:
        _require(1 <= length <= min(len(self.counts), formats.MATCH_MAX_TEMPLATE), "bad template length")
        return len(self.counts) - length + 1


def _padded_counts(wave: NDArray[np.floating], limit: int, padding: int) -> Int16s:
    counts = np.zeros((len(wave) + 2 * padding, *wave.shape[1:]), np.int16)
    counts[padding : padding + len(wave)] = rounded(wave, 1.0, limit)
    return counts


def self_likeness(frames: NDArray[np.floating], block: int, lags: int) -> Int32s:
    """By block and lag, the sum over the block and the channels of products that far apart.

    `frames` has one channel a column, in counts.
    """
    channels = frames.shape[1]
    _require(0 < block * channels <= formats.LIKENESS_MAX_TERMS and lags > 0, "bad block or lags")
    counts = _padded_counts(frames, formats.LIKENESS_SAMPLE_MAX, lags)
    out = np.empty((len(frames) // block, lags), np.int32)
    call("self_likeness", counts.ravel(), channels, block, lags, out)
    return out


def follow_period(evidence: Int32s, change_cost: Int32s) -> tuple[Int32s, int]:
    """The best path through evidence by block and period, and its score.

    `change_cost[k]` is paid for a move of k periods from one block to the next; no longer move is possible.
    """
    _require(0 < len(evidence) <= formats.PERIOD_MAX_BLOCKS, "bad number of blocks")
    _require(evidence.size > 0 and len(change_cost) > 0, "no periods or no costs")
    _require_within(evidence, formats.PATH_MAX_SCORE, "scores")
    _require_within(change_cost, formats.PATH_MAX_SCORE, "costs")
    totals, path = np.empty_like(evidence), np.empty(len(evidence), np.int32)
    call("follow_period", evidence, change_cost, totals, path)
    return path, int(totals[-1, path[-1]])


def dense(values: Int16s, weights: Int16s, biases: Int16s, rectified: bool) -> Int16s:
    """One row of outputs for each row of values. The ranges are checked where they are made or read."""
    _require(
        weights.shape == (len(biases), values.shape[1]), "the weights do not fit the measures: refit them"
    )
    out = np.empty((len(values), len(biases)), np.int16)
    call("dense", values, weights, biases, 0 if rectified else -formats.NETWORK_VALUE_MAX, out)
    return out


def remember(proposals: Int16s, shares: Int16s, memories: Int32s) -> Int16s:
    """The memories after each row of proposals, which come from `dense`. They are updated in place."""
    _require(proposals.shape[1] == 2 * len(memories), "each memory takes a value and a gate")
    _require(len(shares) == 2 * formats.NETWORK_VALUE_MAX + 1, "each gate needs a share")
    out = np.empty((len(proposals), len(memories)), np.int16)
    call("remember", proposals, shares, memories, out)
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
            np.zeros((2, formats.PATH_MAX_STEPS), np.int32),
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
