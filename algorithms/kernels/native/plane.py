"""Paths through the I/Q plane, sample by sample."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


@njit
def turn(points: Complexes, bearing: Complexes, out: Complexes) -> None:
    """The way gone so far along the bearing as the real part, and across it as the imaginary part."""
    way = out[0] = 0j
    for k in range(1, points.size):
        way += (points[k] - points[k - 1]) * bearing[k].conjugate()
        out[k] = way


@njit(error_model="numpy")
def bearing_about_zero(points: Complexes, out: Complexes) -> None:
    """The direction of turning about zero, midway between each point and the one before."""
    for k in range(points.size):
        midway = points[k] + points[max(k - 1, 0)]
        scale = 1 / math.sqrt(midway.real**2 + midway.imag**2 + 1e-300)
        out[k] = complex(-midway.imag * scale, midway.real * scale)


@njit
def quick_motion(
    points: Complexes, bearing: Complexes, usable: NDArray[np.bool_], stride: int, out: Complexes
) -> None:
    """The second difference of the way gone in each stride, along and across the bearing. It is zero where
    any of those three strides is not wholly usable."""
    oldest = older = 0j
    clear = 0  # how many strides in a row were
    for block in range(out.size):
        way, out[block] = 0j, 0
        clear += 1
        for k in range(block * stride, min(block * stride + stride, points.size)):
            if not usable[k]:
                clear = 0
            elif k and usable[k - 1]:
                way += (points[k] - points[k - 1]) * bearing[k].conjugate()
        if clear >= 3 and block < out.size - 1:
            out[block - 1] = way - 2 * older + oldest
        oldest, older = older, way


@njit(error_model="numpy", fastmath={"reassoc", "contract"})
def steadiness(
    stretches: Floats, gains: Floats, lags: NDArray[np.int64], points: Floats, out: Complexes
) -> None:
    """For each lag and each stretch of two channels, the mean change of its turn over that lag, as a point
    within the unit circle. It lies on the circle for a clean tone, and off the real axis where that glides.

    `points` is scratch for a stretch's two parts and their size.
    """
    x, y, sizes = points[0], points[1], points[2]
    for row in range(stretches.shape[0]):
        for k in range(x.size):
            i, q = stretches[row, 0, k] * gains[row, 0], stretches[row, 1, k] * gains[row, 1]
            size = math.sqrt(i * i + q * q)
            scale = 1 / (math.sqrt(size) + 1e-9)
            x[k], y[k], sizes[k] = i * scale, q * scale, size * scale
        for number, lag in enumerate(lags):
            real, imaginary, total = 0.0, 0.0, 1e-9
            for k in range(x.size - 2 * lag):
                midway, last = np.uint64(k + lag), np.uint64(k + 2 * lag)
                middle = complex(x[midway], -y[midway])
                bend = complex(x[last], y[last]) * middle * middle * complex(x[k], y[k])
                real, imaginary = real + bend.real, imaginary + bend.imag
                total += sizes[last] * sizes[midway] ** 2 * sizes[k]
            out[number, row] = complex(real / total, imaginary / total)
