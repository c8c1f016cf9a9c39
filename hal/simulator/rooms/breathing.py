"""A chest's rise and fall: even or uneven, shallow or deep, with sighs, pauses and speech."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hal.simulator.noise import Floats
from hal.simulator.rooms.canvas import Canvas, Wave


@dataclass(frozen=True)
class Breaths:
    fullness: Wave  # about 0 to 1
    starts_s: Floats


def sine_breaths(canvas: Canvas, per_min: float) -> Breaths:
    angle = canvas.angle(per_min / 60, canvas.pick([0, canvas.scale(0.005, 0.15)]), canvas.scale(0.01, 0.06))
    return Breaths(0.5 - 0.5 * np.cos(angle), canvas.time_s[1:][np.diff(angle) < -np.pi])


def draw_breaths(
    canvas: Canvas, per_min: float, unevenness: float | None, pauses: bool, speech: Wave | None
) -> Breaths:
    """`speech` is above 0 while the person talks."""
    rng = canvas.rng
    if unevenness is None:
        unevenness = canvas.scale(0.04, 0.22) if canvas.chance(0.85) else canvas.scale(0.005, 0.04)
    # Slow breaths are often brief ones with long rests, in which the chest springs back a little.
    usual_rest = canvas.pick([0, canvas.between(0, 0.3), canvas.between(0.2, 0.7)], [4, 4, 20 / per_min])
    usual_rise, rebound = canvas.between(0.3, 0.55) * (1 - usual_rest), canvas.between(0, 0.3) * usual_rest
    drift = canvas.between(0, 0.5) * unevenness
    # Some people skip a breath now and then: the chest stirs, but too little to count.
    skipped_share = canvas.between(0.03, 0.25) * (unevenness > 0.04 and canvas.chance(0.15))
    knots_s: list[float] = []
    levels, starts_s = [], []
    at_s, pace = -canvas.between(15, 30), 0.0
    pause_at_s = canvas.between(-15, 150) if pauses else np.inf
    while not knots_s or knots_s[-1] <= canvas.duration_s:
        pace = 0.9 * pace + drift * rng.normal()
        depth = float(np.exp(1.4 * unevenness * rng.normal())) * (
            2.4 if rng.random() < 0.1 * unevenness else 1
        )
        length_s = 60 / per_min * float(np.exp(pace + unevenness * rng.normal())) * depth**0.3
        rise, rest = usual_rise * (1 + 0.6 * unevenness * float(np.clip(rng.normal(), -2, 2))), usual_rest
        if speech is not None and speech[min(max(round(at_s * canvas.rate_hz), 0), canvas.size - 1)]:
            length_s, depth, rest = canvas.between(2.5, 7), 1.3 * depth, 0
            rise = canvas.between(0.4, 0.8) / length_s
        rise, bottom = min(rise, 0.9 - rest), 0.5 * unevenness * rng.normal()
        if skipped_share and rng.random() < skipped_share:
            depth *= canvas.between(0, 0.5)
        else:
            starts_s.append(at_s)
        knots_s += [at_s, at_s + rise * length_s, at_s + (0.999 - rest) * length_s]
        levels += [bottom, bottom + depth, bottom - rebound * depth]
        at_s += length_s
        if at_s > pause_at_s:
            at_s += canvas.between(8, 45) if canvas.chance(0.6) else canvas.between(45, 95)
            pause_at_s = at_s + canvas.between(30, 150)
    place = np.interp(canvas.time_s, knots_s, np.arange(len(knots_s)))
    knot = place.astype(np.intp)
    share, heights = (place - knot).astype(np.float32), np.array(levels, np.float32)
    share **= canvas.between(0.75, 1.15)
    eased = 0.5 - 0.5 * np.cos(np.float32(np.pi) * share)
    fullness = heights[knot] + (eased + canvas.between(0, 0.5) * (share - eased)) * np.diff(heights)[knot]
    width = round(canvas.rate_hz * canvas.scale(0.03, 0.12) * min(60 / per_min, 4)) | 1
    for _ in range(3):
        fullness = ndimage.uniform_filter1d(fullness, width, mode="nearest")
    fullness += canvas.between(0, 0.25) * unevenness * canvas.rough(per_min / 40, 2.5, 5)
    starts = np.array(starts_s)
    return Breaths(fullness, starts[(starts >= 0) & (starts < canvas.duration_s)])
