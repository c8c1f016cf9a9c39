"""The beats and breaths of a room's people, while they are in it."""

from dataclasses import dataclass

import numpy as np

from algorithms.breath.count import LONGEST_BREATH_S
from algorithms.epoch import EPOCH_S, Floats
from hal.simulator.rooms import Room


@dataclass(frozen=True)
class Truth:
    beats_s: Floats
    breaths_s: Floats

    def breaths_per_min(self, end_s: float) -> float:
        """NaN in a pause."""
        starts_s = self.breaths_s[(self.breaths_s >= end_s - EPOCH_S) & (self.breaths_s <= end_s)]
        lengths_s = np.diff(starts_s)
        lengths_s = lengths_s[lengths_s <= LONGEST_BREATH_S]
        if len(lengths_s) < 2 or starts_s[-1] <= end_s - LONGEST_BREATH_S:
            return np.nan
        return 60 / float(lengths_s.mean())


def truths(room: Room) -> list[Truth]:
    return [
        Truth(
            *(
                times_s[person.present[(times_s * room.truth_rate_hz).astype(int)]]
                for times_s in (person.beats_s, person.breaths_s)
            )
        )
        for person in room.people
    ]
