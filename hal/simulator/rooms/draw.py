"""Put a radar, people and things together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hal.simulator.noise import Floats
from hal.simulator.rooms.canvas import Canvas, Dice, Wave
from hal.simulator.rooms.habits import HABITS
from hal.simulator.rooms.journeys import JOURNEYS
from hal.simulator.rooms.person import Mask, Occupant, Traits, add_person
from hal.simulator.rooms.receiver import Receiver
from hal.simulator.rooms.things import THINGS

# What the first person does, and in what share of the rooms.
MOVERS = {"nobody": 38, "stays": 27, "comes_and_goes": 27, "paces": 6.5, "passes": 1.5, "vanishes": 1.5}
_THING_WEIGHTS = {
    "generic": 14,
    "curtain": 2.5,
    "plant": 2,
    "ceiling_fan": 1.5,
    "desk_fan": 2.5,
    "pendulum": 2.5,
    "other_radar": 2,
    "printer": 1.5,
}


@dataclass(frozen=True)
class Room:
    samples: Floats  # one channel a column, with NaN where they were lost
    receiver: Receiver
    kinds: tuple[str, ...]  # the mover, then the habits and things
    people: tuple[Occupant, ...]
    other_radar: Mask  # while one can be heard
    truth_rate_hz: int  # of the masks and waves


def draw_room(
    seed: int | Sequence[int],
    duration_s: int = 200,
    *,
    mover: str | None = None,
    habits: Sequence[str] | None = None,
    things: Sequence[str] | None = None,
    traits: Traits | None = None,
    receiver: Receiver | None = None,
    pair: bool = False,
) -> Room:
    """Whatever is not given is drawn.

    The habits and traits are the first person's. One who is given traits is alone, unless it is a `pair`.
    """
    dice = Dice(np.random.default_rng(seed))
    mover = mover or dice.weighted(MOVERS)
    receiver = receiver or Receiver.draw(
        dice, for_walkers=dice.chance({"paces": 0.3, "nobody": 0.03}.get(mover, 0))
    )
    canvas = receiver.canvas(dice.rng, duration_s)
    if habits is None:
        habits = _some(
            dice, list(HABITS), [4, 0.5, 1, 1, 1.5, 1, 1, 1], [45, 43, 12] if mover != "nobody" else [1]
        )
    if things is None:
        weights = [_THING_WEIGHTS.get(kind, 1) for kind in THINGS]
        things = _some(dice, list(THINGS), weights, [6, 68, 22, 4] if mover == "nobody" else [60, 35, 5])
        if receiver.ranged:  # most things lie at some other range
            things = [thing for thing in things if dice.chance(0.4)]

    people = []
    if mover != "nobody":
        people.append(_person(canvas, receiver, mover, habits, traits or Traits()))
        if pair or (dice.chance(0.3 if mover == "comes_and_goes" else 0.06) and traits is None):
            people.append(
                _person(canvas, receiver, dice.pick(["stays", "comes_and_goes"], [4, 1]), (), Traits())
            )
    other_radar = np.zeros(canvas.size, bool)
    for thing in things:
        heard = THINGS[thing](canvas, _going(canvas))
        if heard is not None:
            other_radar |= heard > 0
    kinds = [mover, *habits, *things]
    return Room(receiver.sample(canvas), receiver, tuple(kinds), tuple(people), other_radar, canvas.rate_hz)


def _some(
    dice: Dice, kinds: list[str], weights: Sequence[float], count_weights: Sequence[float]
) -> list[str]:
    return [dice.pick(kinds, weights) for _ in range(dice.pick(range(len(count_weights)), count_weights))]


def _person(
    canvas: Canvas, receiver: Receiver, mover: str, habits: Sequence[str], traits: Traits
) -> Occupant:
    # Nobody would keep a radar so noisy that a chest in its room is lost.
    farthest_m = float(np.clip(0.18 * (canvas.rad_per_mm / receiver.noise) ** 0.5, 1.2, 4))
    seat_m = traits.seat_m or canvas.scale(0.6, farthest_m)
    return add_person(canvas, seat_m, JOURNEYS[mover](canvas, seat_m), habits, traits, receiver.ranged)


def _going(canvas: Canvas) -> Wave:
    """Most things go throughout. The others are switched on and off."""
    if canvas.chance(0.65):
        return canvas.zeros() + 1
    return canvas.bouts((30, 600), (20, 200), canvas.scale(0.2, 8))
