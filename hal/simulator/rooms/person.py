"""A body of several reflectors, none of which need dominate, and the truth about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hal.simulator.noise import Floats
from hal.simulator.rooms.breathing import draw_breaths, sine_breaths
from hal.simulator.rooms.canvas import Canvas, Wave
from hal.simulator.rooms.habits import HABITS, Activity
from hal.simulator.rooms.heartbeat import draw_heartbeats
from hal.simulator.rooms.journeys import Journey

Mask = NDArray[np.bool_]
# The share of people, and the limits of their heart rate, breaths a minute and depth of breath in mm.
_BUILDS = {
    "adult": (55, (50, 102), (9, 23), (1.5, 9)),
    "athlete": (9, (30, 52), (5, 13), (3, 12)),
    "child": (10, (90, 140), (18, 38), (0.7, 3.5)),
    "winded": (9, (110, 188), (16, 42), (2, 9)),
    "sleeper": (17, (44, 76), (8, 19), (0.7, 5)),
}


@dataclass(frozen=True)
class Traits:
    """Whatever is None is drawn."""

    build: str | None = None
    bpm: float | None = None
    rhythm: str | None = None
    pulse: float | None = None  # a factor on the heartbeat's size; 0 is none to be seen
    per_min: float | None = None
    unevenness: float | None = None  # of the breaths' lengths
    pauses: bool | None = None
    seat_m: float | None = None
    plain: bool | None = None  # nothing moves but an even breath, and perhaps the heart
    sharpness: float = 1.0  # a factor on the heart's sounds, beside its slow pulse wave
    restless: bool = False  # the trunk stirs at every pace, which hides the heart, as in many recordings
    sine_breath: bool = False  # as the papers model a chest
    twin_sounds: bool = False  # the two sounds of a beat pass for two beats


@dataclass(frozen=True)
class Occupant:
    """The masks and the wave are on the canvas's samples."""

    beats_s: Floats
    breaths_s: Floats
    fullness: Wave  # of the lungs
    present: Mask
    travelling: Mask  # walks, or moves the trunk by centimetres
    moving: Mask
    tapping: Mask


def add_person(
    canvas: Canvas, seat_m: float, journey: Journey, habits: Sequence[str], traits: Traits, ranged: bool
) -> Occupant:
    build = traits.build or canvas.pick(list(_BUILDS), [row[0] for row in _BUILDS.values()])
    bpm, per_min, depth_mm = (canvas.scale(*limits) for limits in _BUILDS[build][1:])
    bpm, per_min = traits.bpm or bpm, traits.per_min or per_min
    activity = Activity.idle(canvas)
    for habit in habits:
        HABITS[habit](canvas, activity)
    if journey.shuffling.any():
        activity.shift(canvas, journey.shuffling)
    pauses = canvas.chance(0.6 if build == "sleeper" else 0.08) if traits.pauses is None else traits.pauses
    # A few give nothing but an even breath: no tremor, and often no pulse.
    plain = canvas.chance(0.04) if traits.plain is None else traits.plain
    if plain and not traits.per_min:  # at any other pace, so even a breath is likelier a machine
        per_min = canvas.between(9.5, 18)
    unevenness = traits.unevenness or (canvas.scale(0.0005, 0.05) if plain else None)
    if traits.sine_breath:
        breaths = sine_breaths(canvas, per_min)
    else:
        breaths = draw_breaths(canvas, per_min, unevenness, pauses, activity.speech)
    heart = draw_heartbeats(
        canvas, bpm, traits.rhythm, breaths.fullness, traits.sharpness, traits.twin_sounds
    )
    pulse = (
        canvas.pick([1, canvas.scale(0.1, 1), 0], [30, 15, 55] if plain else [79, 15, 6])
        if traits.pulse is None
        else traits.pulse
    )
    wall_mm = pulse * heart.wall_mm
    breath_mm = depth_mm * breaths.fullness

    unrest = canvas.scale(0.04, 0.4) if build == "sleeper" else canvas.scale(0.15, 4)
    stillness = canvas.scale(0.003, 1) if plain else 1
    unrest *= stillness
    trunk_mm = activity.trunk_mm + (unrest * canvas.smooth(0.06) if plain else _sway_mm(canvas, unrest))
    if not plain and build != "sleeper" and canvas.chance(0.12 if ranged else 0.04):  # they stand
        unrest = canvas.scale(1.5, 7)
        trunk_mm = trunk_mm + unrest * canvas.rough(canvas.scale(0.1, 0.45), canvas.between(1.5, 3), 3)
    if traits.restless:
        stir = canvas.rough(canvas.scale(0.2, 0.7), canvas.between(1.2, 2.2)) * canvas.gusts(0.3, 0.3)
        trunk_mm = trunk_mm + depth_mm * canvas.scale(0.05, 0.35) * stir
        # The head, the arms and the clothes stir on their own, so this does not fade with the chest's gain.
        knee_hz, slope = canvas.scale(0.3, 1.5), canvas.between(0.9, 1.7)
        size_mm = depth_mm * canvas.scale(0.03, 0.25)
        for _ in range(canvas.pick([0, 2, 3])):
            activity.limbs.append((canvas.scale(0.2, 0.7), size_mm * canvas.rough(knee_hz, slope)))
    if not plain and canvas.chance(0.3):  # a hand or the head stirs, too little to be a movement
        stirs = canvas.bouts((0.3, 3), (2, 40), 0.3) * canvas.rough(canvas.scale(0.7, 3), 2)
        activity.limbs.append((canvas.scale(0.02, 0.15), canvas.scale(0.2, 2.5) * stirs))
    strength = journey.in_view * canvas.scale(0.4, 1.3) / np.maximum(seat_m + journey.beyond_seat_m, 0.6) ** 2
    if ranged:
        strength *= 0.03 + np.exp(-np.minimum((journey.beyond_seat_m / canvas.scale(0.15, 2)) ** 2, 30))
    travel_mm = 1000 * journey.beyond_seat_m
    if journey.walking.any():
        travel_mm = _add_gait(canvas, journey, strength)
    changing = np.minimum(activity.shifting + journey.walking, 1)

    count = canvas.pick([1, canvas.count(2, 4), canvas.count(4, 8)], [80 if plain else 15, 55, 30])
    shares = np.array([1, *(canvas.scale(0.15, 1) for _ in range(count - 1))])
    own_sway_mm, fading = unrest * canvas.scale(0.05, 0.8), stillness * canvas.scale(0.01, 0.25)
    for number, share in enumerate((shares / math.hypot(*shares)).tolist()):
        range_mm = travel_mm + trunk_mm + breath_mm + wall_mm
        if number:
            range_mm = (
                travel_mm
                + canvas.between(0.4, 1.5) * trunk_mm
                + own_sway_mm * canvas.rough(0.1, 2.2, 0 if plain else 2)
            )
            range_mm += canvas.between(0.1, 1.7) * canvas.delayed(
                breath_mm, canvas.between(0, 0.1) * 60 / per_min
            )
            range_mm += canvas.between(-0.4, 1.1) * canvas.delayed(wall_mm, canvas.between(0, 0.1))
        echo = share * strength * canvas.gusts(fading, 0.05)
        if changing.any():
            range_mm += 8 * canvas.settling(changing)
            echo *= np.exp(0.25 * (canvas.settling(changing) + changing * canvas.smooth(2)))
        canvas.reflect(echo, range_mm)
    for limb_share, limb_mm in activity.limbs:
        canvas.reflect(limb_share * strength, travel_mm + limb_mm + 0.3 * trunk_mm)

    present = journey.in_view > 0.02
    return Occupant(
        heart.times_s,
        breaths.starts_s,
        breaths.fullness,
        present,
        travelling=present & (changing > 0.2),
        moving=present & (activity.moving + journey.walking > 0.2),
        tapping=present & (activity.tapping > 0.2),
    )


