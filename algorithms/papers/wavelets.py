"""Multiresolution analysis by the maximal overlap discrete wavelet transform, for any signal length.

The papers do not name their wavelet. This is the 8-tap Daubechies family, sym4 or db4: a level's
reconstruction depends only on the filter's squared gain, which the two share. Analysis followed by
synthesis is a zero-phase circular filter, so it is applied here as one product of spectra.
"""

from collections.abc import Iterable
from math import comb

import numpy as np

from algorithms.epoch import Floats

VANISHING_MOMENTS = 4


def level_band_hz(level: int, rate_hz: float) -> tuple[float, float]:
    """The octave that a level nominally holds."""
    return rate_hz / 2 ** (level + 1), rate_hz / 2**level


def reconstruct(signal: Floats, levels: Iterable[int], *, periodic: bool = False) -> Floats:
    """The sum of the details at `levels`, counted from 1 at the highest octave.

    The signal is mirrored at its ends, unless `periodic` asks for the textbook wrap-around.
    """
    extended = signal if periodic else np.concatenate([signal, signal[::-1]])
    cycles_per_sample = np.fft.rfftfreq(len(extended)).astype(np.float64)
    gain = sum(_smooth_gain(cycles_per_sample, j - 1) - _smooth_gain(cycles_per_sample, j) for j in levels)
    return np.fft.irfft(np.fft.rfft(extended) * gain, len(extended))[: len(signal)]


def _smooth_gain(cycles_per_sample: Floats, level: int) -> Floats:
    """The squared gain of the scaling filters of levels 1 to `level` in cascade."""
    gain = np.ones_like(cycles_per_sample)
    for stage in range(level):
        sine2 = np.sin(np.pi * 2**stage * cycles_per_sample) ** 2
        series = sum(comb(VANISHING_MOMENTS - 1 + k, k) * sine2**k for k in range(VANISHING_MOMENTS))
        gain *= (1 - sine2) ** VANISHING_MOMENTS * series
    return gain
