"""LoPASS: locally projective adaptive signal separation (Yao et al. 2019), on the integer kernel.

Where the paper is silent, the first pass uses a 1 s window, two directions and the maximum norm.
Over I and Q together, a delay vector holds both.
It departs from the paper in running at a quarter of the epoch's rate, which breathing allows, in
bounding the number of neighbours, and in projecting only some vectors and overlap-adding them.
"""

import numpy as np

from algorithms.dsp import (
    DECIMATION,
    as_columns,
    as_complex,
    changes,
    filtered,
    high_pass,
    least_squares,
    low_pass,
    median,
    quadrupled,
    quartered,
    slope_filtered,
    smoothed,
    spread,
    velocity,
)
from algorithms.epoch import EPOCH_S, HEART_BAND_FROM_HZ, RATE_HZ, Complexes, Floats, Mask
from algorithms.kernels.calls import ProjectionShape, Projector, quantise
from algorithms.kernels.formats import ESTIMATE_BITS, LOPASS_SAMPLE_MAX

SCALE_FACTOR = 1.5
SLICE_S = 1.5
_BREATH_BAND_TO_HZ = 6.0
_AGREE_WITHIN = 0.1
# Three rounds stop short of the exact principal directions, on the smooth side, which separates better.
FIRST_PASS = ProjectionShape(window=25, rank=2, hop=5, min_neighbours=48, max_neighbours=96, rounds=3)
LOOP_PASS = ProjectionShape(
    window=25, rank=2, hop=8, min_neighbours=48, max_neighbours=48, rounds=2, channels=2, scattered=True
)


def adaptive_epsilon(
    signal: Floats, rate_hz: float, scale_factor: float = SCALE_FACTOR, usable: Mask | None = None
) -> float:
    """The scale factor times the median peak-to-peak of 1.5 s slices of the high-passed signal."""
    usable = np.ones(len(signal), bool) if usable is None else usable
    corner_hz = HEART_BAND_FROM_HZ * RATE_HZ / rate_hz
    fast = np.cumsum(filtered(velocity(signal, usable), lambda f: high_pass(f, corner_hz, 8)))
    length = min(round(SLICE_S * rate_hz), len(signal))
    whole = len(signal) // length * length
    spans = np.ptp(fast[:whole].reshape(-1, length), axis=1)
    clean = usable[:whole].reshape(-1, length).all(axis=1)
    return scale_factor * median(spans[clean] if clean.any() else spans)


def project(
    signal: Floats,
    radius: float,
    *,
    window: int,
    rank: int,
    hop: int,
    min_neighbours: int,
    max_neighbours: int,
) -> Floats:
    """One locally projective pass at the signal's own rate. The window and hop are in samples."""
    shape = ProjectionShape(window, rank, hop, min_neighbours, max_neighbours)
    return _project(Projector(shape, len(signal)), signal, radius)


def estimate_breathing(
    displacement: Floats, usable: Mask | None = None, scale_factor: float = SCALE_FACTOR
) -> Floats:
    """The first pass over one epoch of one wave, as the paper has it."""
    slow = displacement - slope_filtered(displacement, lambda f: high_pass(f, _BREATH_BAND_TO_HZ, 8))
    if len(displacement) < FIRST_PASS.window * DECIMATION:
        return slow
    radius = adaptive_epsilon(displacement, RATE_HZ, scale_factor, usable)
    coarse = slow[::DECIMATION]
    spaced = np.zeros(len(displacement))
    spaced[::DECIMATION] = DECIMATION * (
        coarse - _project(Projector(FIRST_PASS, len(coarse)), coarse, radius)
    )
    return slow - filtered(spaced, lambda f: low_pass(f, RATE_HZ / DECIMATION / 2, 24))


class LoopEstimator:
    """The first pass over I and Q together, which finds the loop that the breath draws.

    It slides: only the newest samples are projected, against the whole epoch as their library.
    """

    def __init__(self) -> None:
        self._projector = Projector(LOOP_PASS, EPOCH_S * RATE_HZ // DECIMATION + 1)
        self._last = np.zeros((2, 0, 2))  # the last epoch's coarse signal, and its loop
        self._last_start = 0

    def estimate(self, points: Complexes, usable: Mask, start_s: float) -> Complexes:
        if len(points) < 4 * LOOP_PASS.window * DECIMATION:
            return np.zeros(len(points), complex)
        coarse = as_columns(quartered(points))
        start = round(start_s * RATE_HZ)
        known = self._still_known(coarse, start)
        first = max(len(known) - LOOP_PASS.window, 0)  # so that whole vectors cover each new sample
        radius = SCALE_FACTOR * _heart_span(coarse, usable[::DECIMATION])
        loop = _project(self._projector, coarse.T, radius, first).T.copy()
        loop[: len(known)] = coarse[: len(known)] - known
        self._last, self._last_start = np.array([coarse, loop]), start
        return quadrupled(as_complex(loop))[: len(points)]

    def _still_known(self, coarse: Floats, start: int) -> Floats:
        """What the last epoch rejected, from this one's start on, if the two agree but for a linear map."""
        slid, misaligned = divmod(start - self._last_start, DECIMATION)
        shared = min(self._last.shape[1] - slid, len(coarse)) - LOOP_PASS.window  # its end had no future
        if misaligned or slid < 0 or shared < 4 * LOOP_PASS.window:
            return np.zeros((0, 2))
        old, old_loop = self._last[:, slid : slid + shared]
        old_slope, slope = changes(old), changes(coarse[:shared])
        if not old_slope.any():
            return np.zeros((0, 2))
        mapping = least_squares(old_slope, slope)
        agrees = spread((slope - old_slope @ mapping).ravel()) < _AGREE_WITHIN * spread(slope.ravel())
        return np.asarray((old - old_loop) @ mapping) if agrees else np.zeros((0, 2))


def _heart_span(coarse: Floats, usable: Mask) -> float:
    """The median peak-to-peak of 1.5 s slices of the heart band, in the channel where it is larger."""
    rate_hz = RATE_HZ // DECIMATION
    length = round(SLICE_S * rate_hz)
    whole = len(coarse) // length * length
    fast = coarse.T - smoothed(coarse.T, round(0.4 * rate_hz / HEART_BAND_FROM_HZ))
    # With the slices in the columns, since numpy reduces many short rows slowly.
    slices = fast[:, :whole].reshape(2, -1, length).transpose(0, 2, 1).copy()
    spans = (slices.max(axis=1) - slices.min(axis=1)).max(axis=0)
    clean = usable[:whole].reshape(-1, length).all(axis=1)
    return median(spans[clean] if clean.any() else spans)


def _project(projector: Projector, signal: Floats, radius: float, first: int = 0) -> Floats:
    """Of one wave, or of one channel a row."""
    signal = np.ascontiguousarray(signal)  # numpy reduces a transposed array slowly
    middle = (signal.min(axis=-1, keepdims=True) + signal.max(axis=-1, keepdims=True)) / 2
    counts, step = quantise((signal - middle).ravel(), LOPASS_SAMPLE_MAX)
    estimate = projector.project(counts, round(min(radius / step, 2 * LOPASS_SAMPLE_MAX)), first)
    return np.asarray(middle + estimate.reshape(signal.shape) * (step / 2**ESTIMATE_BITS))
