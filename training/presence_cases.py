"""One drawn room as the presence network meets it: each tick's measures, beside the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.epoch import TICKS_PER_S, Indices, Mask
from algorithms.intake import Intake
from algorithms.kernels.calls import Int16s
from algorithms.kernels.formats import NETWORK_VALUE_BITS
from algorithms.models.network import as_values, pooled
from algorithms.models.weights import Layer
from hal.simulator.rooms import Room
from hal.simulator.rooms.canvas import Dice
from training.jobs import Seed
from training.presence_rooms import draw_mixed_room, truth_at

# Short rooms show the most kinds for their cost. A long one shows the memories once they have settled.
LENGTHS_S = (50, 160, 500)


@dataclass(frozen=True)
class Case:
    kinds: tuple[str, ...]
    quick: Int16s  # by tick
    rhythms: Int16s  # by step
    steps: Indices  # for each tick, how many steps have ended
    truth: Mask  # by tick, in the order of the model's outputs

    def measures(self, rhythm: Sequence[Layer]) -> Int16s:
        """Each tick's own, and then the rhythm network's last verdict."""
        verdicts = as_values(pooled(rhythm, self.rhythms / 2**NETWORK_VALUE_BITS))
        return np.hstack([self.quick, np.vstack([0 * verdicts[:1], verdicts])[self.steps]])


def draw_case(seed: Seed) -> Case:
    room = draw_mixed_room(seed, _length_s)
    # A coarse converter can hide all the noise, and no tick is then measured.
    is_flat = (np.nanmin(room.samples, axis=0) == np.nanmax(room.samples, axis=0)).all()
    return draw_case((*seed, 1, 1)) if is_flat else case_of(room)


def case_of(room: Room) -> Case:
    intake = Intake(room.receiver.rate_hz, room.receiver.carrier_ghz, None)
    pieces = [ticks for ticks, _ in intake.process(room.samples)]
    times_s = np.concatenate([ticks.times_s[ticks.live] for ticks in pieces])
    ends = [ticks for ticks in pieces if ticks.rhythms is not None]
    return Case(
        room.kinds,
        as_values(np.vstack([ticks.measures for ticks in pieces if ticks.live.any()])),
        as_values(np.array([ticks.rhythms for ticks in ends])),
        np.searchsorted([ticks.times_s[-1] for ticks in ends], times_s, "right"),
        truth_at(room, times_s - 0.6 / TICKS_PER_S),  # the middle of what each tick saw
    )


def _length_s(dice: Dice, visited: bool) -> int:
    return dice.pick(LENGTHS_S, [25, 72, 3] if visited else [68, 28, 4])
