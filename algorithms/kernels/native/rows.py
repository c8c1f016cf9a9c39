"""Sums along rows of floats, for which numpy would take many calls and many passes."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from algorithms.kernels.native.filters import moving_mean

Floats = NDArray[np.float64]


@njit
def smooth(rows: Floats, width: int, again: int, scratch: Floats, out: Floats) -> None:
    """Each row under two moving means. `scratch` has two rows."""
    for row in range(rows.shape[0]):
        for k in range(rows.shape[1]):
            scratch[0, k] = rows[row, k]
        moving_mean(scratch[0], width, scratch[1])
        moving_mean(scratch[1], again, scratch[0])
        for k in range(rows.shape[1]):
            out[row, k] = scratch[0, k]


@njit(error_model="numpy", fastmath={"reassoc"})
def level(rows: Floats, width: int, again: int, floor: float, scratch: Floats, out: Floats) -> None:
    """Each row over the root of its smoothed power, to which `floor` times the mean power is added."""
    power, count = scratch[0], rows.shape[1]
    for row in range(rows.shape[0]):
        for k in range(count):
            power[k] = rows[row, k] * rows[row, k]
        moving_mean(power, width, scratch[1])
        moving_mean(scratch[1], again, power)
        total = 0.0
        for k in range(count):
            total += power[k]
        least = floor * total / count + 1e-300
        for k in range(count):
            out[row, k] = rows[row, k] / math.sqrt(power[k] + least)


@njit(error_model="numpy", fastmath={"reassoc"})
def moments(rows: Floats, out: Floats) -> None:
    """In the rows of `out`: each row's mean and standard deviation, and its mean third and fourth powers
    in units of that."""
    count = rows.shape[1]
    for row in range(rows.shape[0]):
        first = second = third = fourth = 0.0
        for k in range(count):
            first += rows[row, k]
        mean = first / count
        for k in range(count):
            second += (rows[row, k] - mean) ** 2
        deviation = math.sqrt(second / count)
        scale = 1 / (deviation + 1e-300)
        for k in range(count):
            value = rows[row, k] * scale
            third += value * value * value
            fourth += value * value * value * value
        out[0, row], out[1, row], out[2, row], out[3, row] = mean, deviation, third / count, fourth / count


@njit(error_model="numpy")
def scale_products(powers: Floats, products: Floats, finer: int, energies: Floats, out: Floats) -> None:
    """Turn each row's products with itself, at `finer` points for each lag, into correlations.

    `powers` are the rows' squared sizes. A correlation fades where under a quarter of the row overlaps.
    """
    count = powers.shape[1]
    for row in range(powers.shape[0]):
        total = energies[0] = 0.0
        for k in range(count):
            total += powers[row, k]
            energies[k + 1] = total
        for lag in range(out.shape[1] // finer):
            apart = min(lag, count)
            overlap = energies[count - apart] * (total - energies[apart])
            scale = finer / math.sqrt(max(overlap, total * total / 16) + 1e-300)
            for k in range(lag * finer, lag * finer + finer):
                out[row, k] = min(max(products[row, k] * scale, -1.0), 1.0)


@njit
def round_within(values: Floats, scale: float, limit: int, out: NDArray[np.int16]) -> None:
    """The scaled values, clipped to the limit and rounded. A NaN becomes the lowest."""
    for k in range(values.size):
        value = values[k] * scale
        out[k] = np.rint(min(value, limit) if value > -limit else -limit)


@njit(error_model="numpy")
def solve_normal(normal: Floats, sides: Floats) -> None:
    """Solve normal equations in place of `sides`. They need no pivoting, and a ridge keeps them solvable."""
    size, ridge = len(normal), 1e-300
    for k in range(size):
        ridge += 1e-12 * normal[k, k]
    for k in range(size):
        normal[k, k] += ridge
    for k in range(size):
        for row in range(size):
            if row != k:
                share = normal[row, k] / normal[k, k]
                for column in range(k, size):
                    normal[row, column] -= share * normal[k, column]
                for side in range(sides.shape[1]):
                    sides[row, side] -= share * sides[k, side]
    for k in range(size):
        for side in range(sides.shape[1]):
            sides[k, side] /= normal[k, k]
