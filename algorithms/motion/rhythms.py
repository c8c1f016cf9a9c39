"""What the last half minute shows: its spectrum, and how its slow motion and its loudness repeat."""

import functools
import itertools

import numpy as np

from algorithms.conditioning.balance import balanced
from algorithms.dsp import (
    ON_ONE_LINE,
    as_complex,
    decibels,
    hann,
    high_pass,
    local_maxima,
    low_pass,
    main_axis,
    median,
    power_of,
    self_correlation,
    smoothed,
    velocity,
)
from algorithms.epoch import RATE_HZ, Complexes, Floats, Mask

_SEEN, _SIZE = 30 * RATE_HZ, 3200
_BAND_EDGES_HZ = (0.03, 0.09, 0.18, 0.33, 0.6, 1, 1.7, 3, 6, 12, 22, 37)
_LOUDNESS_EDGES_HZ = (1.5, 5, 12, 36)
_SLOW_LAGS_S = (0.4, 1.3, 2.5, 4.5, 8, 14, 20)
_QUICK_LAGS_S = (0.16, 0.36, 0.7, 1.5, 3, 6, 10)
RHYTHM_MEASURES = 145


def measure_rhythms(iq: Floats, intact: Mask, bandwidth_hz: float) -> Floats:
    """Of the conditioned signal. Each measure is about -2 to 4, and all are 0 where nothing was seen."""
    iq, intact = iq[-_SEEN:], intact[-_SEEN:]
    slope = velocity(as_complex(balanced(iq, intact)), intact)
    if intact[::10].sum() < 30 or not slope.any():
        return np.zeros(RHYTHM_MEASURES)
    slope = (slope - slope[intact].mean()) * intact
    slope /= np.abs(slope).max() + 1e-300
    # A walk that is over must not drown what has moved since.
    loudness = smoothed(power_of(slope), 3 * RATE_HZ)[::10] + 1e-30
    seen = loudness[intact[::10]]
    limit = 4 * min(median(seen), median(seen[-80:]))
    slope *= np.interp(
        np.arange(len(slope)), np.arange(0, len(slope), 10), np.sqrt(np.minimum(limit / loudness, 1))
    )
    spectrum = np.fft.fft(slope * np.minimum(400 * hann(len(slope)), 1), _SIZE)
    parts = [
        _spectral(slope, bandwidth_hz),
        _slow(spectrum, len(slope) // 10),
        _quick(spectrum, intact[::4], bandwidth_hz),
        np.array([intact.sum() / _SEEN]),
    ]
    return np.concatenate(parts)


def _spectral(slope: Complexes, bandwidth_hz: float) -> Floats:
    """Each band's level over the quietest, and how far its power lies in lines."""
    both = power_of(np.fft.fft(slope * hann(len(slope)), _SIZE))
    edges = np.rint(np.array(_BAND_EDGES_HZ) * _SIZE / RATE_HZ).astype(int)
    bins = np.arange(edges[0], min(edges[-1], round(bandwidth_hz * _SIZE / RATE_HZ)))
    starts = edges[edges < bins[-1] - 8] - edges[0]
    power = (both[bins] + both[-bins] + 1e-30) / (bins * bins)
    means, typical_db = np.add.reduceat([power, decibels(power)], starts, axis=1) / np.diff(
        starts, append=len(bins)
    )
    measures = np.zeros((2, len(edges) - 1))
    measures[:, : len(starts)] = (
        (decibels(means) - typical_db.min()) / 25,
        np.log1p((decibels(means) - typical_db) / 2),
    )
    return measures.ravel()


def _slow(spectrum: Complexes, count: int) -> Floats:
    """Of four views at 10 Hz: the velocity, the sense in which it turns, its size, and the breath's band."""
    # Twice that rate keeps the Doppler shift of a deep breath at a high carrier.
    kept = _SIZE // 10
    quick = np.fft.ifft(np.concatenate([spectrum[:kept], spectrum[-kept:]]) * _low_pass(20, 5))[: 2 * count]
    power = power_of(quick)
    turning = np.append(0, (quick[1:] * quick[:-1].conj()).imag) / np.sqrt(
        power + 0.1 * power.mean() + 1e-300
    )
    gains = np.array([_low_pass(10, 1.2), _low_pass(10, 0.5) ** 3])
    slow, breath = np.fft.ifft(np.concatenate([spectrum[: kept // 2], spectrum[-kept // 2 :]]) * gains)[
        :, :count
    ]
    turning, speed = (smoothed(view, 3)[::2] for view in (turning, np.sqrt(power)))
    along, lopsided = main_axis(slow)
    views = np.array([slow, turning, speed - speed.mean(), breath])
    views[1] *= lopsided < ON_ONE_LINE  # one channel has only rounding there
    likeness = self_correlation(views, round(10 * _SLOW_LAGS_S[-1]))
    starts = np.rint(10 * np.array(_SLOW_LAGS_S[:-1])).astype(int)
    period = _first_repeat(likeness[0] + likeness[1] + likeness[3], starts[1], starts[-1] + 20)
    low = power_of(spectrum[:kept]) + power_of(spectrum[: -kept - 1 : -1])
    low *= _low_pass(20, 5)[:kept]
    # A chest goes back the way that it came. Several things that move on their own wander over the plane.
    squares, powers = slow * slow, power_of(slow)
    straight = [
        np.abs(np.add.reduceat(squares, edges)).sum() / (powers.sum() + 1e-300)
        for edges in (np.arange(0, count, span) for span in (8, 40))
    ]
    scaled = np.array([along, views[1].real, views[2].real])
    scaled /= scaled.std(axis=1, keepdims=True) + 1e-300
    cubes = scaled * scaled * scaled
    return np.concatenate(
        [
            np.log(1.002 - np.maximum.reduceat(likeness, starts, axis=1)).ravel() / -1.5,
            2 * np.minimum.reduceat(likeness, starts[:4:2], axis=1).ravel(),
            2 * likeness[:, 2],
            _at_multiples(likeness, period, (0.5, 1, 2)),
            [2 * np.log(period / 40), np.log(low @ np.arange(kept) / (low.sum() + 1e-300) / 25 + 0.02)],
            np.log(1.01 - np.array(straight)) / -1.5,
            # Clockwork repeats to the sample, which only a finer grid of lags shows.
            np.log(
                1.002 - np.maximum.reduceat(self_correlation(quick[None], 400, finer=4)[0], [80, 320, 800])
            )
            / -1.5,
            np.log1p(2 * np.abs(cubes.mean(axis=1))),
            np.log1p((cubes * scaled).mean(axis=1)),
            [
                2 * lopsided,
                np.log1p(3 * speed.std() / (speed.mean() + 1e-300)),
                np.abs(turning).mean() / (speed.mean() + 1e-300) * 3,
            ],
        ]
    )


def _quick(spectrum: Complexes, intact: Mask, bandwidth_hz: float) -> Floats:
    """Of the loudness of three bands at 25 Hz, in which a heart beats, and of their sum's last 10 s."""
    count = len(intact)
    # Each quarter of a band's spectrum, folded to 25 Hz, is a signal whose power has no ripple.
    quarters = np.fft.ifft((spectrum.astype(np.complex64) * _loudness_gains()).reshape(3, 4, -1))[..., :count]
    loudness = np.cbrt(power_of(quarters).sum(axis=1)) * intact
    loudness[np.array(_LOUDNESS_EDGES_HZ[:-1]) > bandwidth_hz] = 0
    trend = np.array([smoothed(row, 19) for row in (*loudness, intact.astype(float))])
    trend = trend[:-1] / (trend[-1] + 1e-3)
    swings = (loudness / (trend + 1e-300) - 1) * (loudness > 0)
    spreads = swings.std(axis=1)
    lately = swings.sum(axis=0) * (np.arange(count) >= count - 250)
    likeness = self_correlation(np.vstack([swings, lately]), round(25 * _QUICK_LAGS_S[-1]))
    starts = np.rint(25 * np.array(_QUICK_LAGS_S[:-1])).astype(int)
    period = _first_repeat(likeness[:3].sum(axis=0), starts[1] - 1, starts[3] + 6)
    return np.concatenate(
        [
            _at_multiples(likeness[:3], period, (0.5, 1, 2, 3, 5)) * 1.5,
            [2 * np.log(period / 20)],
            3 * np.maximum.reduceat(likeness, starts, axis=1).ravel(),
            3 * np.minimum.reduceat(likeness, starts[:1], axis=1).ravel(),
            np.log1p(10 * spreads),
            np.log1p(10 * trend.std(axis=1) / (trend.mean(axis=1) + 1e-300)),
            np.arcsinh((swings * swings * swings).mean(axis=1) / (spreads**3 + 1e-300)),
            np.tanh(3 * np.log((trend[:, -125:].mean(axis=1) + 1e-300) / (trend.mean(axis=1) + 1e-300))),
            3 * (swings[1:] * swings[:-1]).mean(axis=1) / (spreads[1:] * spreads[:-1] + 1e-300),
        ]
    )


def _first_repeat(likeness: Floats, shortest: int, longest: int) -> int:
    """The lag of the highest peak, where a shorter one wins if it is nearly as high."""
    peaks = local_maxima(likeness[shortest - 1 : longest + 1]) + (shortest - 1)
    return int(peaks[(likeness[peaks] * peaks**-0.1).argmax()]) if len(peaks) else int(shortest)


def _at_multiples(likeness: Floats, period: int, multiples: tuple[float, ...]) -> Floats:
    """Each row's best likeness within a lag of each multiple of the period."""
    lags = np.rint(period * np.array(multiples)).astype(int)[:, None] + np.arange(-1, 2)
    return np.asarray(2 * likeness.take(lags, axis=1, mode="clip").max(axis=2).ravel())


@functools.cache
def _low_pass(rate_hz: int, corner_hz: float) -> Floats:
    return low_pass(np.fft.fftfreq(_SIZE * rate_hz // RATE_HZ, 1 / rate_hz).astype(float), corner_hz)


@functools.cache
def _loudness_gains() -> Floats:
    """They also turn the velocity into an acceleration, whose spectrum is about level in a body."""
    frequency_hz = np.abs(np.fft.fftfreq(_SIZE, 1 / RATE_HZ))
    return np.array(
        [
            frequency_hz * high_pass(frequency_hz, low_hz, 8) * low_pass(frequency_hz, high_hz, 8)
            for low_hz, high_hz in itertools.pairwise(_LOUDNESS_EDGES_HZ)
        ],
        np.float32,
    )
