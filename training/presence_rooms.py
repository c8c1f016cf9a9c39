"""The mixture of rooms that the two presence networks are fitted on."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.epoch import Floats, Mask
from algorithms.presence.model import OUTPUTS
from hal.simulator.rooms import MOVERS, Receiver, Room, Traits, draw_room
from hal.simulator.rooms.canvas import Dice
from training.jobs import Seed
from training.scripted_rooms import draw_scripted_room

# The dice, and whether anyone comes or goes, give a room's length in seconds.
Lengths = Callable[[Dice, bool], int]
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
    "clicks": 0.8,
    "static": 0.8,
}
_IN_A_DRAUGHT: dict[str, float] = {"pendulum": 5, "curtain": 4, "plant": 1}


def draw_mixed_room(seed: Seed, lengths: Lengths) -> Room:
    dice = Dice(np.random.default_rng([*seed, 1]))
    if dice.chance(0.12):
        mover = dice.weighted({"nobody": 45, "stays": 35, "comes_and_goes": 20})
        return draw_scripted_room(dice, lengths(dice, mover == "comes_and_goes"), mover)
    choices = dice.weighted(_SHARES)(dice)
    return draw_room(
        seed, lengths(dice, choices["mover"] in ("comes_and_goes", "leaves", "vanishes")), **choices
    )


def _any(dice: Dice) -> dict[str, Any]:
    return {"mover": dice.weighted(MOVERS)}


def _sitter(traits: Traits, receiver: Receiver | None = None) -> dict[str, Any]:
    return {"mover": "stays", "habits": (), "things": (), "traits": traits, "receiver": receiver}


def _plain(dice: Dice) -> dict[str, Any]:
    return _sitter(Traits(plain=True, pauses=False, seat_m=dice.scale(0.7, 2)))


def _sine(dice: Dice) -> dict[str, Any]:
    """Only the heartbeat tells it from clockwork."""
    sounds, slow_wave = dice.scale(0.5, 3), dice.scale(0.02, 1)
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
    return _sitter(traits, replace(receiver, channels=dice.count(1, receiver.channels)))


def _restless(dice: Dice) -> dict[str, Any]:
    """Before the radars that have least to tell them from a curtain."""
    receiver = _receiver(
        dice,
        lambda drawn: (drawn.carrier_ghz < 11 and (drawn.channels == 1 or drawn.ranged)) or dice.chance(0.1),
    )
    traits = Traits(build="adult", plain=False, restless=True, pauses=False, unevenness=dice.scale(0.08, 0.3))
    return _sitter(traits, receiver)


def _quick_breather(dice: Dice) -> dict[str, Any]:
    """At a lamp's pace, with the heartbeat that a lamp lacks."""
    traits = Traits(build=dice.pick(["child", "winded"]), plain=False, pulse=dice.scale(0.5, 2))
    return _sitter(traits, _module(dice))


def _beside_a_thing(dice: Dice) -> dict[str, Any]:
    return {"mover": dice.pick(["stays", "comes_and_goes"], [3, 1]), "things": [dice.weighted(_THINGS)]}


def _things(dice: Dice) -> dict[str, Any]:
    things = [dice.weighted(_THINGS) for _ in range(1 + dice.chance(0.4))]
    # Before a radar that sees one range, most things lie at some other.
    receiver = _receiver(dice, lambda drawn: not drawn.ranged or dice.chance(0.4))
    return {"mover": "nobody", "things": things, "receiver": receiver}


def _draught(dice: Dice) -> dict[str, Any]:
    """Air moves things as unevenly as a chest moves, and often several at once."""
    things = [dice.weighted(_IN_A_DRAUGHT), *_perhaps_a_thing(dice, 0.5)]
    return {"mover": "nobody", "things": things, "receiver": _module(dice)}


def _draught_through_one_channel(dice: Dice) -> dict[str, Any]:
    """Without these, a low carrier and one channel would themselves speak for a restless sitter."""
    receiver = _module(dice, top_ghz=dice.pick([11, 30], [3, 1]))
    return _draught(dice) | {"receiver": replace(receiver, channels=1)}


def _swing(dice: Dice) -> dict[str, Any]:
    """Of all things, a lamp on a long cord is most like a chest."""
    receiver = _module(dice)
    receiver = replace(receiver, channels=dice.count(1, receiver.channels))
    return {"mover": "nobody", "things": ["pendulum", *_perhaps_a_thing(dice, 0.4)], "receiver": receiver}


def _slow_thing_and_another(dice: Dice) -> dict[str, Any]:
    """The first could be a breath, and the second could hide a heartbeat or pass for one."""
    first = dice.weighted({"desk_fan": 3, "pendulum": 2})
    second = dice.weighted({"clicks": 2, "curtain": 2, "plant": 2, "pendulum": 1, "generic": 1, None: 4})
    receiver = _module(dice, top_ghz=dice.pick([3, 30]) if first == "desk_fan" else 30)
    return {"mover": "nobody", "things": [first, second] if second else [first], "receiver": receiver}


