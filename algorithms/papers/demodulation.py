"""The demodulators of Sameera et al.: arctangent, linear, and either channel alone.

Gaps filled: each is fitted to the usable samples of one epoch, where the papers fit a whole
recording. A one-channel radar has no arc, so all four give that channel.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from algorithms.epoch import Floats, Mask

MAX_FIT_POINTS = 1500
MIN_FIT_POINTS = 10


@dataclass(frozen=True)
class Circle:
    centre: Floats
    radius: float

    def distances(self, iq: Floats) -> Floats:
        """How far each point lies from the centre."""
        return np.asarray(np.hypot(*(iq - self.centre).T))

    def radial_error(self, iq: Floats) -> float:
        """Equation 1 of the template-matching paper, as a mean over the points."""
        return float(np.mean(np.abs(self.radius - self.distances(iq))) / (2 * self.radius))

    def phase(self, iq: Floats) -> Floats:
        """The unwrapped angle of each point about the centre, in radians."""
        i, q = (iq - self.centre).T
        return np.asarray(np.unwrap(np.arctan2(q, i)))


def fit_circle(iq: Floats) -> Circle | None:
    """The circle of least squared radial distance, by Levenberg-Marquardt. None for a point or a line.

    The papers give no starting point; this one starts from the algebraic fit.
    """
    points = iq[:: len(iq) // MAX_FIT_POINTS + 1]
    if len(points) < MIN_FIT_POINTS or not np.ptp(points, axis=0).all():
        return None
    mean = points.mean(axis=0)
    scale = float(np.sqrt(points.var(axis=0).sum()))
    points = (points - mean) / scale
    design = np.column_stack([2 * points, np.ones(len(points))])
    start, _, rank, _ = np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=1e-9)
    if rank < 3:
        return None

    # For any centre the best radius is the mean distance, which leaves two unknowns.
    def residuals(centre: Floats) -> Floats:
        distances = np.hypot(*(points - centre).T)
        return np.asarray(distances - distances.mean())

    def jacobian(centre: Floats) -> Floats:
        directions = (centre - points) / np.maximum(np.hypot(*(points - centre).T), 1e-12)[:, None]
        return np.asarray(directions - directions.mean(axis=0))

    centre = least_squares(residuals, start[:2], jacobian, method="lm", max_nfev=100).x
    return Circle(mean + scale * centre, scale * float(np.hypot(*(points - centre).T).mean()))


def principal_axis(iq: Floats) -> Floats:
    """The unit vector along which the points spread most."""
    centred = iq - iq.mean(axis=0)
    axis: Floats = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1]
    return axis if axis[np.argmax(np.abs(axis))] > 0 else -axis


def fitted_points(iq: Floats, usable: Mask) -> Floats:
    """The usable samples, or all of them when too few are usable."""
    return iq[usable] if np.count_nonzero(usable) >= MIN_FIT_POINTS else iq


def arctan(iq: Floats, usable: Mask, carrier_ghz: float) -> Floats:
    """The angle about a circle fitted by Levenberg-Marquardt.

    Departure: the paper high-passes I and Q at 0.02 Hz first. On a one-minute epoch that is little more
    than removing the mean, which the fitted centre already does. As in the paper, I/Q imbalance is not
    corrected. Points on a straight line are demodulated linearly.
    """
    circle = fit_circle(fitted_points(iq, usable))
    if circle is None:
        return linear(iq, usable, carrier_ghz)
    return circle.phase(iq) - circle.phase(iq[:1])


def linear(iq: Floats, usable: Mask, carrier_ghz: float) -> Floats:
    """Arc rotation: turn the arc until one channel holds as much of it as possible, and keep that channel.

    Gap filled: the angle is that of the principal axis. The pivot only adds a constant, so it is the mean.
    """
    points = fitted_points(iq, usable)
    return np.asarray((iq - points.mean(axis=0)) @ principal_axis(points))


def i_channel(iq: Floats, usable: Mask, carrier_ghz: float) -> Floats:
    return _centred(iq[:, 0])


def q_channel(iq: Floats, usable: Mask, carrier_ghz: float) -> Floats:
    return _centred(iq[:, 1 if iq[:, 1].any() else 0])


def _centred(channel: Floats) -> Floats:
    return channel - float(channel.mean())
