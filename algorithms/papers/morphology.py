"""The two ECG-assisted analyses of Yao et al. 2019: the R-synchronised template, and peak timing.

Departures:
- The paper picks one artefact-free stretch by eye; these use the still minutes they are given.
- Minutes are demodulated separately, so each is brought to the first one's sign and to one level, by the
  same factor for both separations.

Gaps filled:
- Cycles are resampled to 100 points. Those over 20 % from their minute's median length are left out.
- The "main peak" is the template's largest deflection, of either sign. In each cycle it is the highest
  local extreme within 75 ms of that place, refined below one sample.
- The test is Pearson's, two-sided.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal as dsp
from scipy import stats

from algorithms.epoch import RATE_HZ, Floats
from algorithms.papers import filters, lopass
from algorithms.papers.peaks import TOLERANCE, refine_peaks

CYCLE_POINTS = 100
MIN_CYCLES = 10
EDGE_S = 2.0  # half the length of the band-pass filter
PEAK_SEARCH_S = 0.075
SIGNIFICANCE = 0.025


@dataclass(frozen=True)
class Stretch:
    """Up to a minute of undisturbed displacement. What lies before `new_from_s` is only context."""

    start_s: float
    displacement: Floats
    new_from_s: float


@dataclass(frozen=True)
class Shape:
    """What the two analyses find in one separation's cardiac wave."""

    template: Floats
    deviation: Floats  # the standard deviation at each point of the template
    rt_ms: Floats  # paired with r_radar_ms, for the cycles that have both peaks
    r_radar_ms: Floats
    correlation: float | None
    p_value: float | None

    @property
    def mean_deviation(self) -> float:
        return float(self.deviation.mean())

    @property
    def significant(self) -> bool:
        return self.p_value is not None and self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class Morphology:
    cycles: int
    lopass: Shape
    band_pass: Shape

    @property
    def deviation_ratio(self) -> float:
        """Band-pass over LoPASS: the paper's figure of merit."""
        return self.band_pass.mean_deviation / self.lopass.mean_deviation

    @property
    def amplitude_kept(self) -> float:
        """LoPASS's template over band-pass's, peak to peak. Removing the beat would also raise the ratio."""
        return float(np.ptp(self.lopass.template) / np.ptp(self.band_pass.template))


@dataclass(frozen=True)
class _Cycles:
    """A cardiac wave, and times in seconds from its first sample."""

    wave: Floats
    r_s: Floats
    length_s: Floats
    rt_s: Floats

    def resampled(self) -> Floats:
        times_s = self.r_s[:, None] + self.length_s[:, None] * np.arange(CYCLE_POINTS) / CYCLE_POINTS
        return np.asarray(np.interp(times_s * RATE_HZ, np.arange(len(self.wave)), self.wave))

    def peak_delays_s(self, sign: float, expected_s: float) -> Floats:
        wave = sign * self.wave
        peaks = dsp.find_peaks(wave)[0]
        peaks_s = refine_peaks(wave, peaks) / RATE_HZ
        delays_s = np.full(len(self.r_s), np.nan)
        for k, r_s in enumerate(self.r_s):
            near = np.flatnonzero(np.abs(peaks_s - r_s - expected_s) <= PEAK_SEARCH_S)
            if len(near):
                delays_s[k] = peaks_s[near[np.argmax(wave[peaks[near]])]] - r_s
        return delays_s


def analyse(
    stretches: Sequence[Stretch],
    r_times_s: Floats,
    t_times_s: Floats,
    baseline: Callable[[Floats], Floats] = filters.yao_band_pass,
) -> Morphology | None:
    """Both analyses, for LoPASS and band-pass. None with too few cycles. A missing T peak is NaN."""
    linear: list[_Cycles] = []
    projected: list[_Cycles] = []
    for stretch in stretches:
        timing = _normal_cycles(stretch, r_times_s, t_times_s)
        wave = baseline(stretch.displacement)
        level = float(np.median(np.abs(wave)))
        if not len(timing[0]) or level == 0:
            continue
        template = _Cycles(wave, *timing).resampled().mean(axis=0)
        if linear and (template - template.mean()) @ linear[0].resampled().mean(axis=0) < 0:
            level = -level
        linear.append(_Cycles(wave / level, *timing))
        projected.append(_Cycles(lopass.separate(stretch.displacement)[1] / level, *timing))
    count = sum(len(cycles.r_s) for cycles in linear)
    return Morphology(count, _shape(projected), _shape(linear)) if count >= MIN_CYCLES else None


def _normal_cycles(stretch: Stretch, r_times_s: Floats, t_times_s: Floats) -> tuple[Floats, Floats, Floats]:
    first_s = max(stretch.new_from_s, stretch.start_s + EDGE_S)
    last_s = stretch.start_s + len(stretch.displacement) / RATE_HZ - EDGE_S
    inside = np.flatnonzero((r_times_s[:-1] >= first_s) & (r_times_s[1:] <= last_s))
    length_s = np.diff(r_times_s)
    if len(inside):
        inside = inside[np.abs(length_s[inside] / np.median(length_s[inside]) - 1) <= TOLERANCE]
    return r_times_s[inside] - stretch.start_s, length_s[inside], (t_times_s - r_times_s)[inside]


def _shape(minutes: list[_Cycles]) -> Shape:
    cycles = np.concatenate([minute.resampled() for minute in minutes])
    template = cycles.mean(axis=0)
    deflection = template - template.mean()
    main = int(np.argmax(np.abs(deflection)))
    expected_s = main / CYCLE_POINTS * float(np.concatenate([minute.length_s for minute in minutes]).mean())
    sign = float(np.sign(deflection[main]))

    rt_ms = 1e3 * np.concatenate([minute.rt_s for minute in minutes])
    r_radar_ms = 1e3 * np.concatenate([minute.peak_delays_s(sign, expected_s) for minute in minutes])
    both = np.isfinite(rt_ms + r_radar_ms)
    rt_ms, r_radar_ms = rt_ms[both], r_radar_ms[both]
    correlation = p_value = None
    if len(rt_ms) >= MIN_CYCLES and min(rt_ms.std(), r_radar_ms.std()) > 1e-3:
        correlation, p_value = map(float, stats.pearsonr(rt_ms, r_radar_ms))
    return Shape(template, cycles.std(axis=0, ddof=1), rt_ms, r_radar_ms, correlation, p_value)
