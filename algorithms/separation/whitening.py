"""Shape the cardiac path for matching: a flat spectrum, an even level, and the envelopes of three bands."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import (
    changes,
    fft_size,
    frequencies_hz,
    high_pass,
    levelled,
    low_pass,
    mean,
    median,
    moving_mean,
    power_of,
    runs,
    smoothed,
)
from algorithms.epoch import HEART_BAND_FROM_HZ, RATE_HZ, Complexes, Floats, Mask

ENVELOPE_RATE_HZ = RATE_HZ // 2
# Shorter than a beat: a finer spectrum would resolve the heart's harmonics, and flatten them away.
_SEGMENT = 64
_TAPER = np.hanning(_SEGMENT)
_FREQUENCY_HZ = frequencies_hz(2 * _SEGMENT)
_SECOND_DIFFERENCE_GAIN = (2 * np.sin(np.pi * _FREQUENCY_HZ / RATE_HZ)) ** 4 + 1e-12
_FADE = 0.3  # how firmly a band that is mostly white noise is turned down
_NOISE_BAND_FROM_HZ = 20.0  # a slower source has no band above the heart from which to read the noise
_BAND_EDGES_HZ = (3.0, 6.0, 10.0)
_QUICK_SHARE = 0.8  # of the swings of the short-term level is divided out
_ENVELOPE_TREND = 31
_ENVELOPE_LEVEL = 75


@dataclass(frozen=True)
class Waves:
    """All have a level of about 1, and are zero where unusable."""

    wave: Complexes  # along the bearing, and across it
    envelopes: Floats  # one band a row, at half the rate; they need no bearing at all
    loudness: Floats  # the wave's short-term power, before it was levelled
    one_channel: bool


def whiten(
    cardiac: Complexes, usable: Mask, bandwidth_hz: float, highest_hz: float = math.inf
) -> Waves | None:
    """None where nothing is usable."""
    if not usable.any():
        return None
    # The second difference's spectrum is level enough to cut into pieces without leakage.
    acceleration = np.zeros(len(usable), complex)
    acceleration[1:-1] = changes(changes(cardiac))[2:] * (usable[:-2] & usable[1:-1] & usable[2:])
    # A jolt, or a jump of phase where echoes cancel, would ring through the filter for longer than it lasts.
    loudness = smoothed(power_of(acceleration), 15)
    acceleration *= 1 / np.sqrt(1 + loudness / (3 * median(loudness[usable][::5]) + 1e-300))
    gain = _flattening_gain(acceleration, usable, bandwidth_hz)
    if gain is None:
        return None
    if highest_hz < bandwidth_hz:
        gain *= low_pass(_FREQUENCY_HZ, highest_hz, 16)
    size = fft_size(len(usable) + RATE_HZ)
    frequency_hz, octaves = _bands(size)
    spectrum = np.fft.fft(acceleration, size) * np.interp(frequency_hz, _FREQUENCY_HZ, gain)
    wave = np.fft.ifft(spectrum)[: len(usable)] * usable

    # Lessening the swings of the short-term level keeps one jolt from outweighing a whole beat.
    energy = power_of(wave)
    energy += 1e-6 * mean(energy)
    slow = moving_mean(energy, 2 * RATE_HZ) / np.maximum(moving_mean(usable.astype(float), 2 * RATE_HZ), 0.1)
    loudness = smoothed(energy, 20)
    wave *= (slow / loudness).astype(np.float32) ** np.float32(_QUICK_SHARE / 2) / np.sqrt(slow)
    one_channel = bool(np.abs(wave.imag).max() < 1e-3)
    return Waves(wave, _envelopes(spectrum * octaves, usable[::2]), loudness, one_channel)


def _flattening_gain(acceleration: Complexes, usable: Mask, bandwidth_hz: float) -> Floats | None:
    starts = np.arange(0, len(usable) - _SEGMENT + 1, _SEGMENT * 3 // 4)
    for start, stop in runs(~usable).tolist():
        starts = starts[(starts <= start - _SEGMENT) | (starts >= stop)]
    segments = acceleration.take(starts[:, None] + np.arange(_SEGMENT)) * _TAPER
    if not segments.any():
        return None
    both = power_of(np.fft.fft(segments, 2 * _SEGMENT)).T
    bins = np.arange(_SEGMENT + 1)
    powers = both.take(bins, axis=0) + both.take(-bins, axis=0)
    powers.sort()
    power = powers[:, len(starts) // 2] + 1e-9 * powers[:, -1].max()
    gain = _passband(bandwidth_hz) / np.sqrt(power)
    if bandwidth_hz > _NOISE_BAND_FROM_HZ:
        top = (0.68 * bandwidth_hz < _FREQUENCY_HZ) & (bandwidth_hz >= _FREQUENCY_HZ)
        noise = median((power / _SECOND_DIFFERENCE_GAIN)[top]) * _SECOND_DIFFERENCE_GAIN
        gain *= np.clip(1 - noise / power, 0.03, 1) ** _FADE
    return np.asarray(gain)


@functools.lru_cache(maxsize=1)
def _passband(bandwidth_hz: float) -> Floats:
    gain = high_pass(_FREQUENCY_HZ, HEART_BAND_FROM_HZ) * low_pass(_FREQUENCY_HZ, bandwidth_hz, 16)
    gain[1.15 * bandwidth_hz < _FREQUENCY_HZ] = 0  # only the resampler's images lie there
    return gain


@functools.lru_cache(maxsize=1)
def _bands(size: int) -> tuple[Floats, Floats]:
    """For a complex transform: each frequency's size, and the envelopes' bands."""
    frequency_hz = np.abs(np.fft.fftfreq(size, 1 / RATE_HZ))
    bands = np.diff([low_pass(frequency_hz, edge_hz, 6) for edge_hz in _BAND_EDGES_HZ], axis=0, append=1)
    return frequency_hz, bands


def _envelopes(spectra: Complexes, usable: Mask) -> Floats:
    # Each half of a band's spectrum is an analytic signal, whose power has no ripple.
    halves = np.fft.ifft(spectra.reshape(len(spectra), 2, -1))[..., : len(usable)]
    powers = power_of(halves)
    sizes = np.sqrt(powers[:, 0] + powers[:, 1]) * usable
    trends = smoothed(np.concatenate([sizes, usable[None]]), _ENVELOPE_TREND)
    share = np.maximum(trends[-1], 0.1)
    swings = smoothed(sizes - trends[:-1] / share, 2) * usable
    return np.asarray(levelled(swings, _ENVELOPE_LEVEL) * np.sqrt(share))
