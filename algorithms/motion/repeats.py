"""How half a minute's slow motion and its loudness repeat: the measures, and the waves behind them."""

import bisect
import functools
import itertools
import math

import numpy as np

from algorithms.dsp import (
    ON_ONE_LINE,
    high_pass,
    local_maxima,
    low_pass,
    main_axis,
    mean,
    moments,
    power_of,
    self_correlation,
    smoothed,
)
from algorithms.epoch import RATE_HZ, Complexes, Floats, Mask

SIZE = 3200  # of the velocity's spectrum, from which all of these are made
_LOUDNESS_EDGES_HZ = (1.5, 5, 12, 36)
_SLOW_LAGS_S = (0.4, 1.3, 2.5, 4.5, 8, 14, 20)
_QUICK_LAGS_S = (0.16, 0.36, 0.7, 1.5, 3, 6, 10)


def slow_rhythms(spectrum: Complexes, count: int) -> tuple[Floats, Floats]:
    """Of four views at 10 Hz: the velocity, the sense in which it turns, its size, and the breath's band."""
    # Twice that rate keeps the Doppler shift of a deep breath at a high carrier.
    kept = SIZE // 10
    quick = np.fft.ifft(np.concatenate([spectrum[:kept], spectrum[-kept:]]) * _low_pass(20, 5))[: 2 * count]
    power = power_of(quick)
    size_and_sense = np.zeros((2, 2 * count))
    size_and_sense[0] = np.sqrt(power)
    size_and_sense[1, 1:] = (quick[1:] * quick[:-1].conj()).imag / np.sqrt(
        power[1:] + (0.1 * mean(power) + 1e-300)
    )
    speed, turning = smoothed(size_and_sense, 3)[:, ::2]
    gains = np.array([_low_pass(10, 1.2), _low_pass(10, 0.5) ** 3])
    slow, breath = np.fft.ifft(np.concatenate([spectrum[: kept // 2], spectrum[-kept // 2 :]]) * gains)[
        :, :count
    ]
    axis, lopsided = main_axis(slow)
    slow, breath = slow * axis, breath * axis
    usual_speed = mean(speed) + 1e-300
    # One channel has only rounding where the sense would be.
    views = np.array([slow, turning * (lopsided < ON_ONE_LINE), speed - usual_speed, breath])
    likeness = self_correlation(views, round(10 * _SLOW_LAGS_S[-1]))
    starts = [round(10 * lag_s) for lag_s in _SLOW_LAGS_S[:-1]]
    period = _first_repeat(likeness[0] + likeness[1] + likeness[3], starts[1], starts[-1] + 20)
    low = (power_of(spectrum[:kept]) + power_of(spectrum[: -kept - 1 : -1])) * _low_pass(20, 5)[:kept]
    # A chest goes back the way that it came. Several things that move on their own wander over the plane.
    squares, energy = slow * slow, np.vdot(slow, slow).real + 1e-300
    straight = [
        np.abs(np.add.reduceat(squares, np.arange(0, count, span))).sum() / energy for span in (8, 40)
    ]
    _, spreads, skews, peakedness = moments(np.array([slow.real, views[1].real, views[2].real])).tolist()
    # Clockwork repeats to the sample, which only a finer grid of lags shows.
    exactly = np.maximum.reduceat(self_correlation(quick[None], 400, finer=4)[0], [80, 320, 800])
    # The wiring sets both signs, so each is turned to lean the same way.
    forth, sense = (math.copysign(1, skew) for skew in skews[:2])
    whole, low_band = (forth / math.sqrt(mean(power_of(wave)) + 1e-300) for wave in (slow, breath))
    waves = np.array([slow.real, slow.imag, breath.real, breath.imag, views[2].real, views[1].real])
    scales = [whole, sense * whole, low_band, sense * low_band, 1 / usual_speed]
    scales.append(sense / (spreads[1] + 0.02 * usual_speed))
    measures = np.concatenate(
        [
            np.log(1.002 - np.maximum.reduceat(likeness, starts, axis=1)).ravel() / -1.5,
            2 * np.minimum.reduceat(likeness, starts[:4:2], axis=1).ravel(),
            2 * likeness[:, 2],
            _at_multiples(likeness, period, (0.5, 1, 2)),
            [
                2 * math.log(period / 40),
                math.log(low @ np.arange(kept) / (low.sum() + 1e-300) / 25 + 0.02),
                *(math.log(1.01 - share) / -1.5 for share in straight),
                *(math.log(1.002 - height) / -1.5 for height in exactly.tolist()),
                *(math.log1p(2 * abs(skew)) for skew in skews),
                *map(math.log1p, peakedness),
                2 * lopsided,
                math.log1p(3 * spreads[2] / usual_speed),
                3 * mean(np.abs(turning)) / usual_speed,
            ],
        ]
    )
    return measures, waves * np.array(scales)[:, None]


def loudness_rhythms(spectrum: Complexes, intact: Mask, bandwidth_hz: float) -> tuple[Floats, Floats]:
    """Of the loudness of three bands at 25 Hz, in which a heart beats, and of their sum's last 10 s."""
    count = len(intact)
    # Each quarter of a band's spectrum, folded to 25 Hz, is a signal whose power has no ripple.
    quarters = np.fft.ifft((spectrum * _loudness_gains()).reshape(3, 4, -1))[..., :count]
    loudness = np.cbrt(power_of(quarters).sum(axis=1)) * intact
    loudness[bisect.bisect(_LOUDNESS_EDGES_HZ, bandwidth_hz) :] = 0
    trend = smoothed(np.concatenate([loudness, intact[None]]), 19)
    trend = trend[:-1] / (trend[-1] + 1e-3)
    swings = np.zeros((4, count))
    swings[:3] = (loudness / (trend + 1e-300) - 1) * (loudness > 0)
    swings[3, -250:] = swings[:3, -250:].sum(axis=0)
    (_, spreads, skews, _), (levels, unrest, _, _) = moments(swings[:3]), moments(trend)
    likeness = self_correlation(swings, round(25 * _QUICK_LAGS_S[-1]))
    starts = [round(25 * lag_s) for lag_s in _QUICK_LAGS_S[:-1]]
    period = _first_repeat(likeness[:3].sum(axis=0), starts[1] - 1, starts[3] + 6)
    measures = np.concatenate(
        [
            _at_multiples(likeness[:3], period, (0.5, 1, 2, 3, 5)) * 1.5,
            [2 * math.log(period / 20)],
            3 * np.maximum.reduceat(likeness, starts, axis=1).ravel(),
            3 * likeness[:, starts[0] :].min(axis=1),
            np.log1p(10 * spreads),
            np.log1p(10 * unrest / (levels + 1e-300)),
            np.arcsinh(skews),
            np.tanh(3 * np.log((moments(trend[:, -125:])[0] + 1e-300) / (levels + 1e-300))),
            [
                3 * (swings[k] @ swings[k + 1]) / count / (spreads[k] * spreads[k + 1] + 1e-300)
                for k in (0, 1)
            ],
        ]
    )
    usual = loudness.sum(axis=1, keepdims=True) / np.count_nonzero(intact) + 1e-300
    return measures, np.arcsinh(2 * (loudness / usual - 1) * (loudness > 0))


def _first_repeat(likeness: Floats, shortest: int, longest: int) -> int:
    """The lag of the highest peak, where a shorter one wins if it is nearly as high."""
    peaks = local_maxima(likeness[shortest - 1 : longest + 1]) + (shortest - 1)
    return int(peaks[(likeness[peaks] * peaks**-0.1).argmax()]) if len(peaks) else int(shortest)


def _at_multiples(likeness: Floats, period: int, multiples: tuple[float, ...]) -> Floats:
    """Each row's best likeness within a lag of each multiple of the period."""
    lags = [[round(period * multiple) + k for k in (-1, 0, 1)] for multiple in multiples]
    return np.asarray(2 * likeness.take(lags, axis=1, mode="clip").max(axis=2).ravel())


@functools.cache
def _low_pass(rate_hz: int, corner_hz: float) -> Floats:
    return low_pass(np.fft.fftfreq(SIZE * rate_hz // RATE_HZ, 1 / rate_hz).astype(float), corner_hz)


@functools.cache
def _loudness_gains() -> Floats:
    """They also turn the velocity into an acceleration, whose spectrum is about level in a body."""
    frequency_hz = np.abs(np.fft.fftfreq(SIZE, 1 / RATE_HZ))
    return np.array(
        [
            frequency_hz * high_pass(frequency_hz, low_hz, 8) * low_pass(frequency_hz, high_hz, 8)
            for low_hz, high_hz in itertools.pairwise(_LOUDNESS_EDGES_HZ)
        ]
    )
