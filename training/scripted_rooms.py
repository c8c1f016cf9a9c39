"""Rooms from the scripted simulator, whose bodies have no tremor and whose things are built another way."""

import math

import numpy as np

from hal import simulator as sim
from hal.simulator.rooms import Receiver, Room
from hal.simulator.rooms.canvas import Dice
from hal.simulator.rooms.person import Occupant
from hal.simulator.things import Thing

_TRUTH_RATE_HZ = 10


def draw_scripted_room(dice: Dice, length_s: int, mover: str, pulse_share: float = 0.5) -> Room:
    """`pulse_share` of the people have a pulse to be seen."""
    front_end, empty = _front_end(dice), mover == "nobody"
    things = dict([_thing(dice)] if dice.chance(0.8 if empty else 0.3) else [])
    script = [sim.vacant(length_s)] if empty else _script(dice, length_s, mover, dice.chance(pulse_share))
    seed = dice.count(10_000, 10**9)
    scene = sim.Scene(script, front_end, seed, limit_s=length_s, things=list(things.values()))
    samples = scene.samples()
    if empty and not things and dice.chance(0.5):  # an offset that walks at random, in one channel or both
        walk = np.cumsum(dice.rng.normal(size=samples.shape), axis=0)
        samples += dice.scale(1e-4, 1e-2) * dice.pick([walk, walk[:, :1]])

    spans, times_s = scene.spans(), np.arange(length_s * _TRUTH_RATE_HZ) / _TRUTH_RATE_HZ
    activities = np.array([span.activity for _, _, span in spans])
    doing = activities[np.searchsorted([end_s for _, end_s, _ in spans], times_s)]
    moving, never = np.isin(doing, ["moving", "walking"]), np.zeros(len(doing), bool)
    person = Occupant(
        scene.beats_s(), scene.breaths_s(), np.zeros(0), doing != "vacant", moving, moving, never
    )
    receiver = Receiver(
        front_end.carrier_ghz, round(front_end.rate_hz), samples.shape[1], False, math.inf, 0, 0
    )
    kinds = (mover, "scripted", *things, *["motor"] * bool(front_end.fan))
    return Room(samples, receiver, kinds, () if empty else (person,), never, _TRUTH_RATE_HZ)


def _front_end(dice: Dice) -> sim.FrontEnd:
    hums = dice.chance(0.2)
    return sim.FrontEnd(
        dice.pick([24, 2.4, 10.525, 60], [8, 7, 2, 1]),
        dice.count(60, 130) if hums else dice.pick([100, 125, 250]),
        channels=dice.pick([2, 1], [6, 1]),
        noise_density=dice.scale(1.5e-5, 8e-5),
        hum=hums * dice.scale(0.01, 0.3),
        mains_hz=dice.pick([50, 60]),
        fan=dice.chance(0.08) * dice.scale(0.005, 0.15),
        fan_hz=dice.scale(0.8, 3),
        ac_coupling_hz=dice.pick([None, dice.scale(0.05, 1)], [4, 1]),
    )


def _script(dice: Dice, length_s: int, mover: str, pulse: bool) -> list[sim.Span]:
    person = sim.Person(
        dice.count(1000, 10**6),
        heart_bpm=dice.scale(42, 180),
        breaths_per_min=dice.scale(5, 30),
        breath_mm=dice.scale(0.8, 8),
        pulse_mm=pulse * dice.scale(0.05, 0.4),
        vibration_mm=pulse * dice.scale(0.01, 0.08),
        sway_mm=dice.scale(0.03, 0.6),
        reflectors=dice.pick([1, 4]),
        distance_m=dice.scale(0.8, 2.8),
    )
    script = [sim.still(dice.between(25, 80), person)]
    if mover == "comes_and_goes":
        going = dice.pick([sim.walking, sim.moving])
        script += [going(dice.between(4, 9), person), sim.vacant(dice.between(40, 150)), going(6, person)]
        script = script[dice.pick([0, 2]) :]
    elif dice.chance(0.55):
        script.append(sim.holding(dice.between(15, 95), person))
    else:
        script = [*script[: dice.count(0, 1)], sim.moving(dice.scale(3, 70), person)]
    return [*script, sim.still(length_s, person)]


def _thing(dice: Dice) -> tuple[str, Thing]:
    """With the name of the drawn thing that is most like it."""
    things: dict[str, Thing] = {
        "ceiling_fan": sim.CeilingFan(dice.scale(0.02, 0.12), dice.scale(15, 140), dice.count(3, 6)),
        "curtain": sim.Curtain(dice.scale(0.005, 0.03), dice.scale(5, 25)),
        "pendulum": sim.Lamp(dice.scale(0.01, 0.05), dice.scale(2, 15), dice.between(0.5, 2.5)),
        "knocks": sim.Door(dice.scale(0.1, 0.4), dice.scale(25, 120)),
        "printer": sim.Printer(dice.scale(0.01, 0.05), dice.between(20, 80), dice.scale(0.5, 2)),
    }
    return dice.pick(list(things.items()), [6, 2, 2, 2.5, 1.5])
