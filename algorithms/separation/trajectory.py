"""The path that I/Q takes, and the direction along it in which the chest shows."""

from dataclasses import dataclass

import numpy as np

from algorithms.epoch import Complexes
from algorithms.kernels.loader import call


@dataclass(frozen=True)
class Trajectory:
    """I/Q as points in a plane, and at each the direction in which a moving chest takes it."""

    points: Complexes
    bearing: Complexes  # of about unit length

    def turn(self, points: Complexes) -> Complexes:
        """The way gone along the bearing as the real part, and across it as the imaginary part."""
        if len(points) != len(self.bearing) or not len(points):
            raise ValueError("each point needs a bearing")
        path = np.empty(len(points), complex)
        call("turn", np.ascontiguousarray(points), self.bearing, path)
        return path
