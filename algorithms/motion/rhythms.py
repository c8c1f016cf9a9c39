"""What the last half minute shows: its spectrum, how it repeats, and its waves themselves."""

import functools

import numpy as np

from algorithms.conditioning.balance import balanced
from algorithms.dsp import as_complex, decibels, hann, median, power_of, smoothed, velocity
from algorithms.epoch import RATE_HZ, Floats, Indices, Mask
from algorithms.motion.repeats import SIZE, loudness_rhythms, slow_rhythms

_SEEN = 30 * RATE_HZ
_BAND_EDGES_HZ = (0.03, 0.09, 0.18, 0.33, 0.6, 1, 1.7, 3, 6, 12, 22, 37)
_FINE_EDGES = np.array(
    sorted({round(edge) for edge in np.geomspace(2, _BAND_EDGES_HZ[-1] * SIZE / RATE_HZ, 44)})
)
_FRAME = 40  # samples
_FRAMES = 71  # halves three times over into threes that overlap by one


def measure_rhythms(iq: Floats, intact: Mask, bandwidth_hz: float) -> tuple[Floats, Floats]:
    """Of the conditioned signal: one row of measures, and its waves, one frame a row.

    Each is about -2 to 4, and all are 0 where nothing was seen.
    """
    iq, intact = iq[-_SEEN:], intact[-_SEEN:]
    slope = velocity(as_complex(balanced(iq, intact)), intact)
    if np.count_nonzero(intact[::10]) < 30 or not slope.any():
        return no_rhythms()
    slope = (slope - slope.sum() / np.count_nonzero(intact)) * intact
    slope *= 1 / (np.abs(slope).max() + 1e-300)
    # A walk that is over must not drown what has moved since.
    power = smoothed(power_of(slope), 3 * RATE_HZ)[::10] + 1e-30
    seen = power[intact[::10]]
    gains = np.sqrt(np.minimum(4 * min(median(seen), median(seen[-80:])) / power, 1))
    slope *= np.interp(np.arange(len(slope)), np.arange(0, len(slope), 10), gains)
    spectrum, tapered = np.fft.fft(slope * _tapers(len(slope)), SIZE)
    slow, slow_waves = slow_rhythms(spectrum, len(slope) // 10)
    quick, quick_waves = loudness_rhythms(spectrum, intact[::4], bandwidth_hz)
    spectral = _spectral(power_of(tapered), bandwidth_hz)
    measures = np.concatenate([spectral, slow, quick, [np.count_nonzero(intact) / _SEEN]])
    handling = np.array([np.log(gains[2 :: _FRAME // 10]) / 1.5, intact[_FRAME // 2 :: _FRAME]])
    count = len(slope) // _FRAME
    frames = np.hstack([waves.T.reshape(count, -1) for waves in (slow_waves, quick_waves, handling)])
    return measures, np.vstack([np.zeros((_FRAMES, frames.shape[1])), frames])[-_FRAMES:]


@functools.cache
def no_rhythms() -> tuple[Floats, Floats]:
    """Zeros, as many as any signal gives."""
    measures, frames = measure_rhythms(np.eye(_SEEN // 3, 2), np.ones(_SEEN // 3, bool), RATE_HZ / 3)
    return np.zeros(measures.shape), np.zeros(frames.shape)


def _spectral(both: Floats, bandwidth_hz: float) -> Floats:
    """Each band's level over the quietest, how far its power lies in lines, and a finer outline."""
    limit = round(bandwidth_hz * SIZE / RATE_HZ)
    either = both[1 : _FINE_EDGES[-1]] + both[: -_FINE_EDGES[-1] : -1] + 1e-30  # from the first bin up
    bins, starts, widths = _band_bins(limit)
    power = either[: len(bins)] / (bins * bins)
    means_db = decibels(np.add.reduceat(power, starts) / widths)
    typical_db = np.add.reduceat(decibels(power), starts) / widths
    measures = np.zeros((2, len(_BAND_EDGES_HZ) - 1))
    measures[0, : len(starts)] = (means_db - typical_db.min()) / 25
    measures[1, : len(starts)] = np.log1p((means_db - typical_db) / 2)
    fine_db = decibels(np.add.reduceat(either, _FINE_EDGES[:-1] - 1) / (_FINE_EDGES[1:] - _FINE_EDGES[:-1]))
    fine_db[_FINE_EDGES[1:] > limit] = -np.inf
    return np.concatenate([measures.ravel(), np.maximum(fine_db - fine_db.max(), -75) / 15 + 2])


@functools.lru_cache(maxsize=1)
def _tapers(count: int) -> Floats:
    """One that only rounds the ends off, and one under which a strong band does not leak."""
    return np.array([np.minimum(400 * hann(count), 1), hann(count)])


@functools.lru_cache(maxsize=1)
def _band_bins(limit: int) -> tuple[Indices, Indices, Indices]:
    """The bins under this one that lie in any band, where each band starts among them, and its width."""
    edges = np.rint(np.array(_BAND_EDGES_HZ) * SIZE / RATE_HZ).astype(np.intp)
    bins = np.arange(edges[0], min(edges[-1], limit))
    starts = edges[edges < bins[-1] - 8] - edges[0]
    return bins, starts, np.diff(starts, append=len(bins))
