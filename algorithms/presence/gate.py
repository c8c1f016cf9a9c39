"""From the model's chance that someone is there to `unknown`, `occupied` or `vacant`."""

from algorithms.choices import SENSITIVITY
from algorithms.epoch import STEP_S
from algorithms.results import Occupancy

ARRIVES_FROM, STAYS_FROM = 0.75, 0.4  # a missed person is worse than a ghost
_START_S = 30
_DB_PER_SENSITIVITY, _FAINTEST_ARRIVAL_DB = 4.0, 18.0


class Gate:
    def __init__(self, hold_s: float, sensitivity: int, start_s: float = 0.0) -> None:
        self.hold_s, self.sensitivity = hold_s, sensitivity
        self.occupancy: Occupancy = "unknown"
        self._start_s = self._seen_s = start_s
        self._last_chance = 0.0

    def process(self, time_s: float, chance: float, travelling: float, echo_db: float) -> None:
        """`travelling` is the chance of a walk, and `echo_db` the strongest motion's level over the noise."""
        if time_s < self._start_s + STEP_S - 0.5:  # no rhythm has been measured yet, so only a walk can tell
            chance = min(chance, travelling)
        steps_down = SENSITIVITY - self.sensitivity
        loud = steps_down <= 0 or echo_db >= _FAINTEST_ARRIVAL_DB + _DB_PER_SENSITIVITY * steps_down
        due = self.occupancy == "unknown" and time_s >= self._start_s + _START_S
        if self.occupancy == "occupied":
            seen = chance >= STAYS_FROM
        elif due or (steps_down < 0 and self.occupancy == "vacant"):
            seen = loud and chance >= 0.5
        else:  # one tick alone may be a slammed door
            seen = loud and min(chance, self._last_chance) >= ARRIVES_FROM
        self._last_chance = chance
        if seen:
            self.occupancy, self._seen_s = "occupied", time_s
        elif due or (self.occupancy == "occupied" and time_s >= self._seen_s + self.hold_s):
            self.occupancy = "vacant"
