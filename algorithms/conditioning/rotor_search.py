"""Find the time after which a ceiling fan repeats, in the bands where it outshines a body."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from algorithms.dsp import (
    hann,
    high_pass,
    local_maxima,
    low_pass,
    power_of,
    smoothed,
    spread,
)
from algorithms.epoch import RATE_HZ, Complexes, Floats

SLOW_FAN_HZ = 0.62  # it turns at a breath's pace, and its blades pass at a heart's
_LOW_CARRIER_GHZ = 15.0
_TURN_LIMITS_S = (0.3, 3.5)  # a quicker fan is followed over several turns
SEARCHED = 1536  # the newest samples
_REPEATS = 0.25  # the correlation from one turn to the next, in the band
_STANDS_OUT = 3.3  # over the other lags; a few pure tones repeat at many, and are lines
_ALSO = 0.3  # of the best correlation shows at every turn on the way
FINE = 4  # lags to a sample


class Band(NamedTuple):
    """Where fans up to some pace are sought."""

    low_hz: float
    high_hz: float
    quickest_hz: float = math.inf


def _bands(bandwidth_hz: float, carrier_ghz: float) -> list[Band]:
    """Under the upper band a body outshines most fans, and over it they alias.

    At a low carrier a slow fan's blades do not reach it, and a breath does not reach the lower one.
    """
    upper = Band(0.3 * bandwidth_hz, 0.8 * bandwidth_hz)
    lower = Band(3.0, 13.0, SLOW_FAN_HZ)
    return [lower, upper] if carrier_ghz < _LOW_CARRIER_GHZ and lower.high_hz < upper.high_hz else [upper]


def flattening_gain(spectrum: Complexes) -> Floats:
    """The gain that levels a spectrum, over a width that holds several of a fan's lines."""
    level = np.fft.ifftshift(smoothed(np.fft.fftshift(power_of(spectrum)), len(spectrum) // 30))
    return np.asarray((level + (1e-9 * level.mean() + 1e-300)) ** -0.5)


@functools.lru_cache(maxsize=4)
def band_gain(size: int, band: Band) -> Floats:
    frequency_hz = np.abs(np.fft.fftfreq(size, 1 / RATE_HZ))
    return high_pass(frequency_hz, band.low_hz, 6) * low_pass(frequency_hz, band.high_hz, 12)


def repeats(
    acceleration: Complexes, bandwidth_hz: float, carrier_ghz: float
) -> Iterator[tuple[Band, float, float]]:
    """Each band in which a fan may turn, the samples after which it repeats best, and its turns a second."""
    size, acceleration = 2048, acceleration[-SEARCHED:]
    spectrum = np.fft.fft(acceleration * hann(len(acceleration)) ** 0.5, size)
    power = power_of(spectrum) * flattening_gain(spectrum) ** 2
    for band in _bands(bandwidth_hz, carrier_ghz):
        if repeat := _repeat(power * band_gain(size, band) ** 2):
            turn, true_turns = repeat
            if (pace_hz := true_turns * RATE_HZ / turn) < band.quickest_hz:
                yield band, turn, pace_hz


def _repeat(power: Floats) -> tuple[float, int] | None:
    """The samples after which the fan repeats best, and its turns in that time.

    What has aliased repeats only when the turns add up to whole samples, so those are followed as one.
    """
    size = len(power)
    likeness = np.fft.irfft(power[: size // 2 + 1] + power[-np.arange(size // 2 + 1)], FINE * size)
    low, high = (round(limit_s * RATE_HZ * FINE) for limit_s in _TURN_LIMITS_S)
    peaks = local_maxima(likeness[low:high]) + low
    if not len(peaks) or likeness[peaks].max() < max(
        _REPEATS * likeness[0], _STANDS_OUT * spread(likeness[low:high])
    ):
        return None
    best = int(peaks[likeness[peaks].argmax()])
    turns = max(
        count
        for count in range(1, best // low + 1)
        if likeness[np.rint(np.arange(1, count + 1) * best / count).astype(int)].min()
        > _ALSO * likeness[best]
    )
    return best / FINE, turns
