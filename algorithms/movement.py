"""Find body movement, with no absolute level: against the occupant's own breathing, and by Doppler shift."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import filtered, high_pass, low_pass, median, moving_mean, quantile, runs, widen
from algorithms.epoch import RATE_HZ, Floats, Mask

BLOCK = 250  # the baseline is made of the peaks of blocks this long, so each holds part of a breath
_MOVING_RATIO = 4.5
_SETTLED_RATIO = 2.0
_FASTEST_BREATH_MM_S = 70.0
_LIGHT_MM_GHZ = 299.8


def vigour(velocity: Floats, carrier_ghz: float) -> Floats:
    """The geometric mean of the speed along the arc and of its jerky part, each over a second.

    A deep breath raises only the first, and a strong heartbeat only the second.
    """
    smooth = filtered(velocity, lambda f: low_pass(f, 6 + carrier_ghz))
    heading = smooth[:, 0] + 1j * smooth[:, 1]
    doubled, width = heading * heading, int(min(max(250 / carrier_ghz, 9), 50))
    tangent = np.unwrap(np.arctan2(moving_mean(doubled.imag, width), moving_mean(doubled.real, width))) / 2
    along = smooth[:, 0] * np.cos(tangent) + smooth[:, 1] * np.sin(tangent)
    speed = filtered(along, lambda f: low_pass(f, 6.0))
    jerky = filtered(along, lambda f: low_pass(f, 6.0) * high_pass(f, 0.8))
    return np.abs(moving_mean(speed**2, RATE_HZ) * moving_mean(jerky**2, RATE_HZ)) ** 0.25


def too_fast(velocity: Floats, carrier_ghz: float) -> Mask:
    """Where I/Q turns faster than any chest could make it, and unevenly, as no fan does."""
    rad_per_mm = 4 * math.pi * carrier_ghz / _LIGHT_MM_GHZ
    stride = max(1, round(0.6 * RATE_HZ / (rad_per_mm * _FASTEST_BREATH_MM_S)))
    limit = math.sin(min(rad_per_mm * _FASTEST_BREATH_MM_S * stride / RATE_HZ, 1.0))
    fast = np.zeros(len(velocity), bool)
    path = np.cumsum(velocity[:, 0] + 1j * velocity[:, 1])
    for lag in {stride, max(1, stride // 3)}:  # the shorter lag sees the speeds that fold over in the longer
        chord = path - np.concatenate([np.full(lag, path[0]), path[:-lag]])
        earlier = np.concatenate([np.zeros(lag), chord[:-lag]])
        energy = (np.abs(chord) ** 2 + np.abs(earlier) ** 2) / 2
        tiny = 1e-9 * energy.mean() + 1e-300
        turning = moving_mean((chord * earlier.conj()).imag, 25)
        over = moving_mean(np.abs(turning), RATE_HZ) > limit * moving_mean(energy, RATE_HZ) + tiny
        sine = turning / (moving_mean(energy, 25) + tiny)
        for start, stop in runs(over):
            inside = sine[start:stop]
            uneven = quantile(inside, 0.85) - quantile(inside, 0.15) > 0.3 * abs(median(inside))
            fast[start:stop] |= stop - start >= RATE_HZ and uneven
    return fast


def outstanding(level: Floats, baseline: float) -> Mask:
    """The stretches that rise far over the baseline, out to where they come back near it."""
    moving = np.zeros(len(level), bool)
    for start, stop in runs(level > _SETTLED_RATIO * baseline):
        moving[start:stop] = level[start:stop].max() > _MOVING_RATIO * baseline
    return moving
