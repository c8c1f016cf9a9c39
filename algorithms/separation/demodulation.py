"""Find the direction in which the chest moves I/Q: about a fitted centre, or along a fixed axis.

One reflector draws an arc, and turning about its centre is then the arctangent. A body draws loops, and
the best centre only keeps most of the heartbeat along the bearing. The rest lies across it, and is kept.
"""

import numpy as np

from algorithms.dsp import (
    as_complex,
    bridge,
    least_squares,
    less_fit,
    moving_mean,
    power_of,
    powers_of,
    runs,
    velocity,
)
from algorithms.epoch import RATE_HZ, Complexes, Floats, Indices, Mask, Trajectory

_FIT_STRIDE = 4
_LONG_SAMPLES = 30 * RATE_HZ  # beyond this, half as many points fit as well
_MIN_FIT_SAMPLES = 2 * RATE_HZ
_ELLIPSE_SPREAD = 0.25  # of bearings, 0 to 1: a shorter arc cannot tell imbalance from curvature
_CIRCLE_ROUGHNESS = 0.3  # radial scatter as a share of the radius, up to which an ellipse is tried
_ELLIPSE_ROUGHNESS = 0.12  # and up to which it is believed
_MAX_IMBALANCE = 0.6
_DRIFT_TERM_S = 20  # the centre's path gains a polynomial term for each this many seconds
_CHANCE_SHARE = 0.15  # where I/Q turns round and round, some axis does this well by luck
_HUB = 0.05  # of the mean square radius: nearer the centre than this, the bearing means little


def trace(iq: Floats, usable: Mask) -> Trajectory:
    """Whichever of the two models keeps more of the quick motion along its bearing."""
    points = as_complex(iq)
    if usable.sum() < _MIN_FIT_SAMPLES:
        return Trajectory(points, np.ones(len(points), complex))
    points = points - points[usable].mean()
    doubled = _quick_directions(velocity(points, usable), usable)
    straight = Trajectory(points, _axes(doubled, usable))
    turning = _about_centre(points, usable)
    if turning is None:
        return straight
    turned = velocity(turning.points, usable) * turning.bearing.conj()
    on_axis = _share_along(doubled * straight.bearing[::_FIT_STRIDE].conj() ** 2)
    return (
        straight if on_axis > max(_share_along(_quick_directions(turned, usable)), _CHANCE_SHARE) else turning
    )


def displacement_of(trajectory: Trajectory, usable: Mask) -> Floats:
    """Distance along the bearing, in the input's unit. Each stretch has its own level."""
    displacement = trajectory.turn(trajectory.points).real.copy()
    for start, stop in runs(usable):
        displacement[start:stop] -= displacement[start:stop].mean()
    return bridge(displacement, usable)


def demodulate(iq: Floats, usable: Mask, carrier_ghz: float) -> Floats:
    """The default, in the form that the other demodulators have. It needs no carrier."""
    return displacement_of(trace(iq, usable), usable)


def _quick_directions(slope: Complexes, usable: Mask) -> Complexes:
    """Twice the direction of the heart band's motion, at every fourth sample, with even weight in time."""
    coarse, clear = slope[::_FIT_STRIDE].copy(), usable[::_FIT_STRIDE].copy()
    for phase in range(1, _FIT_STRIDE):  # several times quicker than reduceat
        whole = len(slope[phase::_FIT_STRIDE])
        coarse[:whole] += slope[phase::_FIT_STRIDE]
        clear[:whole] &= usable[phase::_FIT_STRIDE]
    quick = np.zeros(len(coarse), complex)
    quick[1:-2] = np.diff(coarse[:-1], 2) * (clear[2:-1] & clear[1:-2] & clear[:-3])
    power = power_of(quick)
    return np.asarray(quick * quick / (moving_mean(power, 9) + (1e-6 * power.mean() + 1e-300)))


