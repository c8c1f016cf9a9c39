"""The mixture of rooms that the two presence networks are fitted on."""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from algorithms.epoch import Floats, Mask
from algorithms.presence.model import OUTPUTS
from hal.simulator.rooms import MOVERS, Receiver, Room, Traits, draw_room
from hal.simulator.rooms.canvas import Dice
from training.jobs import Seed
from training.scripted_rooms import draw_scripted_room

# The dice, and whether anyone comes or goes, give a room's length in seconds.
Lengths = Callable[[Dice, bool], int]
# All but the first are rare among drawn rooms, and in them a person is easily missed or made up.
_SHARES = {"any": 68, "scripted": 8, "plain": 2.5, "beside a machine": 5, "thing": 14, "ranged": 4}
_THINGS: dict[str, dict[str, float]] = {
    "beside a machine": {"ceiling_fan": 4, "desk_fan": 3, "motor": 1, "printer": 1},
    "thing": {"generic": 7, "ceiling_fan": 1.2, "desk_fan": 2.5, "pendulum": 1.5, "other_radar": 1.5},
}


def draw_mixed_room(seed: Seed, lengths: Lengths) -> Room:
    dice = Dice(np.random.default_rng([*seed, 1]))
    kind = dice.weighted(_SHARES)
    if kind == "scripted":
        mover = dice.weighted({"nobody": 45, "stays": 35, "comes_and_goes": 20})
        return draw_scripted_room(dice, lengths(dice, mover == "comes_and_goes"), mover)
    if kind == "plain":
        traits = Traits(plain=True, pauses=False, seat_m=dice.scale(0.7, 2))
        return draw_room(seed, lengths(dice, False), mover="stays", habits=(), things=(), traits=traits)
    if kind == "ranged":
        receiver = next(drawn for _ in itertools.count() if (drawn := Receiver.draw(dice)).ranged)
        mover = dice.pick(["paces", "stays"])
        return draw_room(seed, lengths(dice, False), mover=mover, things=(), receiver=receiver)
    movers: dict[str, Mapping[str, float]] = {
        "any": MOVERS,
        "thing": {"nobody": 1.0},
        "beside a machine": {"stays": 3, "comes_and_goes": 1},
    }
    mover = dice.weighted(movers[kind])
    things = None if kind == "any" else [dice.weighted(_THINGS[kind])]
    return draw_room(seed, lengths(dice, mover in ("comes_and_goes", "vanishes")), mover=mover, things=things)


def truth_at(room: Room, times_s: Floats) -> Mask:
    """One row for each time, in the order of the presence model's outputs."""
    at = np.minimum(np.rint(times_s * room.truth_rate_hz).astype(int), len(room.other_radar) - 1)
    truth = np.zeros((len(at), len(OUTPUTS)), bool)
    for person in room.people:
        truth[:, :4] |= np.column_stack([getattr(person, output)[at] for output in OUTPUTS[:4]])
    truth[:, 4] = room.other_radar[at]
    return truth
