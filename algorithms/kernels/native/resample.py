"""Band-limited resampling. It is float: it meets the raw input, whose scale and offset are unknown."""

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
