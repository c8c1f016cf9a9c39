"""The mixture of rooms that the trust networks are fitted on."""

from dataclasses import replace

import numpy as np

from hal.simulator.rooms import THINGS, Receiver, Room, Traits, draw_room
from hal.simulator.rooms.canvas import Dice
from training.jobs import Seed
from training.scripted_rooms import draw_scripted_room


def draw_vitals_room(seed: Seed, length_s: int | None = None) -> Room:
    """Without a length, each kind draws one that suits it."""
    dice = Dice(np.random.default_rng([*seed, 1]))
    shares = {
        _any: 22,
        _at_home: 27,
        _millimetre_wave: 20,
        _limb: 16,
        _odd_heart: 20,
        _in_step: 8,
        _twin_sounds: 7,
        _nobody: 8,
        _scripted: 8,
    }
    return dice.weighted(shares)(seed, dice, length_s)


def home_receiver(dice: Dice) -> Receiver:
    """The kind of unit that the manual builds."""
    carrier_ghz, channels = dice.weighted({(24.0, 2): 4, (2.4, 2): 3, (24.0, 1): 3, (10.525, 1): 4})
    rate_hz, noise = 100 if carrier_ghz < 4 else 250, dice.scale(0.001, 0.015) * carrier_ghz / 24
    high_pass_hz = dice.scale(0.1, 1) * dice.chance(0.7 * (carrier_ghz > 4))
    return Receiver(
        carrier_ghz, rate_hz, channels, False, dice.pick([0.3, 0.3, 0.1]) * rate_hz, high_pass_hz, noise
    )


def _length_s(dice: Dice) -> int:
    return dice.pick([50, 130, 250], [55, 41, 4])


def _any(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    if not length_s and dice.chance(0.12):
        return draw_room(seed, 130, mover="comes_and_goes")
    return draw_room(
        seed, length_s or _length_s(dice), mover="stays", things=() if dice.chance(0.2) else None
    )


def _at_home(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    """Where most figures are right and the rest nearly so."""
    receiver = home_receiver(dice)
    traits = Traits(pulse=dice.scale(0.6, 2.5), plain=False)
    pair = dice.chance(0.15)  # the beats can pass from one heart to the other, which spoils HRV
    length_s = length_s or (160 if pair else _length_s(dice))
    things = () if dice.chance(0.5) else None
    return draw_room(
        seed, length_s, mover="stays", things=things, traits=traits, receiver=receiver, pair=pair
    )


def _millimetre_wave(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    """A sitter with nothing else in the beam, whose every twitch turns the phase."""
    receiver = replace(
        Receiver.draw(dice), carrier_ghz=dice.pick([60.5, 77], [3, 1]), noise=dice.scale(0.002, 0.06)
    )
    if dice.chance(0.75):
        rate_hz = round(dice.scale(20, 100))
        receiver = replace(receiver, rate_hz=rate_hz, ranged=True, low_pass_hz=np.inf, high_pass_hz=0)
    elif not receiver.ranged:
        receiver = replace(receiver, high_pass_hz=dice.scale(0.2, 4))
    traits = Traits(pulse=dice.scale(0.4, 2.5), rhythm="sinus", seat_m=dice.scale(0.6, 1.5), plain=False)
    if dice.chance(0.4):  # the slow pulse wave is large, and the sounds hardly show
        traits = replace(traits, build="adult", pulse=dice.scale(1, 3), sharpness=dice.scale(0.03, 0.4))
    habits = ["shifts"] if dice.chance(0.2) else []
    return draw_room(
        seed,
        length_s or 60,
        mover="stays",
        habits=habits,
        things=(),
        traits=traits,
        receiver=replace(receiver, channels=2),
    )


def _limb(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    habit = dice.weighted({"taps": 7, "jiggles": 2, "eats": 1, "rocks": 1.5})
    traits = Traits(pulse=1, seat_m=dice.scale(0.7, 1.8))
    return draw_room(
        seed,
        length_s or dice.pick([100, 250], [5, 1]),
        mover="stays",
        habits=[habit],
        things=(),
        traits=traits,
    )


def _odd_heart(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    """Bigeminy, whose weak beats are easily missed; a heart that is that slow; or one as quick as a limb."""
    rhythm, limits_bpm = dice.pick(
        [("bigeminy", (55, 110)), ("sinus", (28, 62)), ("sinus", (125, 188))], [6, 4, 3]
    )
    traits = Traits(bpm=dice.scale(*limits_bpm), rhythm=rhythm, pulse=1, seat_m=dice.scale(0.7, 1.6))
    return draw_room(
        seed, length_s or dice.pick([50, 90]), mover="stays", habits=(), things=(), traits=traits
    )


def _in_step(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    """With a few beats to each breath, its gain and harmonics favour a fraction of the heart rate."""
    beats = dice.pick([3, 4, 5, 6], [3, 4, 1, 1])
    per_min = dice.scale(max(55 / beats, 12), min(185 / beats, 58))
    traits = Traits(
        bpm=beats * per_min * dice.between(0.97, 1.03),
        per_min=per_min,
        rhythm="sinus",
        pulse=dice.scale(0.6, 2),
        pauses=False,
    )
    length_s = length_s or dice.pick([50, 130])
    return draw_room(
        seed, length_s, mover="stays", habits=(), things=(), traits=traits, receiver=home_receiver(dice)
    )


def _twin_sounds(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    bpm = dice.scale(45, 85)
    traits = Traits(
        bpm=bpm, rhythm="sinus", pulse=dice.scale(0.7, 2), seat_m=dice.scale(0.7, 1.4), twin_sounds=True
    )
    receiver = home_receiver(dice) if dice.chance(0.7) else None
    return draw_room(
        seed,
        length_s or dice.pick([50, 130]),
        mover="stays",
        habits=(),
        things=(),
        traits=traits,
        receiver=receiver,
    )


def _nobody(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    """For the day on which the presence model takes a thing for a person."""
    return draw_room(
        seed,
        length_s or 70,
        mover="nobody",
        things=[dice.pick([*THINGS, "desk_fan", "generic", "curtain", *["pendulum"] * 3])],
    )


def _scripted(seed: Seed, dice: Dice, length_s: int | None) -> Room:
    return draw_scripted_room(dice, length_s or _length_s(dice), "stays", pulse_share=0.9)
