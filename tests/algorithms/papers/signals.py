"""A chest whose breathing, heartbeat and beat times are all known."""

from dataclasses import dataclass

import numpy as np

from algorithms.epoch import RATE_HZ, Epoch


@dataclass
class Chest:
    beats_s: np.ndarray
    breathing: np.ndarray
    cardiac: np.ndarray
    displacement: np.ndarray


def chest(duration_s=90, rate_hz=RATE_HZ, breath_mm=2.0, noise_mm=0.002, delays_s=0.0):
    rng = np.random.default_rng(1)
    count = np.arange(int(duration_s / 0.8) + 2)
    beats_s = np.cumsum(0.85 + 0.03 * np.sin(0.9 * count)) - 0.5
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    peaks_s = beats_s + np.resize(delays_s, len(beats_s))
    cardiac = sum(0.3 * np.exp(-0.5 * ((times_s - peak_s) / 0.08) ** 2) for peak_s in peaks_s)
    cardiac -= cardiac.mean()
    phase = 2 * np.pi * 0.22 * times_s
    breathing = breath_mm * (np.sin(phase) + 0.15 * np.sin(2 * phase + 1))
    displacement = breathing + cardiac + rng.normal(0, noise_mm, len(times_s))
    return Chest(beats_s[beats_s < duration_s], breathing, cardiac, displacement)


def arc(phase_rad):
    return np.column_stack([3 + 2 * np.cos(phase_rad + 0.7), -1 + 2 * np.sin(phase_rad + 0.7)])


def epoch_of(displacement, start_s=0, length_s=60, sign=1, usable=None):
    part = displacement[start_s * RATE_HZ : (start_s + length_s) * RATE_HZ]
    usable = np.ones(len(part), bool) if usable is None else usable
    return Epoch(start_s, arc(0.3 * part), sign * part, usable, 7.2)
