"""The path that I/Q takes, and the direction along it in which the chest shows."""

from dataclasses import dataclass

from algorithms.epoch import Complexes
from algorithms.kernels import float_calls


@dataclass(frozen=True)
class Trajectory:
    """I/Q as points in a plane, and at each the direction in which a moving chest takes it."""

    points: Complexes
    bearing: Complexes  # of about unit length

    def turn(self, points: Complexes) -> Complexes:
        """The way gone along the bearing as the real part, and across it as the imaginary part."""
        return float_calls.turn(points, self.bearing)
