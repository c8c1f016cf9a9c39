"""Half minutes of drawn rooms, as the rhythm network meets them. They are cheap, so it sees very many."""

import copy
from dataclasses import dataclass

import numpy as np

from algorithms.conditioning.history import History
from algorithms.conditioning.resampling import Conditioner
from algorithms.epoch import STEP_S, Floats
from algorithms.kernels.calls import Int16s
from algorithms.models.network import as_values
from algorithms.motion.meter import MotionMeter
from hal.simulator.rooms import THINGS, Room
from hal.simulator.rooms.canvas import Dice
from training.jobs import Seed
from training.presence_rooms import draw_mixed_room, truth_at

_SEEN_S = 30


@dataclass(frozen=True)
class Case:
    kinds: tuple[str, ...]
    measures: Int16s  # by half minute
    truth: Floats


def draw_case(seed: Seed) -> Case:
    room = draw_mixed_room(seed, _length_s)
    rate_hz, length_s = room.receiver.rate_hz, len(room.samples) // room.receiver.rate_hz
    conditioner, meter = Conditioner(rate_hz), MotionMeter(rate_hz, room.receiver.carrier_ghz)
    history, measures, truth = History(conditioner.delay_s), [], []
    # Most errors are made through one channel, and a second view of a room costs little beside the room.
    halved = room.receiver.channels == 2 and not room.receiver.ranged and seed[-1] % 2
    for step in conditioner.push(room.samples):
        history.append(step)
        if (length_s - step.end_s) % _SEEN_S == 0:
            views = [history, _without_q(history)] if halved else [history]
            measures += [meter.rhythms(view) for view in views]
            truth += [_truth(room, step.end_s)] * len(views)
    return Case(room.kinds, as_values(np.array(measures)), np.array(truth, np.float16))


def _without_q(history: History) -> History:
    halved = copy.deepcopy(history)
    halved.iq[:, 1] = 0
    return halved


def _length_s(dice: Dice, visited: bool) -> int:
    """The shortest are what the network sees just after a start."""
    return dice.pick([30, 90], [4, 1]) if visited else dice.pick([10, 20, 30, 60], [8, 8, 54, 30])


def _truth(room: Room, end_s: int) -> list[float]:
    """Naming the things teaches the network far more for each room than the bare answer does."""
    seen = truth_at(room, np.arange(max(end_s - _SEEN_S, 0), end_s, 0.5))
    lately = seen[-2 * STEP_S :]
    return [
        seen[-1, 0],
        *seen[:, :2].max(axis=0),
        *lately[:, 1:4].mean(axis=0),
        *(thing in room.kinds for thing in THINGS),
    ]
