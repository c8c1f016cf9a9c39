"""A thing that stands for those nobody has named: any simple process, as an echo or in the electronics."""

import math

import numpy as np
from scipy import ndimage

from hal.simulator.rooms.canvas import Canvas, Wave

_FORMS = {"resonance": 3, "noise": 3, "square": 0.7, "strokes": 3, "turns": 1, "zigzag": 1.2}


def generic(canvas: Canvas, going: Wave) -> Wave | None:
    level = going * canvas.gusts(canvas.pick([0, canvas.scale(0.05, 1)]), canvas.scale(0.01, 0.5))
    if canvas.chance(0.16):
        return _glides(canvas, level)
    canvas.weighted({_mover: 66, _interference: 18})(canvas, level)
    return None


def _mover(canvas: Canvas, level: Wave) -> None:
    """One rigid thing of several reflectors, or several loose ones."""
    form, hz = canvas.weighted(_FORMS), canvas.pick([canvas.scale(0.03, 40), canvas.scale(0.04, 2)], [1, 2])
    level = level * _bursts(canvas, 0.3) if canvas.chance(0.2) else level
    strength = canvas.scale(0.002, 0.4)
    # Whatever is driven moves further than what a draught stirs.
    size_mm = (canvas.scale(0.1, 30) if form in ("resonance", "noise") else canvas.scale(0.3, 250)) / max(
        hz, 1
    )
    if form == "strokes" and 0.15 < hz < 0.32 and 0.7 < size_mm < 7:
        size_mm *= canvas.pick([0.1, 10])  # at that pace and depth it would be a chest
    rigid, (wave, angle) = canvas.chance(0.6), _process(canvas, form, hz)
    for part in range(canvas.count(1, 4)):
        if part and not rigid:
            wave, angle = _process(canvas, form, hz * canvas.scale(0.4, 2.5))
        echo = strength * (1 + canvas.pick([0, canvas.between(0, 0.9)]) * np.tanh(wave))
        way_mm = size_mm * canvas.scale(0.3, 1) * (np.cos(angle + part) if form == "turns" else wave)
        if part and canvas.chance(0.3):  # this part whirs or rattles
            whir_hz = canvas.scale(4, 100)
            whir = canvas.pick(
                [np.sin(canvas.angle(whir_hz, canvas.scale(3e-4, 0.02))), canvas.smooth(whir_hz) / 20], [3, 1]
            )
            way_mm = canvas.pick([0, 1]) * way_mm + canvas.scale(0.1, 8) * whir
        canvas.reflect(canvas.scale(0.2, 1) * echo, level * way_mm)


def _interference(canvas: Canvas, level: Wave) -> None:
    """In one or both of I and Q."""
    form, hz = canvas.weighted(_FORMS | {"noise": 10}), canvas.scale(0.03, 300)
    level = canvas.scale(2, 500) * level * (_bursts(canvas, 0.03) if canvas.chance(0.6) else 1)
    for _ in range(canvas.count(1, 2)):
        canvas.interfere(level * _process(canvas, form, min(hz, canvas.rate_hz / 2))[0])


def _glides(canvas: Canvas, level: Wave) -> Wave:
    """One clean tone whose pitch slides, now and then. Returns when it would be called another radar."""
    heard = canvas.zeros()
    width_s, slide_hz_s = canvas.scale(0.08, 4), canvas.scale(2, 1000)
    size, fading = canvas.scale(5, 2000), canvas.scale(0.5, 4)
    for start_s, _ in canvas.bouts_s((1, 2), (4 + 2 * width_s, canvas.scale(20, 120))):
        part = canvas.part(start_s - 20, start_s + 20)
        since_s = canvas.time_s[part] - start_s
        from_still_s = since_s + canvas.pick([0, width_s * canvas.between(-2, 2)])
        phase = canvas.pick([-1, 1]) * math.pi * slide_hz_s * canvas.scale(0.5, 2) * from_still_s**2
        echo = size * level[part] * (1 + (since_s / width_s) ** 2) ** -fading
        heard[part] += canvas.beat_note(part, since_s, echo, phase) * (slide_hz_s > 20)
    return heard


def _bursts(canvas: Canvas, shortest_s: float) -> Wave:
    length_s = canvas.scale(shortest_s, 30)
    pauses_s = (length_s, 2 * length_s + canvas.scale(1, 100))
    return canvas.bouts((length_s / 2, 2 * length_s), pauses_s, canvas.scale(0.02, 3))


def _process(canvas: Canvas, form: str, hz: float) -> tuple[Wave, Wave]:
    """A wave of about unit size, and the angle that drives it if it is clockwork."""
    # At a breath's pace, what is neither clockwork nor ragged would be a chest.
    if form == "resonance":
        return canvas.driven(hz, canvas.scale(0.2 if 0.07 < hz < 0.33 else 0.01, 0.7)), canvas.zeros()
    if form == "noise":
        slope = canvas.between(1, 6)
        return canvas.rough(hz, slope) if canvas.chance(0.5) else canvas.band(
            hz / 10, hz, slope
        ), canvas.zeros()
    if form == "zigzag":  # at one speed, turning back at any moment
        way = np.cumsum(np.sign(canvas.resonance(hz, canvas.scale(0.02, 1))), dtype=np.float64)
        way = ndimage.uniform_filter1d(way, 1 + round(canvas.scale(0.005, 0.1) * canvas.rate_hz / hz))
        return (way * (4 * hz / canvas.rate_hz)).astype(np.float32), canvas.zeros()
    angle = canvas.angle(hz, canvas.scale(1e-4, 0.012 if 0.07 < hz < 0.6 else 0.05), canvas.scale(0.01, 0.3))
    wave = canvas.strokes(angle)
    if form == "square":
        wave = np.tanh(canvas.scale(2, 40) * (wave + canvas.between(-0.9, 0.9)))
    return wave, angle
