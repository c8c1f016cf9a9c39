"""The motion stage's face: raw samples in, one row of measures for each tick out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algorithms.conditioning.history import History
from algorithms.epoch import STEP_S, TICKS_PER_S, Floats, Mask
from algorithms.motion.doppler import DopplerMeter
from algorithms.motion.frames import Framer
from algorithms.motion.rhythms import measure_rhythms

_STEP_TICKS = STEP_S * TICKS_PER_S


@dataclass(frozen=True)
class Ticks:
    times_s: Floats
    live: Mask  # false where the samples were lost or flat; the next two arrays leave those ticks out
    measures: Floats
    echo_db: Floats  # the strongest band's level over the noise
    rhythms: Floats | None = None  # of the last 30 s, where the last tick ends a step


class MotionMeter:
    def __init__(self, rate_hz: float, carrier_ghz: float) -> None:
        self._carrier_ghz = carrier_ghz
        self._framer = Framer(rate_hz)
        self.restart()

    def restart(self) -> None:
        """Forget the levels that were seen so far."""
        self._doppler = DopplerMeter(self._framer.half)
        self._seen = 0

    def set_rate(self, rate_hz: float) -> None:
        if not self._framer.suits(rate_hz):
            self._framer = Framer(rate_hz, self._framer.ticks)
            self.restart()

    def cut(self, rows: Floats, samples_until: Callable[[float], int]) -> Floats:
        """The stretches of the ticks that end in these rows, which must not run past a step."""
        return self._framer.process(rows, samples_until)

    def process(self, stretches: Floats, history: History | None) -> Ticks:
        """`history` is given where the last tick ends a step."""
        numbers = np.arange(self._framer.ticks - len(stretches), self._framer.ticks) + 1
        live = np.asarray(stretches.any(axis=(1, 2)))
        rhythms = None if history is None else self.rhythms(history)
        if not live.any():
            return Ticks(numbers / TICKS_PER_S, live, np.zeros((0, 0)), np.zeros(0), rhythms)
        quick, echo_db = self._doppler.process(stretches[live])
        context = np.empty((len(quick), 4))
        context[:, :2] = self._radar()
        context[:, 2] = numbers[live] % _STEP_TICKS / _STEP_TICKS  # the rhythms' age
        context[:, 3] = np.maximum(1 - (self._seen + np.arange(len(quick))) / (3 * _STEP_TICKS), 0) ** 2
        self._seen += len(quick)
        return Ticks(numbers / TICKS_PER_S, live, np.hstack([quick, context]), echo_db, rhythms)

    def rhythms(self, history: History) -> Floats:
        """The measures, and then each frame of the waves."""
        measures, frames = measure_rhythms(history.iq, history.intact(), history.bandwidth_hz)
        return np.concatenate([measures, self._radar(), [history.one_channel], frames.ravel()])

    def _radar(self) -> tuple[float, float]:
        return math.log(self._carrier_ghz / 16), math.log(self._framer.rate_hz / 125)
