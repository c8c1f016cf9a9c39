"""The safe side of the kernels that take several float arrays, whose lengths must agree."""

import numpy as np
from numpy.typing import NDArray

from algorithms.kernels.loader import call

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def turn(points: Complexes, bearing: Complexes) -> Complexes:
    if len(points) != len(bearing) or not len(points):
        raise ValueError("each point needs a bearing")
    path = np.empty(len(points), complex)
    call("turn", np.ascontiguousarray(points), bearing, path)
    return path


def quick_motion(points: Complexes, bearing: Complexes, usable: NDArray[np.bool_], stride: int) -> Complexes:
    if not len(points) == len(bearing) == len(usable) or stride < 1:
        raise ValueError("each point needs a bearing and a flag")
    quick = np.empty(-(-len(points) // stride), complex)
    call("quick_motion", points, bearing, np.array(usable), stride, quick)
    return quick


def steadiness(stretches: Floats, gains: Floats, lags: tuple[int, ...]) -> Complexes:
    """By lag and stretch."""
    if not stretches.shape[:2] == gains.shape == (len(gains), 2) or min(lags) < 1:
        raise ValueError("each stretch needs two channels and their gains")
    stretches, gains = np.ascontiguousarray(stretches), np.ascontiguousarray(gains)
    steady = np.empty((len(lags), len(gains)), complex)
    call("steadiness", stretches, gains, np.array(lags, np.int64), np.empty((3, stretches.shape[2])), steady)
    return steady


def rounded(values: NDArray[np.floating], scale: float, limit: int) -> NDArray[np.int16]:
    """The scaled values within the limit. A NaN becomes the lowest."""
    counts = np.empty(values.shape, np.int16)
    call("round_within", values.astype(np.float64, order="C").ravel(), scale, limit, counts.ravel())
    return counts
