"""Four readings of the chest's velocity from I/Q. No single one serves every radar."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp import ON_ONE_LINE, changes, main_axis, mean, self_correlation, smoothed, smoothed_points
from algorithms.epoch import RATE_HZ, Complexes, Floats, Mask
from algorithms.separation.separator import Separated

VIEW_RATE_HZ = 10
_STRIDE = RATE_HZ // VIEW_RATE_HZ


@dataclass(frozen=True)
class Views:
    """They end where the epoch does."""

    # Along the loop, along the bearing, along one fixed axis, and the speed. Zero where they are not clear.
    velocities: Floats
    clear: Mask
    context: Floats  # what the models are told of the radar and of the path


def read_views(separated: Separated, calm: Mask) -> Views:
    """`calm` may include typing, which hides no breath."""
    first, carrier_ghz = len(calm) % _STRIDE, separated.epoch.carrier_ghz
    points, loop = (
        changes(path)[first:] * calm[first:] for path in (separated.trajectory.points, separated.loop)
    )
    clear = _coarse(calm[first:].astype(float), _STRIDE) == _STRIDE
    # Smoothing must spare the Doppler shift of a quick breath.
    width = max(round(0.4 * RATE_HZ / (2 + carrier_ghz / 6)), 2)
    tangent = smoothed_points(loop[::2] + loop[1::2], width)
    slow = smoothed_points(_coarse(points, _STRIDE), 3)
    axis, lopsided = main_axis(slow)
    along_loop, turning = _along_loop(tangent)
    velocities = np.array(
        [
            _coarse(along_loop, _STRIDE // 2) * (lopsided < ON_ONE_LINE),  # one channel draws no loop
            _coarse((points * separated.trajectory.bearing[first:].conj()).real, _STRIDE),
            (slow * axis).real,
            _coarse(np.abs(tangent), _STRIDE // 2),
        ]
    )
    velocities = (velocities - (velocities @ clear)[:, None] / np.count_nonzero(clear)) * clear
    residue = points - loop
    quick = np.vdot(residue, residue).real / (np.vdot(loop, loop).real + 1e-300)
    # A fan that turns its head comes round again far more exactly than a chest does.
    repeats = self_correlation(slow[None], 30 * VIEW_RATE_HZ)[0, 6 * VIEW_RATE_HZ :].max()
    context = [
        -np.log(1.002 - repeats) / 1.5,
        np.log(carrier_ghz / 16),
        2 * lopsided,
        lopsided >= ON_ONE_LINE,
        np.log1p(30 * turning),
        np.log(quick + 1e-4) / 3,
        2 * clear.sum() / (60 * VIEW_RATE_HZ),
    ]
    return Views(velocities / (np.abs(velocities).max() + 1e-300), clear, np.array(context))


def _along_loop(tangent: Complexes) -> tuple[Floats, float]:
    """The speed along the loop, signed, and the mean turn from one sample to the next in radians.

    Every reflector turns I/Q one way as it nears and the other way as it recedes. So the sense in which the
    tangent turns says which way the chest moves, whatever the loop's shape, and behind AC coupling too.
    """
    turns = np.append(0, tangent[1:] * tangent[:-1].conj())
    power, sense = smoothed(np.array([np.abs(turns), turns.imag]), 7)
    usual_power = mean(power)
    turning = sense / (power + (0.1 * usual_power + 1e-300))
    usual = mean(np.abs(turning))
    speed = power**0.35 * usual_power**0.15  # a little compressed, and still in the input's unit
    return speed * np.tanh(turning / (0.5 * usual + 1e-300)), usual


def _coarse(values: NDArray[Any], stride: int) -> NDArray[Any]:
    return np.asarray(values.reshape(-1, stride) @ np.ones(stride, values.dtype))
