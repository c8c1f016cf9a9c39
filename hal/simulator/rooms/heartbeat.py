"""A heart's rhythm, regular or not, and the motion of the chest wall that each beat makes."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from hal.simulator.noise import Floats
from hal.simulator.rooms.canvas import Canvas, Wave

_RHYTHMS = {"sinus": 72, "steady": 6, "premature": 9, "bigeminy": 5, "fibrillation": 8}
_SOUND_S, _LEAD_S = 1.0, 0.2  # a sound's waveform lasts so long, and begins so early
_TABLE_HZ = 2000  # a waveform is tabulated at least this finely


@dataclass(frozen=True)
class Heartbeats:
    wall_mm: Wave
    times_s: Floats  # where an ECG would have its R peaks


def draw_heartbeats(
    canvas: Canvas, bpm: float, rhythm: str | None, fullness: Wave, sharpness: float, twins: bool
) -> Heartbeats:
    """`sharpness` is a factor on the sounds, beside the slow pulse wave. `twins` are two sounds that look
    alike and lie evenly apart, as a heart's of twice the rate would."""
    rng = canvas.rng
    times_s = _rhythm_s(canvas, bpm, rhythm or canvas.weighted(_RHYTHMS), fullness)
    period_s = 60 / bpm
    filling = np.diff(times_s, prepend=times_s[0] - period_s) / period_s
    # A heart that has had less time to fill beats more weakly, and an early beat has a shape of its own.
    early = filling < 0.82
    sizes = np.clip(filling, 0.3, 1.3) ** canvas.between(0.3, 1.6)
    lungs = fullness[np.clip((times_s * canvas.rate_hz).astype(int), 0, canvas.size - 1)] - 0.4
    unlike, slope = canvas.scale(0.06, 0.6), canvas.between(1.3, 2.4)
    quick = min(1.0, (period_s / 0.8) ** 0.5)
    # In a quarter of chests the second burst is the heart filling, which can lie midway between two beats.
    lateness = float(
        np.interp(canvas.between(0, 1), [0, 0.75, 1], [0.27, 0.41, 0.54 * min(period_s, 1) ** 0.3])
    )
    ejection_s = lateness * period_s**0.5 * filling**0.15
    size_mm, own_shape = canvas.scale(0.015, 0.15), canvas.between(0, 1)
    # Some chests ring at one pitch, and a few show only the slow pulse wave.
    ring_hz = canvas.scale(6, 28) if canvas.chance(0.15) else None
    size_mm *= sharpness * canvas.pick([1, canvas.scale(0.02, 0.3)], [93, 7])
    since_s, fade = _table(canvas.rate_hz)

    wall_mm = canvas.zeros()
    sounds, likeness = [(0 * ejection_s, 1.0), (ejection_s, canvas.scale(0.2, 1.2))], 0.0
    if twins:
        midway_s = canvas.between(0.45, 0.55) * period_s * filling ** canvas.between(0.1, 0.6)
        sounds[1], likeness = (midway_s, canvas.between(0.6, 1.3)), canvas.between(0.3, 0.8)
    shapes = np.zeros(1, np.float32)
    for delay_s, loudness in sounds:
        own = np.array([_sound(canvas, slope, quick, ring_hz) for _ in range(4)], np.float32)
        shapes = own + likeness * (shapes - own) * shapes.any()
        weights = np.column_stack(
            [
                1 + unlike * (0.4 * rng.normal(size=len(lungs)) + rng.normal() * lungs) - own_shape * early,
                unlike * 2 * lungs,
                unlike * 0.7 * rng.normal(size=len(lungs)),
                own_shape * early + unlike * 0.7 * np.sin(times_s / canvas.scale(5, 60)),
            ]
        )
        jitter_s = canvas.scale(0.001, 0.008) * (rng.normal(size=len(lungs)) + lungs)
        _add(
            canvas,
            wall_mm,
            times_s + delay_s + jitter_s,
            shapes,
            size_mm * loudness * sizes[:, None] * weights,
        )
    rise = np.maximum(since_s - 0.03, 0) / (canvas.between(0.1, 0.24) * quick)
    power = canvas.between(2, 3.5)
    pulse = rise**power * np.exp(power * (1 - rise)) * fade
    pulses_mm = canvas.between(-0.4, 0.4) * sizes * (1 + 0.08 * rng.normal(size=len(sizes)))
    jitter_s = canvas.scale(0.001, 0.012) * rng.normal(size=len(sizes))
    _add(canvas, wall_mm, times_s + jitter_s, pulse[None].astype(np.float32), pulses_mm[:, None])
    if canvas.chance(0.2):  # each beat also sets off a quiver that is never twice the same
        swell, width_s = canvas.zeros(), canvas.between(0.06, 0.2) * quick
        _add(canvas, swell, times_s, np.exp(-(((since_s - 0.15) / width_s) ** 2))[None], sizes[:, None])
        quiver = canvas.rough(canvas.scale(3, 15), canvas.between(0.5, 2), 40)
        wall_mm = canvas.scale(0.1, 1) * wall_mm + canvas.scale(0.1, 0.8) * size_mm * swell * quiver
    return Heartbeats(wall_mm, times_s[(times_s >= 0) & (times_s < canvas.duration_s)])


