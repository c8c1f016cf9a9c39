"""Recognise a fan that cannot be cancelled, by the flashes of its blades."""

import numpy as np

from algorithms.conditioning.rotor_search import SEARCHED
from algorithms.dsp import high_pass, local_maxima, power_of, smoothed, vertex
from algorithms.epoch import HEART_RANGE_BPM, RATE_HZ, Complexes, Floats, Mask

FLASH_BAND_FROM_HZ = 22.0  # what a fan aliases into the band above this is not cancelled
_FLASHES_REPEAT = 0.35
_FLASHES_LAST = 0.7  # of that correlation is left at every later flash


def find_flashes(points: Complexes, usable: Mask, bandwidth_hz: float, expected: bool) -> float | None:
    """Flashes a second of a fan that cannot be cancelled, because its blades' Doppler shift has aliased.

    Only its loudness repeats then. It does so in the top band, and over many turns as well as over one.
    So can a steady heart's. So at a heart's pace it is a fan only where one is `expected`: the room is
    empty, or a fan is known already.
    """
    if bandwidth_hz < FLASH_BAND_FROM_HZ + 5 or len(points) < SEARCHED or not usable[-SEARCHED:].all():
        return None
    size = 2048
    spectrum = np.fft.fft(np.diff(points[-SEARCHED:], 4), size)
    frequency_hz = np.abs(np.fft.fftfreq(size, 1 / RATE_HZ))
    loudness = np.abs(np.fft.ifft(spectrum * high_pass(frequency_hz, FLASH_BAND_FROM_HZ, 12))[: SEARCHED - 4])
    loudness -= smoothed(loudness, RATE_HZ)
    likeness = np.fft.irfft(power_of(np.fft.rfft(loudness, 2 * size)))[: SEARCHED // 2]
    likeness /= (likeness[0] + 1e-300) * (1 - np.arange(len(likeness)) / len(loudness))
    peaks = local_maxima(likeness)
    near = peaks[(peaks > 8) & (peaks < 2 * RATE_HZ)]
    if not len(near) or likeness[near].max() < _FLASHES_REPEAT:
        return None
    for first in near[likeness[near] > 0.8 * likeness[near].max()].tolist():
        if flashes_hz := _lasting_hz(likeness, first):
            return flashes_hz if expected or flashes_hz > HEART_RANGE_BPM[1] / 60 else None
    return None


def _lasting_hz(likeness: Floats, first: int) -> float | None:
    """The pace of the peak at this lag, if it comes again at every multiple."""
    period, flashes = float(vertex(likeness, np.array([first]))[0][0]), 1
    while (flashes + 2) * period < len(likeness) - 20:
        flashes += 1
        lags = round(flashes * period) + np.arange(-2, 3)
        if likeness[lags].max() < _FLASHES_LAST * likeness[first]:
            return None
        period = (period + int(lags[likeness[lags].argmax()]) / flashes) / 2
    return RATE_HZ / period
