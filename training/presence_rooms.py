"""The mixture of rooms that the two presence networks are fitted on."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace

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
_SHARES = {
    "any": 58,
    "scripted": 7,
    "plain": 2,
    "sine": 4,
    "restless": 4,
    "beside a thing": 12,
    "things": 15,
    "ranged": 10,
}
_THINGS = {
    "generic": 7,
    "ceiling_fan": 2,
    "desk_fan": 3,
    "pendulum": 3,
    "curtain": 2.5,
    "plant": 1.2,
    "other_radar": 1.2,
    "printer": 0.7,
    "motor": 0.5,
    "clicks": 0.5,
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
    if kind == "sine":  # only the heartbeat tells it from clockwork
        sounds = dice.scale(0.5, 3)
        slow_wave = dice.scale(0.02, 1)
        traits = Traits(
            plain=True,
            sine_breath=True,
            per_min=dice.scale(8, 26),
            pulse=slow_wave,
            sharpness=sounds / slow_wave,
            twin_sounds=dice.chance(0.15),
            seat_m=dice.scale(0.6, 1.5),
        )
        receiver = _receiver(dice, lambda drawn: drawn.carrier_ghz < 11 or dice.chance(0.3))
        receiver = replace(receiver, channels=dice.count(1, receiver.channels))
        return draw_room(
            seed, lengths(dice, False), mover="stays", habits=(), things=(), traits=traits, receiver=receiver
        )
    if kind == "restless":  # before the radars that have least to tell them from a curtain
        receiver = _receiver(
            dice,
            lambda drawn: dice.chance(
                0.1 + 0.9 * (drawn.carrier_ghz < 11 and (drawn.channels == 1 or drawn.ranged))
            ),
        )
        traits = Traits(
            build="adult", plain=False, restless=True, pauses=False, unevenness=dice.scale(0.08, 0.3)
        )
        return draw_room(
            seed, lengths(dice, False), mover="stays", habits=(), things=(), traits=traits, receiver=receiver
        )
    if kind == "ranged":
        receiver = _receiver(dice, lambda drawn: drawn.ranged)
        mover = dice.pick(["paces", "stays"])
        return draw_room(seed, lengths(dice, False), mover=mover, things=(), receiver=receiver)
    movers: dict[str, Mapping[str, float]] = {
        "any": MOVERS,
        "things": {"nobody": 1.0},
        "beside a thing": {"stays": 3, "comes_and_goes": 1},
    }
    mover = dice.weighted(movers[kind])
    count = 2 if kind == "things" and dice.chance(0.4) else 1
    things = None if kind == "any" else [dice.weighted(_THINGS) for _ in range(count)]
    length_s = lengths(dice, mover in ("comes_and_goes", "vanishes"))
    # Before a radar that sees one range, most things lie at some other.
    chosen = _receiver(dice, lambda drawn: not drawn.ranged or dice.chance(0.4)) if kind == "things" else None
    return draw_room(seed, length_s, mover=mover, things=things, receiver=chosen)


def _receiver(dice: Dice, wanted: Callable[[Receiver], bool]) -> Receiver:
    return next(drawn for _ in itertools.count() if wanted(drawn := Receiver.draw(dice)))


def truth_at(room: Room, times_s: Floats) -> Mask:
    """One row for each time, in the order of the presence model's outputs."""
    at = np.minimum(np.rint(times_s * room.truth_rate_hz).astype(int), len(room.other_radar) - 1)
    truth = np.zeros((len(at), len(OUTPUTS)), bool)
    for person in room.people:
        truth[:, :4] |= np.column_stack([getattr(person, output)[at] for output in OUTPUTS[:4]])
    truth[:, 4] = room.other_radar[at]
    return truth
