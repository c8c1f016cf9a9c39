"""One room's clock, its random signals, and the sum of its echoes."""

import bisect
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hal.simulator.front_end import LIGHT_MM_GHZ
from hal.simulator.noise import Floats

# Of float32, which makes a sine ten times as quick. It has digits enough while ranges count from the seat.
Wave = NDArray[Any]
_Choice = TypeVar("_Choice")


class Dice:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.rng.random()

    def scale(self, low: float, high: float) -> float:
        """Log-uniform."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def count(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def pick(self, choices: Sequence[_Choice], weights: Sequence[float] | None = None) -> _Choice:
        totals = list(itertools.accumulate(weights or [1] * len(choices)))
        return choices[bisect.bisect(totals, self.rng.random() * totals[-1])]

    def weighted(self, shares: Mapping[_Choice, float]) -> _Choice:
        return self.pick(list(shares), list(shares.values()))


class Canvas(Dice):
    """An echo of strength 1 is that of a chest at 1 m."""

    def __init__(
        self, rng: np.random.Generator, duration_s: int, rate_hz: int, carrier_ghz: float, passband_hz: float
    ) -> None:
        """The receiver weakens what is shifted beyond `passband_hz` before it can alias."""
        super().__init__(rng)
        self.duration_s, self.rate_hz, self.size = duration_s, rate_hz, duration_s * rate_hz
        self.time_s = np.arange(self.size) / rate_hz
        self.rad_per_mm = 4 * math.pi * carrier_ghz / LIGHT_MM_GHZ
        self._passband_rad = 2 * math.pi * passband_hz / rate_hz
        self.echo = np.zeros((2, self.size), np.float32)
        self.electrical = np.zeros((2, self.size), np.float32)  # in units of the receiver's noise

    def zeros(self) -> Wave:
        return np.zeros(self.size, np.float32)

    def white(self) -> Wave:
        return self.rng.standard_normal(self.size, np.float32)

    def smooth(self, top_hz: float) -> Wave:
        """Noise of unit RMS with little power above this frequency: a cubic spline through random knots."""
        hop = max(round(self.rate_hz / top_hz / 2.5), 1)
        knots = self.rng.standard_normal(self.size // hop + 5, np.float32)
        around = np.ndarray((len(knots) - 3, 4), knots.dtype, knots, strides=2 * knots.strides)
        first = self.count(0, hop - 1)
        return np.asarray((around.copy() @ _spline_basis(hop)).ravel()[first : first + self.size])

    def rough(self, knee_hz: float, slope: float, top_hz: float = 30.0) -> Wave:
        """Like `smooth`, but above the knee its amplitude falls only as this power of frequency."""
        total, hz = self.smooth(knee_hz), 2.5 * knee_hz
        while hz < min(top_hz, self.rate_hz / 2):
            total += (knee_hz / hz) ** slope * self.smooth(hz)
            hz *= 2.5
        return total

    def gusts(self, depth: float, top_hz: float) -> Wave:
        """A positive level that wanders about 1."""
        return np.exp(depth * self.smooth(top_hz))

    def angle(self, hz: float, wander: float = 0.0, wander_hz: float = 0.1) -> Wave:
        """The phase of a rotation whose pace wanders by this share."""
        turns = hz * self.time_s + self.rng.random()
        if wander:
            turns += np.cumsum(self.smooth(wander_hz), dtype=np.float64) * (wander * hz / self.rate_hz)
        return (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)

    def resonance(self, hz: float, width: float) -> Wave:
        """Noise of unit RMS in a band that is this share of its frequency wide."""
        angle = self.angle(hz)
        return np.asarray(self.smooth(width * hz) * np.cos(angle) + self.smooth(width * hz) * np.sin(angle))

    def band(self, low_hz: float, high_hz: float, slope: float) -> Wave:
        """Noise of unit RMS whose amplitude falls as this power of frequency on both sides of a band."""
        size = fft.next_fast_len(self.size, real=True)
        hz = np.arange(1, min(size // 2, round(60 * high_hz * size / self.rate_hz)) + 1) * (
            self.rate_hz / size
        )
        shape = ((1 + (hz / high_hz) ** (2 * slope)) * (1 + (low_hz / hz) ** (2 * slope))) ** -0.5
        spectrum = np.append(0, shape * self.rng.standard_normal(2 * len(hz)).view(complex)).astype(
            np.complex64
        )
        wave: Wave = fft.irfft(spectrum, size)[: self.size]
        return np.asarray(wave / wave.std())

    def driven(self, hz: float, width: float) -> Wave:
        """What a draught makes of something that has a pace of its own, damped little or much."""
        if self.chance(0.45):
            return self.resonance(hz, width)
        spread = self.scale(1.02, 2.5)
        return self.band(hz / spread, hz * spread, self.between(2, 6))

    def strokes(self, angle: Wave) -> Wave:
        """To and fro, as by a crank or at an even speed."""
        sharpness = self.between(0.1, 0.98)
        swing = np.sin(angle + self.between(0, 0.3) * np.sin(angle))
        return np.arcsin(sharpness * swing) / math.asin(sharpness)

    def part(self, start_s: float, end_s: float) -> slice:
        first, last = (min(max(round(at_s * self.rate_hz), 0), self.size) for at_s in (start_s, end_s))
        return slice(first, last)

    def during(self, spans_s: Sequence[tuple[float, float]], edge_s: float = 0.4) -> Wave:
        """1 within the spans, with smooth edges inside them."""
        gate = self.zeros()
        for start_s, end_s in spans_s:
            part = self.part(start_s, end_s)
            inside_s = np.minimum(self.time_s[part] - start_s, end_s - self.time_s[part])
            ramp = np.clip(inside_s / min(edge_s, (end_s - start_s) / 2), 0, 1)
            gate[part] = np.maximum(gate[part], ramp**3 * (10 + ramp * (6 * ramp - 15)))
        return gate

    def bouts_s(self, on_s: tuple[float, float], off_s: tuple[float, float]) -> list[tuple[float, float]]:
        """Spans of such lengths with such pauses, already under way at the start."""
        spans_s, at_s = [], -self.between(0, on_s[1] + off_s[1])
        while at_s < self.duration_s:
            spans_s.append((at_s, at_s + self.scale(*on_s)))
            at_s = spans_s[-1][1] + self.scale(*off_s)
        return [span for span in spans_s if span[1] > 0]

    def bouts(self, on_s: tuple[float, float], off_s: tuple[float, float], edge_s: float = 0.4) -> Wave:
        return self.during(self.bouts_s(on_s, off_s), edge_s)

    def settling(self, gate: Wave) -> Wave:
        """A level of about unit size that takes a new value each time the gate is open."""
        bout = np.cumsum(np.diff(gate > 0, prepend=False) & (gate > 0))
        levels = self.rng.standard_normal(bout[-1] + 1)
        steps = np.diff(levels, prepend=levels[0]) / (np.bincount(bout, gate) + 1e-9)
        return np.cumsum(gate * steps[bout]).astype(np.float32)

    def delayed(self, wave: Wave, delay_s: float) -> Wave:
        count = round(delay_s * self.rate_hz)
        return np.concatenate([np.full(count, wave[0]), wave[: self.size - count]])

    def reflect(self, strength: Wave | float, range_mm: Wave, part: slice = slice(None)) -> None:
        """Add an echo. The arrays cover `part` alone."""
        phase = range_mm * self.rad_per_mm + self.between(0, 2 * math.pi)
        if math.isfinite(self._passband_rad) and len(phase) > 1:
            shift = np.square(np.gradient(phase) / self._passband_rad)
            strength = strength / np.sqrt(1 + shift * shift)
        self.echo[0, part] += strength * np.cos(phase)
        self.echo[1, part] += strength * np.sin(phase)

    def interfere(self, wave: Wave) -> None:
        """Add a signal that enters the electronics, and so lies along one line in I/Q."""
        bearing = self.between(0, 2 * math.pi)
        self.electrical[0] += math.cos(bearing) * wave
        self.electrical[1] += math.sin(bearing) * wave

    def beat_note(self, part: slice, since_s: Floats, size: Floats, phase: Floats) -> Floats:
        """Add a tone that passes through I and Q. Returns 1 where it can be heard, near its loudest."""
        self.electrical[:, part] += size * np.array([np.cos(phase), np.sin(phase)])
        return np.asarray((size > 3) & (np.abs(since_s - 0.5) < 1.5), float)


@functools.lru_cache(maxsize=2048)
def _spline_basis(hop: int) -> Wave:
    x = np.arange(hop, dtype=np.float32) / hop
    y = 1 - x
    return np.array([y * y * y, 4 + x * x * (3 * x - 6), 4 + y * y * (3 * y - 6), x * x * x]) / 4.155