def _sudden_thing(dice: Dice) -> dict[str, Any]:
    """It starts as an arrival does."""
    thing = dice.weighted({"knocks": 3, "static": 4, "other_radar": 3, "generic": 2})
    return {"mover": "nobody", "things": [thing], "receiver": _module(dice)}


def _narrow_amplifier(dice: Dice) -> dict[str, Any]:
    """Its own noise lies where a body's slow motion does, and nothing lies above."""
    receiver = replace(_module(dice), low_pass_hz=dice.scale(3, 15), high_pass_hz=dice.scale(0.1, 1))
    return {"mover": dice.pick(["nobody", "stays"], [2, 1]), "things": (), "receiver": receiver}


def _fidget(dice: Dice) -> dict[str, Any]:
    """They may not have kept still since the start, so that no breath has shown."""
    return {"mover": "stays", "habits": ["exercises"] * 2, "things": (), "receiver": _module(dice)}


def _crude_logger(dice: Dice) -> dict[str, Any]:
    """Under heavy hum, each sample that it loses is a loud click."""
    choices = dice.weighted({_restless: 5, _visit: 1, _draught_through_one_channel: 3, _things: 1})(dice)
    rate_hz, hum, every_s = dice.count(150, 500), dice.scale(30, 1500), dice.scale(1, 20)
    receiver = replace(choices["receiver"], rate_hz=rate_hz, ranged=False, low_pass_hz=rate_hz / 2)
    return choices | {"receiver": replace(receiver, hum=hum, stalls_every_s=every_s)}


def _walker_through_one_channel(dice: Dice) -> dict[str, Any]:
    """With no sign to the Doppler shift, a walk is much like bursts of noise."""
    receiver = (
        Receiver.draw(dice, for_walkers=True) if dice.chance(0.6) else replace(_module(dice), channels=1)
    )
    return {"mover": "paces", "things": (), "receiver": receiver}


def _visit(dice: Dice) -> dict[str, Any]:
    things = _perhaps_a_thing(dice, 0.55)
    return {"mover": "comes_and_goes", "habits": (), "things": things, "receiver": _module(dice)}


def _departure(dice: Dice) -> dict[str, Any]:
    """Someone walks out, and may leave another person or a thing behind."""
    return _visit(dice) | {
        "mover": "leaves",
        "things": _perhaps_a_thing(dice, 0.4),
        "pair": dice.chance(0.55),
    }


def _far_sitter(dice: Dice) -> dict[str, Any]:
    traits = Traits(plain=False, pauses=False, seat_m=dice.scale(1.8, 3.3), pulse=dice.scale(0.7, 2))
    return _sitter(traits, _module(dice)) | {"things": [dice.weighted(_THINGS)] * dice.chance(0.5)}


def _perhaps_a_thing(dice: Dice, share: float) -> list[str]:
    things: dict[str, float] = dice.pick([_IN_A_DRAUGHT, _THINGS])
    return [dice.weighted(things)] * dice.chance(share)


def _ranged(dice: Dice) -> dict[str, Any]:
    receiver = _receiver(dice, lambda drawn: drawn.ranged)
    return {"mover": dice.pick(["paces", "stays"]), "things": (), "receiver": receiver}


def _module(dice: Dice, top_ghz: float = 30) -> Receiver:
    """A Doppler module that is quiet enough to show a heartbeat, as most installed units are."""
    return _receiver(
        dice,
        lambda drawn: (
            not drawn.ranged and drawn.carrier_ghz < top_ghz and drawn.noise < drawn.carrier_ghz / 3000
        ),
    )


def _receiver(dice: Dice, wanted: Callable[[Receiver], bool]) -> Receiver:
    return next(drawn for _ in itertools.count() if wanted(drawn := Receiver.draw(dice)))


# All but the first are rare among drawn rooms, and in them a person is easily missed or made up.
_SHARES = {
    _any: 40,
    _plain: 2,
    _sine: 4,
    _restless: 7,
    _quick_breather: 3,
    _far_sitter: 7,
    _beside_a_thing: 10,
    _things: 13,
    _draught: 18,
    _draught_through_one_channel: 10,
    _swing: 12,
    _slow_thing_and_another: 14,
    _sudden_thing: 14,
    _narrow_amplifier: 3,
    _fidget: 4,
    _crude_logger: 7,
    _walker_through_one_channel: 4,
    _visit: 11,
    _departure: 14,
    _ranged: 10,
}


def truth_at(room: Room, times_s: Floats) -> Mask:
    """One row for each time, in the order of the presence model's outputs."""
    at = np.minimum(np.rint(times_s * room.truth_rate_hz).astype(int), len(room.other_radar) - 1)
    truth = np.zeros((len(at), len(OUTPUTS)), bool)
    for person in room.people:
        truth[:, :4] |= np.column_stack([getattr(person, output)[at] for output in OUTPUTS[:4]])
    truth[:, 4] = room.other_radar[at]
    return truth
