"""The separation stage's face: one epoch's I/Q in; the breath's loop and the whitened cardiac waves out."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.choices import DEMODULATORS
from algorithms.conditioning.flashes import FLASH_BAND_FROM_HZ
from algorithms.conditioning.machines import Cleaned
from algorithms.epoch import RATE_HZ, Complexes, Demodulator, Epoch, Floats, Mask
from algorithms.separation.demodulation import displacement_of, trace
from algorithms.separation.lopass import LoopEstimator
from algorithms.separation.trajectory import Trajectory
from algorithms.separation.whitening import Waves, whiten

_BRIEF_SAMPLES = 31 * RATE_HZ  # enough of the epoch for a clear heart
_FOLDS_FROM_GHZ = 6.0


@dataclass(frozen=True)
class Separated:
    epoch: Epoch
    trajectory: Trajectory
    loop: Complexes  # the breath's part of the trajectory
    heart_was_clear: bool  # in the last step, and nothing has disturbed it since
    recent: Epoch  # the part that the waves cover
    waves: Waves | None
    folds: bool  # one channel at a high carrier, whose gain changes sign within a breath


class Separator:
    def __init__(self, carrier_ghz: float, demod: str, use_lopass: bool) -> None:
        self._carrier_ghz = carrier_ghz
        self._demodulate: Demodulator | None = None
        if demod != DEMODULATORS[0]:
            from algorithms.papers.registry import demodulator

            self._demodulate = demodulator(demod)
        self._loops = LoopEstimator() if use_lopass else None

    def process(self, cleaned: Cleaned, *, heart_is_clear: bool, confirmed: bool) -> Separated:
        """Where the last step's heart was clear, half the epoch will find its beats again."""
        iq, usable = cleaned.iq, cleaned.usable
        trajectory, displacement = self._trace(iq, usable)
        epoch = Epoch(
            cleaned.start_s, iq, displacement, usable, self._carrier_ghz, cleaned.bandwidth_hz, confirmed
        )
        loop = residue = trajectory.points
        if self._loops:
            loop = self._loops.estimate(trajectory.points, usable, cleaned.start_s)
            residue = trajectory.points - loop
        heart_is_clear &= bool(usable[-_BRIEF_SAMPLES:].all())
        recent = epoch.last(_BRIEF_SAMPLES) if heart_is_clear else epoch
        under_fan = any(machine.kind == "fan" for machine in cleaned.machines)
        waves = whiten(
            trajectory.turn(residue)[-len(recent.usable) :],
            recent.usable,
            cleaned.bandwidth_hz,
            FLASH_BAND_FROM_HZ if under_fan else math.inf,
        )
        folds = bool(waves and waves.one_channel) and self._carrier_ghz >= _FOLDS_FROM_GHZ
        return Separated(epoch, trajectory, loop, heart_is_clear, recent, waves, folds)

    def _trace(self, iq: Floats, usable: Mask) -> tuple[Trajectory, Floats]:
        if self._demodulate is None:
            trajectory = trace(iq, usable)
            return trajectory, displacement_of(trajectory, usable)
        displacement = self._demodulate(iq, usable, self._carrier_ghz)
        return Trajectory(displacement.astype(complex), np.ones(len(iq), complex)), displacement
