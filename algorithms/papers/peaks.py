"""Peak picking and the plausibility rule that all the published methods share. No paper gives either."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal as dsp

from algorithms.epoch import RATE_HZ, Epoch, Floats, Mask

INTERVAL_RANGE_S = (60 / 180, 60 / 40)
MIN_SPACING = 0.7  # of the dominant period
TOLERANCE = 0.2  # of the epoch's median interval: the usual rule for a normal interval
LEVEL_S = 2
EDGE_S = 1.0  # filters have not settled this close to an end of the epoch


def dominant_period_s(wave: Floats) -> float | None:
    """The lag of the highest autocorrelation peak among the possible beat intervals.

    It is taken on the wave's slope at an even level, so that one deep breath does not decide it.
    """
    slope = np.diff(wave)
    level = dsp.convolve(np.abs(slope), np.hanning(LEVEL_S * RATE_HZ), mode="same", method="direct")
    slope = np.divide(slope, level, out=np.zeros(len(slope)), where=level > 0)
    shortest, longest = (round(limit * RATE_HZ) for limit in INTERVAL_RANGE_S)
    correlation = dsp.correlate(slope, slope, method="fft")[len(slope) - 1 :][: longest + 2]
    lags = dsp.find_peaks(correlation)[0]
    lags = lags[lags >= shortest]
    return float(lags[np.argmax(correlation[lags])] / RATE_HZ) if len(lags) else None


def refine_peaks(wave: Floats, peaks: NDArray[np.intp]) -> Floats:
    """Positions below one sample, from the parabola through each local maximum and its two neighbours."""
    before, top, after = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    bend = before - 2 * top + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend < 0)
    return np.asarray(peaks + np.clip(shift, -0.5, 0.5))


def pick_beats(wave: Floats, epoch: Epoch) -> tuple[Floats, Mask]:
    """Beat times on the stream's clock, and whether the interval that ends at each is plausible.

    Beats are the highest maxima at least 0.7 dominant periods apart. An interval is plausible when it lies
    between 40 and 180 a minute, is within 20 % of the epoch's median, and covers only usable samples.
    """
    wave = np.where(epoch.usable, wave, 0.0)
    period_s = dominant_period_s(wave)
    if period_s is None:
        return np.empty(0), np.empty(0, dtype=bool)
    peaks = dsp.find_peaks(wave, height=0, distance=MIN_SPACING * period_s * RATE_HZ)[0]
    edge = EDGE_S * RATE_HZ
    peaks = peaks[epoch.usable[peaks] & (peaks >= edge) & (peaks < len(wave) - edge)]
    times_s = refine_peaks(wave, peaks) / RATE_HZ

    intervals_s = np.diff(times_s)
    plausible = np.diff(np.cumsum(~epoch.usable)[peaks]) == 0
    plausible &= (intervals_s >= INTERVAL_RANGE_S[0]) & (intervals_s <= INTERVAL_RANGE_S[1])
    if plausible.any():
        plausible &= np.abs(intervals_s / np.median(intervals_s[plausible]) - 1) <= TOLERANCE
    trusted = np.zeros(len(times_s), dtype=bool)
    trusted[1:] = plausible
    return epoch.start_s + times_s, trusted
