"""LoPASS: locally projective adaptive signal separation (Yao et al. 2019), on the integer kernel.

Where the paper is silent, the first pass uses a 1 s window, two directions and the maximum norm.
It departs from the paper in running at a quarter of the epoch's rate, which breathing allows, in
bounding the number of neighbours, and in projecting only some vectors and overlap-adding them.
"""

import numpy as np

from algorithms.dsp import filtered, high_pass, low_pass, median, smoothed, velocity
from algorithms.epoch import EPOCH_S, RATE_HZ, Floats, Mask
from algorithms.kernels.calls import ProjectionShape, Projector, quantise
from algorithms.kernels.formats import ESTIMATE_BITS, LOPASS_SAMPLE_MAX

SCALE_FACTOR = 1.5
SLICE_S = 1.5
HEART_BAND_FROM_HZ = 0.75
_DECIMATION = 4
_BREATH_BAND_TO_HZ = 6.0
# Three rounds stop short of the exact principal directions, on the smooth side, which separates better.
FIRST_PASS = ProjectionShape(window=25, rank=2, hop=5, min_neighbours=48, max_neighbours=96, rounds=3)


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
    """The first pass over one epoch."""
    return BreathingEstimator(len(displacement)).estimate(displacement, usable, scale_factor)


class BreathingEstimator:
    """The first pass, with its buffers made once."""

    def __init__(self, capacity: int = EPOCH_S * RATE_HZ) -> None:
        self._projector = Projector(FIRST_PASS, capacity // _DECIMATION + 1)

    def estimate(
        self, displacement: Floats, usable: Mask | None = None, scale_factor: float = SCALE_FACTOR
    ) -> Floats:
        slow = smoothed(displacement, _BREATH_BAND_TO_HZ, 8)
        if len(displacement) < FIRST_PASS.window * _DECIMATION:
            return slow
        radius = adaptive_epsilon(displacement, RATE_HZ, scale_factor, usable)
        # Without the baseline's wander, like breaths are neighbours wherever they lie in the epoch.
        coarse = (slow - smoothed(displacement, 0.05, 2))[::_DECIMATION]
        rejected = np.zeros(len(displacement))
        rejected[::_DECIMATION] = _DECIMATION * (coarse - _project(self._projector, coarse, radius))
        return slow - filtered(rejected, lambda f: low_pass(f, RATE_HZ / _DECIMATION / 2, 24))


def _project(projector: Projector, signal: Floats, radius: float) -> Floats:
    middle = (signal.min() + signal.max()) / 2
    counts, step = quantise(signal - middle, LOPASS_SAMPLE_MAX)
    estimate = projector.project(counts, round(min(radius / step, 2 * LOPASS_SAMPLE_MAX)))
    return np.asarray(middle + estimate * (step / 2**ESTIMATE_BITS))