def _rhythm_s(canvas: Canvas, bpm: float, kind: str, fullness: Wave) -> Floats:
    depth = min(1.0, (70 / bpm) ** 2) * (canvas.scale(0.03, 0.3) if kind == "steady" else 1)
    drive = canvas.scale(0.008, 0.05) * canvas.smooth(0.12) - canvas.scale(0.015, 0.18) * (fullness - 0.4)
    drive = depth * drive + canvas.scale(0.003, 0.06) * canvas.smooth(0.01)
    count = round((canvas.duration_s + 4) * bpm / 30)
    jitter = canvas.between(0.12, 0.26) if kind == "fibrillation" else depth * canvas.scale(0.004, 0.025)
    scatter, swings = (
        (jitter * canvas.rng.normal(size=count)).tolist(),
        np.clip(drive[::10], -0.25, 0.25).tolist(),
    )
    times_s = [-canvas.between(1, 2)]
    for chance in scatter:
        swing = swings[min(max(int(times_s[-1] * canvas.rate_hz / 10), 0), len(swings) - 1)]
        times_s.append(times_s[-1] + max(60 / bpm * 2.718 ** (swing + chance), 0.29))
    beats_s = np.array([at_s for at_s in times_s if at_s < canvas.duration_s + 1])
    if kind in ("premature", "bigeminy") and bpm < 120:
        share = canvas.scale(0.03, 0.4) if kind == "premature" else canvas.pick([1, 0.85])
        early = (canvas.rng.random(len(beats_s)) < share) & (np.arange(len(beats_s)) % 2 == 1)
        beats_s -= early * 60 / bpm * (canvas.between(0.2, 0.4) + 0.02 * canvas.rng.normal(size=len(beats_s)))
    return beats_s


@functools.lru_cache(maxsize=1)
def _table(rate_hz: int) -> tuple[Wave, Wave]:
    """The time since the beat, by phase and sample, and a window that ends a waveform smoothly."""
    phases = math.ceil(_TABLE_HZ / rate_hz)
    since_s = (np.arange(round(_SOUND_S * rate_hz)) + np.arange(phases)[:, None] / phases) / rate_hz - _LEAD_S
    inside = np.clip(np.minimum((since_s + _LEAD_S) / 0.15, (_SOUND_S - _LEAD_S - since_s) / 0.3), 0, 1)
    return since_s.astype(np.float32), (inside**3 * (10 + inside * (6 * inside - 15))).astype(np.float32)


def _sound(canvas: Canvas, slope: float, quick: float, ring_hz: float | None) -> Wave:
    """Wavelets from 2 to 35 Hz, whose size falls as this power of their pitch; or wavelets of one pitch."""
    (since_s, fade), rng = _table(canvas.rate_hz), canvas.rng
    pitch_hz = (ring_hz or 2.5 * 1.513 ** np.arange(7)) * np.exp(0.2 * rng.normal(size=7))
    delay_s = quick * (0.06 + rng.uniform(-0.2, 0.9, 7) * (0.03 + 0.5 / pitch_hz))
    widths, phases = rng.uniform([[0.3], [0.0]], [[0.8], [6.3]], (2, 7))
    sizes = np.exp(0.5 * rng.normal(size=7)) * (2.5 / pitch_hz) ** (0.8 if ring_hz else slope)
    pitch_hz, delay_s, widths, phases, sizes = np.array(
        [pitch_hz, delay_s, widths, phases, sizes], np.float32
    )[..., None, None]
    cycles = (since_s - delay_s) * pitch_hz
    wavelets = np.exp(-np.minimum(0.5 * (cycles / widths) ** 2, 30)) * np.cos(6.283 * cycles + phases)
    return np.asarray((sizes * wavelets).sum(axis=0) * fade)


def _add(canvas: Canvas, wave: Wave, times_s: Floats, shapes: Wave, weights: Floats) -> None:
    """Add each beat's mixture of the shapes, which are tabulated by phase and sample."""
    phases = shapes.shape[1]
    first, phase = np.divmod(np.rint((_LEAD_S - times_s) * canvas.rate_hz * phases).astype(int), phases)
    rows = np.einsum("sbn,bs->bn", shapes[:, phase], weights.astype(np.float32))
    samples = np.clip(np.arange(shapes.shape[2]) - first[:, None], -1, canvas.size) + 1
    wave += np.bincount(samples.ravel(), rows.ravel(), canvas.size + 2)[1:-1].astype(np.float32)
