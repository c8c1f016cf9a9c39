"""Integer building blocks. The loops over whole rows are the hot ones, written so that they vectorise.

numba widens all integer arithmetic to 64 bits. The explicit casts let LLVM narrow it again.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Int16s = NDArray[np.int16]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]


@njit
def widen_distances(distances: Int16s, row: Int16s, value: int) -> None:
    """One coordinate's share of the maximum norm, for every library vector at once."""
    for k in range(distances.size):
        difference = np.int16(row[k] - np.int16(value))
        distances[k] = max(distances[k], max(difference, np.int16(-difference)))


@njit
def count_within(distances: Int16s, radius: int) -> int:
    count = np.int16(0)
    limit = np.int16(radius)
    for k in range(distances.size):
        count = np.int16(count + np.int16(distances[k] <= limit))
    return int(count)


@njit
def multiply_add(sums: Int32s, row: Int16s, factor: int) -> None:
    narrow = np.int16(factor)
    for k in range(sums.size):
        sums[k] = np.int32(sums[k] + np.int32(row[k]) * np.int32(narrow))


@njit
def dot(first: Int16s, second: Int16s) -> int:
    total = np.int32(0)
    for k in range(first.size):
        total = np.int32(total + np.int32(first[k]) * np.int32(second[k]))
    return int(total)


@njit
def shift_to_fit(peak: int, bits: int) -> int:
    """The block exponent: the right shift that brings `peak` under 2**bits."""
    shift = 0
    while (peak >> shift) >= (1 << bits):
        shift += 1
    return shift


@njit
def round_shift(value: int, shift: int) -> int:
    return (value + ((1 << shift) >> 1)) >> shift


@njit
def round_divide(value: int, divisor: int) -> int:
    return (value + (divisor >> 1)) // divisor


@njit
def square_root(value: int, guess: int) -> int:
    """The floor of the root, by Newton's method. A guess that is near saves steps."""
    if value <= 0:
        return 0
    root = max(guess, 1)
    root = (root + value // root) >> 1  # at or above the floor from here on
    while True:
        better = (root + value // root) >> 1
        if better >= root:
            return root
        root = better
