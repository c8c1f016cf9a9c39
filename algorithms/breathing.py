"""Count breaths in the displacement."""

from dataclasses import dataclass

import numpy as np

from algorithms.dsp import median, quantile, runs, smoothed
from algorithms.epoch import RATE_HZ, Epoch, Floats

MIN_CLEAN_S = 20
MIN_BREATHS = 3
LONGEST_BREATH_S = 20.0
_STRIDE = 10
SWING = 0.3


def find_breaths(epoch: Epoch) -> Floats:
    """The start and end of each whole breath in the usable stretches, one breath a row."""
    wave = (smoothed(epoch.displacement, 0.9, 8) - smoothed(epoch.displacement, 0.04, 2))[::_STRIDE]
    usable = epoch.usable[::_STRIDE]
    if usable.sum() < 10:
        return np.zeros((0, 2))
    depth = quantile(wave[usable], 0.95) - quantile(wave[usable], 0.05)
    breaths = []
    for start, stop in runs(usable):
        marks = _marks(wave[start:stop], SWING * depth) + start
        breaths += list(zip(marks[:-1], marks[1:], strict=True))
    found = epoch.start_s + np.array(breaths, float).reshape(-1, 2) * _STRIDE / RATE_HZ
    return found


def _marks(wave: Floats, swing: float) -> Floats:
    values = wave.tolist()
    turns: list[int] = []
    low = high = 0
    rising = None
    for k, value in enumerate(values):
        if value > values[high]:
            high = k
        if value < values[low]:
            low = k
        if rising is not False and value < values[high] - swing:
            turns.append(high)
            rising, low = False, k
        elif rising is not True and value > values[low] + swing:
            turns.append(low)
            rising, high = True, k
    return np.array(turns[1::2], float)


def breath_rate_bpm(breaths_s: Floats, end_s: float) -> float | None:
    lengths_s = breaths_s[:, 1] - breaths_s[:, 0]
    lengths_s = lengths_s[lengths_s <= LONGEST_BREATH_S]
    if len(lengths_s) < MIN_BREATHS or lengths_s.sum() < MIN_CLEAN_S or breaths_s[-1, 1] < end_s - 20:
        return None
    return 60 / float(lengths_s.mean())