def _sway_mm(canvas: Canvas, unrest: float) -> Wave:
    """What a body does while it keeps still: a slow sway, small twitches and a tremor that comes and goes."""
    sway_mm = unrest * canvas.rough(canvas.scale(0.04, 0.15), canvas.between(1.5, 2.6), 3)
    if canvas.chance(0.7):
        twitches = canvas.bouts((0.3, 2), (2, 50), 0.3) * canvas.rough(canvas.scale(0.7, 2.5), 2)
        sway_mm += min(unrest, 1) * canvas.scale(0.05, 0.8) * twitches
    tremor = canvas.rough(canvas.scale(2, 6), canvas.between(1, 2.2)) * canvas.gusts(
        canvas.between(0.1, 0.7), 0.5
    )
    return np.asarray(sway_mm + canvas.scale(0.0005, 0.03) * math.sqrt(unrest) * tremor)


def _add_gait(canvas: Canvas, journey: Journey, strength: Wave) -> Wave:
    """Add the legs and arms, and return the trunk's way in mm, which surges with each step."""
    stride_hz = canvas.between(0.55, 1.15)
    stride = canvas.angle(stride_hz, canvas.scale(0.02, 0.1), 0.4)
    speed_mm_s = np.abs(np.gradient(journey.beyond_seat_m)) * (1000 * canvas.rate_hz)
    # A foot stands still once a stride. Someone who crosses the beam swings their limbs all the same.
    reach_mm = (speed_mm_s + canvas.between(0, 200) * journey.walking) / (2 * math.pi * stride_hz)
    travel_mm = 1000 * journey.beyond_seat_m + canvas.between(0.03, 0.14) * reach_mm * np.sin(2 * stride)
    walks = np.flatnonzero(journey.walking)
    part, showing = slice(walks[0], walks[-1] + 1), canvas.scale(0.06, 0.45)
    for limb in range(canvas.pick([4, 6, 8])):
        swing = np.sin(stride[part] + (math.pi * limb + canvas.between(-0.4, 0.4)))
        echo = showing * canvas.between(0.4, 1) * (strength * journey.walking)[part]
        canvas.reflect(echo, travel_mm[part] + canvas.between(0.3, 1.4) * reach_mm[part] * swing, part)
    if canvas.chance(0.5):  # clothes and shins fill the spectrum between the limbs
        for share in (0.4, 0.9, 1.5):
            cloth = (
                showing
                * (strength * journey.walking * canvas.smooth(canvas.scale(10, 40) * canvas.rad_per_mm))[part]
            )
            swing = np.sin(stride[part] + canvas.between(0, 6.3))
            canvas.reflect(cloth, share * travel_mm[part] + 0.5 * reach_mm[part] * swing, part)
    # The walker also shadows the room's still echoes, which has no Doppler shift.
    shadow = canvas.scale(0.03, 1) * strength * journey.walking * canvas.rough(canvas.scale(0.3, 1.5), 2, 8)
    canvas.reflect(shadow, canvas.smooth(0.7) / canvas.rad_per_mm)
    return np.asarray(travel_mm, np.float32)
