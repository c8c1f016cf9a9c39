"""Two filters that numpy does slowly. They are float: their input's scale and offset are unknown."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit
def resample(
    samples: NDArray[np.float64],
    first: float,
    stride: float,
    pulse: NDArray[np.float64],
    reach: float,
    out: NDArray[np.float64],
) -> None:
    """Read I and Q at positions `first + k * stride`, through half a pulse that spans `reach` samples."""
    scale = (pulse.size - 2) / reach
    for k in range(out.shape[0]):
        position = first + k * stride
        total = sum_i = sum_q = 0.0
        low = max(math.ceil(position - reach), 0)
        for n in range(low, min(math.floor(position + reach) + 1, samples.shape[0])):
            where = abs(n - position) * scale
            index = int(where)
            weight = pulse[index] + (where - index) * (pulse[index + 1] - pulse[index])
            total += weight
            sum_i += weight * samples[n, 0]
            sum_q += weight * samples[n, 1]
        # Dividing by the weights keeps an offset from turning into ripple.
        out[k, 0] = sum_i / total if total else 0.0
        out[k, 1] = sum_q / total if total else 0.0


@njit
def moving_mean(values: NDArray[np.float64], width: int, out: NDArray[np.float64]) -> None:
    """The centred mean over `width` samples, or as many of them as exist."""
    # Two sums that only grow: one running sum could round to under zero after a huge value.
    ahead, behind, low, high = 0.0, 0.0, 0, 0
    for k in range(values.size):
        while high < min(k - width // 2 + width, values.size):
            ahead += values[high]
            high += 1
        if low < k - width // 2:
            behind += values[low]
            low += 1
        out[k] = (ahead - behind) / (high - low)
