"""What moves or interferes in a room without being anybody. Each takes a gate: 1 while it is going."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal

from hal.simulator.rooms.canvas import Canvas, Wave
from hal.simulator.rooms.generic import generic


def curtain(canvas: Canvas, going: Wave) -> None:
    top_hz, swing_mm, strength = canvas.scale(0.15, 1.3), canvas.scale(1, 25), canvas.scale(0.001, 0.08)
    draught = going * swing_mm * canvas.gusts(canvas.scale(0.05, 0.9), canvas.scale(0.02, 0.15))
    together, slope = canvas.pick([0, canvas.between(0, 1)]) * canvas.smooth(top_hz), canvas.between(2, 6)
    for _ in range(canvas.count(1, 5)):
        own = (
            canvas.rough(top_hz, slope, 6)
            if canvas.chance(0.4)
            else canvas.band(top_hz / canvas.scale(2, 15), top_hz, slope)
        )
        canvas.reflect(strength * canvas.scale(0.3, 1), draught * (together + canvas.scale(0.3, 1) * own))


def plant(canvas: Canvas, going: Wave) -> None:
    draught = going * canvas.scale(0.1, 10) * canvas.gusts(canvas.scale(0.1, 0.9), canvas.scale(0.03, 0.4))
    strength, width = canvas.scale(0.001, 0.1), canvas.scale(0.04, 0.6)
    for _ in range(canvas.count(2, 8)):
        leaf = canvas.driven(canvas.scale(0.5, 6), width)
        canvas.reflect(strength * canvas.scale(0.2, 1), canvas.scale(0.3, 1) * draught * leaf)


def ceiling_fan(canvas: Canvas, going: Wave) -> None:
    pace_hz = (
        canvas.scale(15, 260)
        / 60
        * (1 + canvas.scale(0.0005, 0.008) * canvas.smooth(canvas.scale(0.01, 0.15)))
    )
    # It runs up and down over some seconds.
    spin = signal.lfilter(
        [1], [1, -(pole := math.exp(-0.3 / canvas.rate_hz))], (going - going[0]) * (1 - pole)
    )
    turn = (2 * np.pi * (np.cumsum(pace_hz * (going[0] + spin)) / canvas.rate_hz % 1)).astype(np.float32)
    blades, strength, glint = (
        canvas.count(2, 6),
        canvas.scale(0.003, 0.12),
        canvas.pick([0, canvas.scale(2, 40)]),
    )
    radii_mm = [canvas.scale(30, 300), canvas.scale(200, 600)]
    canvas.reflect(canvas.between(0, 0.6) * strength, canvas.scale(0.05, 1) * np.sin(turn))
    for blade in range(blades):
        angle = turn + 2 * math.pi * blade / blades
        echo, across = (
            strength * canvas.between(0.6, 1.1) * np.exp(glint * (np.cos(angle) - 1)),
            np.sin(angle),
        )
        for radius_mm in radii_mm:
            canvas.reflect(echo / 2, radius_mm * across * (1 + radius_mm / 5000 * across))


def desk_fan(canvas: Canvas, going: Wave) -> None:
    """Most turn their heads to and fro."""
    strength, sweep, reach_mm = canvas.scale(0.008, 0.4), canvas.zeros(), canvas.scale(5, 130)
    if canvas.chance(0.85):
        sweep = going * canvas.strokes(canvas.angle(1 / canvas.scale(4, 25), canvas.scale(0.0005, 0.01)))
        for _ in range(canvas.count(1, 3)):
            canvas.reflect(
                strength * (1 + canvas.between(0, 0.8) * sweep), canvas.scale(0.3, 1) * reach_mm * sweep
            )
    blades = np.sin(canvas.angle(canvas.scale(12, 90), canvas.scale(0.0003, 0.006)))
    echo = strength * canvas.scale(0.03, 1) * (1 + canvas.between(0, 0.9) * sweep)
    canvas.reflect(
        echo, canvas.scale(0.3, 8) * going * blades + canvas.pick([0, 1], [1, 2]) * reach_mm * sweep
    )


def pendulum(canvas: Canvas, going: Wave) -> None:
    """A lamp or a sign in a draught, or a clock."""
    hz = canvas.scale(0.3, canvas.pick([0.65, 1.3]))  # most hang on half a metre of cord or more
    swing = canvas.driven(hz, canvas.scale(0.01, 0.15))
    if canvas.chance(0.3):
        swing = np.sin(canvas.angle(hz, canvas.scale(1e-4, 0.005))) * canvas.gusts(
            canvas.scale(0.01, 0.6), 0.015
        )
    canvas.reflect(canvas.scale(0.004, 0.3), canvas.scale(0.3, 20) * going * swing)


def motor(canvas: Canvas, going: Wave) -> None:
    """A compressor, a washing machine or a pump shakes something, or the radar itself against the walls."""
    angle = canvas.angle(canvas.scale(0.7, 60), canvas.scale(0.0003, 0.03), canvas.scale(0.01, 0.2))
    shake = np.sin(angle) + canvas.scale(0.02, 0.5) * np.sin(canvas.count(2, 4) * angle)
    shake += canvas.scale(0.01, 0.5) * canvas.rough(canvas.scale(2, 20), 1)
    strength = canvas.scale(0.02, 1.5)
    canvas.reflect(strength, canvas.scale(0.002, 0.06) / strength * going * shake)


def printer(canvas: Canvas, going: Wave) -> None:
    """Heads that shuttle at an even speed."""
    strength, hz = canvas.scale(0.004, 0.15), canvas.scale(0.15, 1.5)
    for axis in range(canvas.count(1, 3)):
        stroke_s = canvas.scale(1, 10) ** axis / hz / 2
        lengths_s = stroke_s * np.exp(
            canvas.scale(0.003, 0.7) * canvas.rng.normal(size=round(2 * canvas.duration_s / stroke_s) + 9)
        )
        forth = np.cumsum(lengths_s).searchsorted(canvas.time_s) % 2 * 2.0 - 1
        way_s = (
            np.cumsum(
                going * ndimage.uniform_filter1d(forth, round(canvas.scale(0.02, 0.2) * canvas.rate_hz))
            )
            / canvas.rate_hz
        )
        way_mm = canvas.scale(10, 200) * way_s + canvas.scale(0.003, 0.3) * going * canvas.rough(8, 1.5)
        canvas.reflect(strength / canvas.scale(1, 6) ** axis, way_mm.astype(np.float32))


def rover(canvas: Canvas, going: Wave) -> None:
    """A robot cleaner or a motorised blind: one rigid thing that travels at one speed, stops and turns."""
    velocity_m_s, speed_m_s, at_m = canvas.zeros(), canvas.scale(0.03, 0.35), 0.0
    for start_s, end_s in canvas.bouts_s((2, 15), (0.5, canvas.scale(2, 100))):
        part, heading = canvas.part(start_s, end_s), -math.copysign(canvas.between(0.2, 1), at_m)
        velocity_m_s[part] = heading * speed_m_s
        at_m += heading * speed_m_s * (part.stop - part.start) / canvas.rate_hz
    way_m = (np.cumsum(velocity_m_s * going, dtype=np.float64) / canvas.rate_hz).astype(np.float32)
    canvas.reflect(canvas.scale(0.01, 0.2) / np.maximum(2.5 + way_m, 1) ** 2, 1000 * way_m)


def knocks(canvas: Canvas, going: Wave) -> None:
    """A door that slams, a drip, or a lorry that passes: something rings, and dies away."""
    every_s, ring_hz = canvas.scale(0.5, 150), canvas.scale(3, 30)
    decay_s, regular = min(canvas.scale(0.05, 1), every_s / 4), canvas.chance(0.4)
    swing_s = canvas.scale(0.3, 1) if every_s > 20 and canvas.chance(0.6) else 0
    strength, size_mm, ring_mm = canvas.scale(0.02, 1), canvas.scale(0.02, 2), canvas.zeros()
    pause_s = (every_s, 1.02 * every_s) if regular else (every_s / 2, 2 * every_s)
    for start_s, _ in canvas.bouts_s((0.01, 0.02), pause_s):
        part = canvas.part(start_s + swing_s, start_s + swing_s + 9 * decay_s)
        since_s = canvas.time_s[part] - start_s - swing_s
        ring_mm[part] += size_mm * np.exp(-since_s / decay_s) * np.sin(2 * np.pi * ring_hz * since_s)
        if swing_s:
            part = canvas.part(start_s, start_s + swing_s)
            closed = ((canvas.time_s[part] - start_s) / swing_s).astype(np.float32)
            echo = 0.3 * strength * going[part] * np.sin(np.pi * closed) ** 2
            canvas.reflect(echo, canvas.between(100, 700) * closed**2, part)
    canvas.reflect(strength, going * ring_mm)


def clicks(canvas: Canvas, going: Wave) -> None:
    """Relays, spikes, and the steps of a supply whose load changes."""
    kicks = going * canvas.white() * (canvas.rng.random(canvas.size) < canvas.scale(0.01, 3) / canvas.rate_hz)
    steps = signal.lfilter([1], [1, -math.exp(-1 / canvas.rate_hz / canvas.scale(0.002, 20))], kicks)
    canvas.interfere(canvas.scale(3, 300) * steps.astype(np.float32))


def static(canvas: Canvas, going: Wave) -> None:
    """Bursts of electrical noise, from a radio or a brush motor."""
    length_s = canvas.scale(0.03, 8)
    bursts = going * canvas.bouts(
        (length_s / 2, 2 * length_s), (length_s, canvas.scale(1, 100) + 2 * length_s), 0.02
    )
    size, top_hz = canvas.scale(2, 200), canvas.scale(5, 400)
    if canvas.chance(0.35):  # a wideband jammer raises each channel's own noise
        canvas.electrical += size * bursts * np.array([canvas.white(), canvas.white()])
        return
    for _ in range(canvas.count(1, 2)):
        canvas.interfere(size * bursts * canvas.smooth(top_hz))


def other_radar(canvas: Canvas, going: Wave) -> Wave:
    """A neighbour's carrier drifts through ours. Returns a gate: 1 while its beat note can be heard."""
    heard, size = canvas.zeros(), canvas.scale(5, 2000)
    corner_hz, order = canvas.rate_hz * canvas.scale(0.15, 1), canvas.count(1, 3)
    for start_s, _ in canvas.bouts_s((1, 2), (8, 60)):
        sweep_hz_s = canvas.scale(30, 800) * canvas.pick([-1, 1])
        part = canvas.part(start_s - 25, start_s + 25)
        since_s = canvas.time_s[part] - start_s
        echo = size * going[part] / np.sqrt(1 + (sweep_hz_s * since_s / corner_hz) ** (2 * order))
        phase = np.pi * sweep_hz_s * since_s**2 + canvas.between(0, 6)
        heard[part] += canvas.beat_note(part, since_s, echo, phase)
    return heard


THINGS: dict[str, Callable[[Canvas, Wave], Wave | None]] = {
    thing.__name__: thing
    for thing in (
        *(curtain, plant, ceiling_fan, desk_fan, pendulum, motor),
        *(printer, rover, knocks, clicks, static, other_radar, generic),
    )
}
