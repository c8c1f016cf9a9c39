"""Find the direction in which the chest moves I/Q: about a fitted centre, or along a fixed axis.

One reflector draws an arc, and turning about its centre is then the arctangent. A body draws loops, and
the best centre only keeps most of the heartbeat along the bearing. The rest lies across it, and is kept.
"""

import math

import numpy as np

from algorithms.dsp import (
    DECIMATION,
    as_columns,
    as_complex,
    bridge,
    least_squares,
    less_fit,
    mean,
    moving_mean,
    power_of,
    powers_of,
    runs,
    spread,
)
from algorithms.epoch import RATE_HZ, Complexes, Floats, Mask
from algorithms.kernels import float_calls
from algorithms.kernels.loader import call
from algorithms.separation.trajectory import Trajectory

_MIN_FIT_SAMPLES = 2 * RATE_HZ
_CIRCLE_ROUGHNESS = 0.3  # radial scatter as a share of the radius, up to which an ellipse is tried
_ELLIPSE_ROUGHNESS = 0.12  # and up to which it is believed
_MAX_IMBALANCE = 0.6
_CHANCE_SHARE = 0.15  # where I/Q turns round and round, some axis does this well by luck
_DRIFT_TERM_S = 20  # the centre's path gains a polynomial term for each this many seconds


def trace(iq: Floats, usable: Mask) -> Trajectory:
    """Whichever of the two models keeps more of the quick motion along its bearing."""
    points = as_complex(iq)
    if np.count_nonzero(usable) < _MIN_FIT_SAMPLES:
        return Trajectory(points, np.ones(len(points), complex))
    points = points - points @ usable / np.count_nonzero(usable)
    doubled = _quick_directions(Trajectory(points, np.ones(len(points), complex)), usable)
    axes = _axes(doubled, usable)
    turning = _about_centre(points, usable)
    on_axis = _share_along(doubled * axes[::DECIMATION].conj() ** 2)
    if turning is None or on_axis > max(_share_along(_quick_directions(turning, usable)), _CHANCE_SHARE):
        return Trajectory(points, axes)
    return turning


def displacement_of(trajectory: Trajectory, usable: Mask) -> Floats:
    """Distance along the bearing, in the input's unit. Each stretch has its own level."""
    displacement = trajectory.turn(trajectory.points).real.copy()
    for start, stop in runs(usable):
        displacement[start:stop] -= mean(displacement[start:stop])
    return bridge(displacement, usable)


def demodulate(iq: Floats, usable: Mask, carrier_ghz: float) -> Floats:
    """The default, in the form that the other demodulators have. It needs no carrier."""
    return displacement_of(trace(iq, usable), usable)


def _quick_directions(way: Trajectory, usable: Mask) -> Complexes:
    """Twice the direction of the heart band's motion from the bearing, at every fourth sample, with even
    weight in time."""
    quick = float_calls.quick_motion(way.points, way.bearing, usable, DECIMATION)
    power = power_of(quick)
    return np.asarray(quick * quick * (1 / (moving_mean(power, 9) + (1e-6 * mean(power) + 1e-300))))


def _share_along(doubled: Complexes) -> float:
    return float(doubled.real.sum() / (np.abs(doubled).sum() + 1e-300))


def _axes(doubled: Complexes, usable: Mask) -> Complexes:
    """One axis for each stretch, since a new posture has a new one."""
    bearing, last = np.ones(len(usable), complex), 1 + 0j
    for start, stop in runs(usable).tolist():
        total = doubled[start // DECIMATION : stop // DECIMATION + 1].sum()
        axis = complex(np.exp(0.5j * np.angle(total)))
        bearing[start:] = last = axis if (axis * last.conjugate()).real >= 0 else -axis
    return bearing


def _about_centre(points: Complexes, usable: Mask) -> Trajectory | None:
    chosen = usable.nonzero()[0][:: 2 * DECIMATION]
    sample = points[chosen]
    energy = np.vdot(sample, sample).real
    if not energy or 1 - abs(sample @ sample) / energy < 1e-9:  # a line, as one channel is
        return None
    scale, stretch = math.sqrt(energy / len(chosen)), runs(usable)[:, 0].searchsorted(chosen, "right")
    unit = sample * (1 / scale)
    # The centre is the room's and stays; the radius is the posture's.
    postures = np.array(sorted(set(stretch.tolist())))[:, None] == stretch
    terms = min(1 + int(len(points) / RATE_HZ / _DRIFT_TERM_S + 0.5), 3)
    powers = powers_of(chosen * (2 / (len(points) - 1)) - 1, terms + 2).T
    radius_terms = np.concatenate([postures, powers[1:]])

    def roughness(centred: Complexes) -> float:
        radii = np.abs(centred[chosen])
        return spread(less_fit(radii, radius_terms.T)) / mean(radii)

    centre = least_squares(np.concatenate([2 * as_columns(unit).T, radius_terms]).T, power_of(unit))
    centred = points - scale * complex(*centre[:2])
    if (rough := roughness(centred)) < _CIRCLE_ROUGHNESS:
        rounded = _made_round(points, scale, unit, powers[:terms], radius_terms)
        if rounded is not None and roughness(rounded) < min(rough, _ELLIPSE_ROUGHNESS):
            centred = rounded
    bearing = np.empty(len(points), complex)
    call("bearing_about_zero", centred, bearing)
    return Trajectory(centred, bearing)


def _made_round(
    points: Complexes, scale: float, unit: Complexes, drift: Floats, radius_terms: Floats
) -> Complexes | None:
    """The points about the centre of a drifting ellipse, sheared so that it is a circle.

    Least squares on x² + y² = 2c(t)x + 2d(t)y + e(t) + a(x² - y²) + 2bxy, over `unit`, which holds some of
    the points divided by `scale`.
    """
    design = [2 * unit.real * drift, 2 * unit.imag * drift, radius_terms, as_columns(unit * unit).T]
    solution = least_squares(np.concatenate(design).T, power_of(unit))
    a, b = solution[-2:].tolist()
    if math.hypot(a, b) > _MAX_IMBALANCE:
        return None
    inverse = np.array([1 + a + 1j * b, b + 1j * (1 - a)]) * (scale / (1 - a * a - b * b))
    path = inverse @ solution[: 2 * len(drift)].reshape(2, -1)
    centred = points - np.polyval(path[::-1], np.linspace(-1, 1, len(points)))
    # The form's symmetric root, which turns nothing and so treats I and Q alike.
    return np.asarray(centred - complex(a, b) / (1 + math.sqrt(1 - a * a - b * b)) * centred.conj())