def _share_along(doubled: Complexes) -> float:
    return float(doubled.real.sum() / (np.abs(doubled).sum() + 1e-300))


def _axes(doubled: Complexes, usable: Mask) -> Complexes:
    """One axis for each stretch, since a new posture has a new one."""
    bearing, last = np.ones(len(usable), complex), 1 + 0j
    for start, stop in runs(usable).tolist():
        total = doubled[start // _FIT_STRIDE : stop // _FIT_STRIDE + 1].sum()
        axis = complex(np.exp(0.5j * np.angle(total)))
        bearing[start:] = last = axis if (axis * last.conjugate()).real >= 0 else -axis
    return bearing


def _about_centre(points: Complexes, usable: Mask) -> Trajectory | None:
    chosen = np.flatnonzero(usable)[:: _FIT_STRIDE * (1 + (len(usable) > _LONG_SAMPLES))]
    scale = float(np.sqrt(power_of(points[chosen]).mean()))
    if not scale or 1 - abs((points[chosen] ** 2).mean()) / scale**2 < 1e-9:  # a line, as one channel is
        return None
    unit, time = points * (1 / scale), np.linspace(-1, 1, len(points))
    stretch = np.searchsorted(runs(usable)[:, 0], chosen, "right")
    # The centre is the room's and stays; the radius is the posture's.
    postures = stretch[:, None] == stretch[np.append(True, stretch[1:] != stretch[:-1])]
    terms = min(1 + int(len(points) / RATE_HZ / _DRIFT_TERM_S + 0.5), 3)
    powers = powers_of(time[chosen], terms + 2)
    radius_terms = np.column_stack([postures, powers[:, 1:]])

    def roughness(centred: Complexes) -> float:
        radii = np.abs(centred[chosen])
        return float(less_fit(radii, radius_terms).std() / radii.mean())

    x, y = unit.real[chosen], unit.imag[chosen]
    centre = least_squares(np.column_stack([2 * x, 2 * y, radius_terms]), x * x + y * y)
    centred = unit - complex(*centre[:2])
    spread = 1 - abs(centred[chosen].mean()) / np.abs(centred[chosen]).mean()
    if spread > _ELLIPSE_SPREAD and (rough := roughness(centred)) < _CIRCLE_ROUGHNESS:
        rounded = _made_round(unit, time, chosen, powers[:, :terms], radius_terms)
        if rounded is not None and roughness(rounded) < min(rough, _ELLIPSE_ROUGHNESS):
            centred = rounded
    midway = centred.copy()
    midway[1:] = (centred[1:] + centred[:-1]) / 2
    squares = power_of(midway) + _HUB * power_of(centred[chosen]).mean()
    return Trajectory(centred * scale, midway * (1j / np.sqrt(squares)))


def _made_round(
    unit: Complexes, time: Floats, chosen: Indices, drift: Floats, radius_terms: Floats
) -> Complexes | None:
    """The points about the centre of a drifting ellipse, sheared so that it is a circle.

    Least squares on x² + y² = 2c(t)x + 2d(t)y + e(t) + a(x² - y²) + 2bxy.
    """
    x, y = unit.real[chosen], unit.imag[chosen]
    design = [2 * x[:, None] * drift, 2 * y[:, None] * drift, radius_terms, x * x - y * y, 2 * x * y]
    solution = least_squares(np.column_stack(design), x * x + y * y)
    a, b = solution[-2:]
    if np.hypot(a, b) > _MAX_IMBALANCE:
        return None
    form = np.array([[1 - a, -b], [-b, 1 + a]])
    centre_x, centre_y = np.linalg.solve(form, solution[: 2 * drift.shape[1]].reshape(2, -1))
    centred = unit - np.polyval((centre_x + 1j * centre_y)[::-1], time)
    # The form's symmetric root, which turns nothing and so treats I and Q alike.
    skew = complex(a, b) / (1 + np.sqrt(1 - a * a - b * b))
    return np.asarray(centred - skew * centred.conj())
