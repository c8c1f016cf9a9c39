"""Two networks say who is there: one judges each half minute's rhythms, and one follows the ticks."""

import numpy as np

from algorithms.epoch import Floats
from algorithms.models.network import Recurrent, chance, pooled
from algorithms.models.weights import shipped
from algorithms.motion.meter import Ticks

OUTPUTS = ("present", "travelling", "moving", "tapping", "other_radar")


class PresenceModel:
    def __init__(self) -> None:
        self._rhythm = shipped("rhythm")
        self._presence = Recurrent(shipped("presence"))
        self._verdict = np.zeros(len(self._rhythm[-1].biases))

    def process(self, ticks: Ticks) -> Floats:
        """The chance of each output, for each live tick."""
        verdicts = np.tile(self._verdict, (len(ticks.measures), 1))
        if ticks.rhythms is not None:
            self._verdict = pooled(self._rhythm, ticks.rhythms[None])[0]
            if ticks.live[-1:].any():
                verdicts[-1] = self._verdict
        if not len(verdicts):
            return np.zeros((0, len(OUTPUTS)))
        return chance(self._presence.process(np.hstack([ticks.measures, verdicts])))
