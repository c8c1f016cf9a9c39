"""A radar and its electronics, drawn at random."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from hal.simulator.noise import Floats
from hal.simulator.rooms.canvas import Canvas, Dice, Wave

_LEAST_CANVAS_HZ = 100  # a heartbeat needs it, whatever the source's rate
_CARRIERS_GHZ = {24.0: 40, 2.4: 16, 10.525: 10, 60.5: 16, 7.3: 7, 77.0: 3, 0.0: 8}  # 0 is any other


@dataclass(frozen=True)
class Receiver:
    carrier_ghz: float
    rate_hz: int
    channels: int
    ranged: bool  # one range of a pulsed or FMCW radar, which a walker passes through
    low_pass_hz: float  # of the amplifier; infinite where there is none
    high_pass_hz: float  # 0 with DC coupling
    noise: float  # RMS at 250 Hz, beside the echo of a chest at 1 m
    hum: float | None = None  # in units of the noise; None is drawn
    stalls_every_s: float | None = None  # a logger that loses a few samples whenever it writes

    @classmethod
    def draw(cls, dice: Dice, for_walkers: bool = False) -> "Receiver":
        """One `for_walkers` is a module on a sound card, which passes nothing of a sitter."""
        if for_walkers:
            rate_hz, carrier_ghz = dice.count(400, 600), dice.pick([24.0, 10.525], [3, 1])
            low_pass_hz = dice.pick([math.inf, dice.scale(60, 600)])
            return cls(carrier_ghz, rate_hz, 1, False, low_pass_hz, dice.scale(2, 25), dice.scale(1e-4, 5e-3))
        carrier_ghz = dice.weighted(_CARRIERS_GHZ) or dice.scale(1, 125)
        ranged = dice.chance(0.75 if carrier_ghz > 40 or carrier_ghz == 7.3 else 0.06)
        if ranged:
            rate_hz = dice.pick([20, round(dice.scale(20, 100))])
        else:
            usual_hz = 100 if carrier_ghz < 4 else 250
            rate_hz = dice.pick([usual_hz, round(dice.scale(50, 300)), dice.count(300, 600)], [5, 3, 2])
        noise_mm = dice.scale(0.0005, 0.008) if dice.chance(0.7) else dice.scale(0.005, 0.05)
        return cls(
            carrier_ghz,
            rate_hz,
            channels=1 if not ranged and dice.chance(0.7 if carrier_ghz == 10.525 else 0.17) else 2,
            ranged=ranged,
            low_pass_hz=math.inf if ranged or dice.chance(0.3) else rate_hz * dice.scale(0.08, 0.6),
            high_pass_hz=dice.scale(0.03, 1.6)
            if dice.chance(0.1 if ranged or carrier_ghz < 4 else 0.5)
            else 0,
            noise=noise_mm * min(carrier_ghz, 40) / 24,
        )

    def canvas(self, rng: np.random.Generator, duration_s: int) -> Canvas:
        rate_hz = self.rate_hz * math.ceil(_LEAST_CANVAS_HZ / self.rate_hz)
        return Canvas(rng, duration_s, rate_hz, self.carrier_ghz, max(self.low_pass_hz, rate_hz / 2))

    def sample(self, canvas: Canvas) -> Floats:
        """The converter's samples, one channel a column, with NaN where they were lost."""
        skew = math.radians(canvas.between(-15, 15))
        mixing = [[1, 0], canvas.between(0.8, 1.2) * np.array([math.sin(skew), math.cos(skew)])]
        echo = np.array(mixing, np.float32) @ canvas.echo
        if canvas.chance(0.15):  # the oscillator's own noise, which grows with the echo
            echo += (
                canvas.scale(0.002, 0.04) * canvas.white() * echo[::-1] * np.array([[1], [-1]], np.float32)
            )
        noise = np.array([self._noise(canvas) for _ in "iq"])
        if canvas.chance(0.1):
            noise[canvas.count(0, 1)] *= canvas.scale(2, 15)
        noise += canvas.electrical
        if self.hum or canvas.chance(0.3):
            noise += np.outer(canvas.rng.normal(size=2), _hum(canvas, self.hum))
        filtered_share = canvas.pick([0, 0.9, 0.99], [5, 1, 1])  # of the noise arises before the amplifier
        iq = echo + (self.noise * filtered_share) * noise
        iq -= iq[:, :1]
        if self.low_pass_hz < 0.45 * canvas.rate_hz:
            iq = signal.lfilter(*signal.butter(canvas.count(1, 3), self.low_pass_hz, fs=canvas.rate_hz), iq)
        iq = iq + (self.noise * (1 - filtered_share)) * noise
        if self.high_pass_hz:
            order = canvas.pick([1, 2], [4, 1]) * canvas.count(1, 1 + (self.high_pass_hz > 2))
            iq = signal.lfilter(
                *signal.butter(order, self.high_pass_hz, "high", fs=canvas.rate_hz), iq - iq[:, :1]
            )
        rows = iq[: self.channels, :: canvas.rate_hz // self.rate_hz].T.astype(np.float64)
        return self._converted(canvas, rows)

    def _noise(self, canvas: Canvas) -> Wave:
        """White, with flicker and a drift."""
        noise = canvas.white() * math.sqrt(canvas.rate_hz / 250)
        corner_hz, slope = canvas.scale(0.1, 60), canvas.between(-0.1, 0.35)
        for hz in (0.05, 0.2, 0.8, 3.2, 12.8, 51.2):
            noise += math.sqrt(corner_hz / 90) * (corner_hz / hz) ** slope * canvas.smooth(hz)
        return noise + min(canvas.scale(1, 300), 0.1 / self.noise) * canvas.smooth(canvas.scale(0.002, 0.015))

    def _converted(self, dice: Dice, rows: Floats) -> Floats:
        if dice.chance(0.12):
            share = dice.pick([dice.scale(0.2, 1), dice.scale(0.01, 0.2)], [5, 1])
            limit = max(float(np.abs(rows).max()) * share, 300 * self.noise)
            rows = np.clip(rows, -limit, limit)
        if dice.chance(0.3):
            step = self.noise * dice.scale(0.3, 2.5) * math.sqrt(self.rate_hz / 250)
            rows = np.rint(rows / step) * step
        if dice.chance(0.06):
            frame = max(round(dice.scale(0.01, 0.1) * self.rate_hz), 1)
            lost = dice.rng.random(len(rows) // frame + 1) < dice.scale(0.002, 0.04)
            rows[np.repeat(lost, frame)[: len(rows)]] = np.nan
        if dice.chance(0.06):
            first = dice.count(0, len(rows))
            rows[first : first + round(dice.scale(0.3, 4) * self.rate_hz)] = np.nan
        if self.stalls_every_s:
            every = round(self.stalls_every_s * self.rate_hz)
            for first in range(dice.count(0, every), len(rows), every):
                rows[first : first + dice.count(1, 4)] = np.nan
        return rows


def _hum(canvas: Canvas, size: float | None) -> Wave:
    """Mains and its harmonics, which alias."""
    angle = canvas.angle(canvas.pick([50, 60]), canvas.scale(5e-5, 6e-4), 0.02)
    size = size or canvas.scale(0.3, 60)
    hum = size * np.sin(angle)
    for harmonic in (2, 3, canvas.count(4, 9)):
        hum += size * canvas.scale(0.01, 1) / harmonic * np.sin(harmonic * angle + canvas.between(0, 6))
    return hum
