"""Name what repeats at a breath's pace in an empty room: a lamp that swings, or a fan that turns slowly."""

from algorithms.dsp import (
    as_complex,
    local_maxima,
    power_of,
    self_correlation,
    smoothed_points,
    velocity,
    vertex,
)
from algorithms.epoch import RATE_HZ, Floats, Mask
from algorithms.results import Machine

_LEAST_LIKENESS = 0.8
_BLADES_OVER_WOBBLE = 1000  # in power, at least


def find_swing(iq: Floats, usable: Mask) -> Machine | None:
    slope = velocity(as_complex(iq), usable)
    slow = smoothed_points(slope, RATE_HZ * 2 // 5)
    likeness = self_correlation(slow[None, ::10], 100)[0]
    peaks = local_maxima(likeness)
    peaks = peaks[likeness[peaks] > max(_LEAST_LIKENESS, 0.9 * likeness[peaks].max(initial=0))]
    if not len(peaks):
        return None
    is_fan = power_of(slope - slope.mean()).sum() > _BLADES_OVER_WOBBLE * power_of(slow).sum()
    return Machine("fan" if is_fan else "swing", round(10 / float(vertex(likeness, peaks[:1])[0][0]), 3))
