"""Two filters that numpy does slowly. They are float: their input's scale and offset are unknown."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(fastmath={"reassoc", "contract"})
def _weighted_sum(weights: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    total = 0.0
    for k in range(weights.size):
        total += weights[k] * values[k]
    return total


@njit
def resample(
    samples: NDArray[np.float64],
    first: float,
    stride: float,
    phases: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None:
    """Read the two rows of samples at positions `first + k * stride`, into the two columns of `out`.

    Row p of `phases` holds the taps for a position that lies p / (rows - 1) past a sample. Between two
    rows the result is interpolated.
    """
    steps, taps = phases.shape[0] - 1, phases.shape[1]
    for k in range(out.shape[0]):
        position = first + k * stride
        whole = math.floor(position)
        phase = min(int((position - whole) * steps), steps - 1)
        share = (position - whole) * steps - phase
        low = min(max(whole + 1 - taps // 2, 0), samples.shape[1] - taps)
        for channel in range(2):
            values = samples[channel, low : low + taps]
            before = _weighted_sum(phases[phase], values)
            out[k, channel] = before + share * (_weighted_sum(phases[phase + 1], values) - before)


@njit
def moving_mean(values: NDArray[np.float64], width: int, out: NDArray[np.float64]) -> None:
    """The centred mean over `width` samples, or as many of them as exist."""
    # Two sums that only grow: one running sum could round to under zero after a huge value.
    size, lead, share = values.size, width - width // 2, 1 / width
    ahead, behind = values[: lead - 1].sum(), 0.0
    first, last = min(width // 2 + 1, size), max(size - lead + 1, 0)
    k = 0
    while k < size:
        if first <= k < last:
            for inner in range(k, last):
                ahead += values[np.uint64(inner + lead - 1)]
                behind += values[np.uint64(inner + lead - 1 - width)]
                out[np.uint64(inner)] = (ahead - behind) * share
            k = last
            continue
        if k < last:
            ahead += values[k + lead - 1]
        if k >= first:
            behind += values[k + lead - 1 - width]
        out[k] = (ahead - behind) / (min(k + lead, size) - max(k + lead - width, 0))
        k += 1
