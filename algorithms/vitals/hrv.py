"""Heart rate and its variability, from beat times and the intervals that end at them (NaN: untrusted)."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import less_polynomial, mean, median, power_of, spread
from algorithms.epoch import HEART_RANGE_BPM, Floats

HR_WINDOW_S = 30
MIN_HR_CLEAN_S = 15
MIN_TIME_DOMAIN_CLEAN_S = 45
MIN_TIME_DOMAIN_SHARE = 0.5
MIN_DIFFERENCES = 30
MIN_SPECTRAL_CLEAN_S = 120
MIN_SPECTRAL_SHARE = 0.8
MIN_RSA_BREATHS = 8
LF_BAND_HZ = (0.04, 0.15)
HF_BAND_HZ = (0.15, 0.4)
_NORMAL_WITHIN = 0.2
_SMOOTH_WITHIN = 0.25  # of the interval, for its second difference
_BEYOND = np.full(5, np.inf)
_GRID_HZ = 16
_GRID_POINTS = 8192


@dataclass(frozen=True)
class Variability:
    sdnn_ms: float
    rmssd_ms: float
    pnn50_pct: float
    lf_ms2: float | None
    hf_ms2: float | None
    rsa_ms: float | None
    normal_ms: Floats  # NaN for an interval that does not count
    abnormal_share: float  # of the trusted intervals


def in_range(bpm: float) -> bool:
    """Whether a heart rate lies in the range that the manual states."""
    return HEART_RANGE_BPM[0] < bpm < HEART_RANGE_BPM[1]


def clean_seconds(intervals_ms: Floats) -> float:
    return float(np.fmax(intervals_ms, 0).sum()) / 1000


def heart_rate_bpm(intervals_ms: Floats) -> float | None:
    clean_s = clean_seconds(intervals_ms)
    return None if clean_s < MIN_HR_CLEAN_S else 60 * int(np.count_nonzero(intervals_ms > 0)) / clean_s


def normal_intervals(intervals_ms: Floats) -> Floats:
    """The intervals within 20 % of the median of the 11 trusted ones around them, and those that a deep
    breath swung further. Such a swing is smooth, and a premature beat is not."""
    known = np.flatnonzero(~np.isnan(intervals_ms))
    values, bends = intervals_ms[known], np.full(len(intervals_ms), np.nan)
    bends[1:-1] = np.abs(intervals_ms[2:] - 2 * intervals_ms[1:-1] + intervals_ms[:-2])
    normal, padded = intervals_ms.copy(), np.concatenate([_BEYOND, values, _BEYOND])
    abrupt = np.flatnonzero(~(bends[known] <= _SMOOTH_WITHIN * values))
    around = np.sort(padded[abrupt[:, None] + np.arange(11)], axis=1)
    count, rows = np.isfinite(around).sum(axis=1), np.arange(len(abrupt))
    local = (around[rows, (count - 1) // 2] + around[rows, count // 2]) / 2
    normal[known[abrupt[np.abs(values[abrupt] - local) > _NORMAL_WITHIN * local]]] = np.nan
    return normal


def variability(
    times_s: Floats, intervals_ms: Floats, window_s: float, breath_s: float | None
) -> Variability | None:
    """`breath_s` is how long a breath lasts, where that is known."""
    normal_ms = normal_intervals(intervals_ms)
    clean_s = clean_seconds(normal_ms)
    differences_ms = normal_ms[1:] - normal_ms[:-1]  # NaN wherever one would span a gap
    differences_ms = differences_ms[~np.isnan(differences_ms)]
    too_little = clean_s < max(MIN_TIME_DOMAIN_CLEAN_S, MIN_TIME_DOMAIN_SHARE * window_s)
    if too_little or len(differences_ms) < MIN_DIFFERENCES:
        return None
    values_ms = normal_ms[~np.isnan(normal_ms)]
    spectral = clean_s >= max(MIN_SPECTRAL_CLEAN_S, MIN_SPECTRAL_SHARE * window_s)
    lf_ms2, hf_ms2 = band_powers(times_s, normal_ms) if spectral else (None, None)
    return Variability(
        sdnn_ms=spread(values_ms) * math.sqrt(len(values_ms) / (len(values_ms) - 1)),
        rmssd_ms=math.sqrt(mean(differences_ms**2)),
        pnn50_pct=100 * int(np.count_nonzero(np.abs(differences_ms) > 50)) / len(differences_ms),
        lf_ms2=lf_ms2,
        hf_ms2=hf_ms2,
        rsa_ms=sinus_arrhythmia_ms(times_s, normal_ms, breath_s) if breath_s else None,
        normal_ms=normal_ms,
        abnormal_share=1 - clean_s / clean_seconds(intervals_ms),
    )


def band_powers(times_s: Floats, normal_ms: Floats) -> tuple[float, float]:
    """LF and HF power from a periodogram of the intervals at their own times: nothing is interpolated."""
    known = ~np.isnan(normal_ms)
    elapsed_s, values_ms = times_s[known] - times_s[known][0], normal_ms[known]
    swings_ms = less_polynomial(elapsed_s, values_ms, 2)
    edge = np.minimum(elapsed_s, elapsed_s[-1] - elapsed_s) / (0.1 * elapsed_s[-1])
    taper = np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
    durations_s = values_ms / 1000
    grid = np.bincount(
        np.rint(elapsed_s * _GRID_HZ).astype(int), swings_ms * taper * durations_s, _GRID_POINTS
    )
    spectrum, bin_hz = np.fft.rfft(grid), _GRID_HZ / len(grid)
    nyquist_hz = 0.5 / mean(durations_s)  # under 48 a minute, the top of HF only mirrors what is below it
    lf_ms2, hf_ms2 = (
        float(power_of(spectrum[math.ceil(low / bin_hz) : math.ceil(min(high, nyquist_hz) / bin_hz)]).sum())
        * (2 * bin_hz / float(taper**2 @ durations_s))
        for low, high in (LF_BAND_HZ, HF_BAND_HZ)
    )
    return lf_ms2, hf_ms2


def sinus_arrhythmia_ms(times_s: Floats, normal_ms: Floats, breath_s: float) -> float | None:
    """Peak to valley: the median, over breaths with only normal intervals, of longest less shortest.

    Any stretch that is one breath long holds one peak and one valley, wherever it starts.
    """
    # np.unique would import numpy.ma, which takes a megabyte.
    edges = np.flatnonzero(np.bincount(times_s.searchsorted(np.arange(times_s[0], times_s[-1], breath_s))))
    # Each with the interval that its end falls in.
    longest, shortest = (
        extreme(extreme.reduceat(normal_ms, edges)[:-1], normal_ms[edges[1:]])
        for extreme in (np.maximum, np.minimum)
    )
    swings_ms = (longest - shortest)[np.diff(edges) >= 2]
    swings_ms = swings_ms[~np.isnan(swings_ms)]
    return median(swings_ms) if len(swings_ms) >= MIN_RSA_BREATHS else None
