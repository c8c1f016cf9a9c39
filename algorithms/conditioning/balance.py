"""Put I and Q on one scale, whatever their gains or units."""

import numpy as np

from algorithms.dsp import as_complex, quantile
from algorithms.epoch import Floats, Mask

_TOLERATED = 1.5  # a ratio that the ellipse fit mends, or that the signal itself may cause
_WIDEST = 1e12


def balanced(iq: Floats, usable: Mask) -> Floats:
    """The two channels share their noise, and a quick signal that turns through both. The third
    difference holds little else."""
    points = as_complex(iq)
    rough = points[3::3] - points[:-3:3] - 3 * (points[2:-1:3] - points[1:-2:3])
    rough = rough[usable[3::3] & usable[:-3:3]]
    if not len(rough):
        return iq
    level_i, level_q = (quantile(np.abs(channel), 0.6) for channel in (rough.real, rough.imag))
    if not level_i < _WIDEST * level_q < _WIDEST**2 * level_i:  # one is absent
        return iq
    ratio = level_i / level_q
    if 1 / _TOLERATED < ratio < _TOLERATED:
        return iq
    return np.asarray(iq * [ratio**-0.5, ratio**0.5])
