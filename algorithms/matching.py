"""Match a beat template against the whitened wave, and choose the sequence of beats."""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import Indices, local_maxima, median, quantile, runs, vertex
from algorithms.epoch import RATE_HZ, Floats, Mask
from algorithms.kernels import calls
from algorithms.kernels.calls import Int16s, PathCosts, PathSearch
from algorithms.kernels.formats import CORRELATION_BITS, MATCH_SAMPLE_MAX, PATH_MAX_PEAKS

SHORTEST_MS = 280  # 180 a minute, less its variation
LONGEST_MS = 1900  # 40 a minute, plus its variation
PADDING = 2 * RATE_HZ
_PER_NAT = 64  # scores and costs are log-likelihoods, in these steps
_LOG_STEPS = 1024
_LOG_INTERVAL = np.log(np.maximum(np.arange(LONGEST_MS + 1), 1) / 1000)
_LOG_INTERVAL_STEPS = np.rint(_LOG_STEPS * _LOG_INTERVAL).astype(np.int32)
_LOG_CHANGE = np.arange(_LOG_STEPS // 2) / _LOG_STEPS
_UNIT_COUNTS = MATCH_SAMPLE_MAX / 6  # the whitened wave's level is about 1
_SMOOTHING = np.hanning(21) / np.hanning(21).sum()

GAIN = 16.0
THRESH = 0.5
CHAIN = 13.0
CCAP = 4.5
ICAP = 3.0
TAIL = 2.0
CMIN = 0.02
SMIN = 0.05
CMUL = 1.3
LMAX = 100
PPS = 7
FAR = 6.0
SHRINK = 0.03


@dataclass(frozen=True)
class Rhythm:
    """What to expect of the intervals. It chooses among peaks; it never moves one."""

    period_s: float | None
    spread: float = 0.15  # of log intervals about the period
    change: float = 0.07  # of the log ratio of successive intervals

    def costs(self) -> PathCosts:
        interval = np.zeros(len(_LOG_INTERVAL), np.int32)
        if self.period_s is not None:
            log_ratio = _LOG_INTERVAL - math.log(self.period_s)
            interval = _heavy_tailed(log_ratio / self.spread, ICAP)
            # Near half or twice the period, an extra or a missed beat is the likelier cause.
            far = np.clip((np.abs(log_ratio) - max(0.3, 1.5 * self.spread)) / 0.3, 0, 1)
            interval += (_PER_NAT * FAR * far).astype(np.int32)
        change = _heavy_tailed(_LOG_CHANGE / self.change, CCAP)
        return PathCosts(interval, _LOG_INTERVAL_STEPS, change, SHORTEST_MS, round(CHAIN * _PER_NAT))


def _heavy_tailed(deviation: Floats, cap_nats: float) -> calls.Int32s:
    """Capped, so that a clear early beat or pause is believed."""
    return (_PER_NAT * np.minimum(TAIL * np.log1p(deviation**2 / 3), cap_nats)).astype(np.int32)


@dataclass(frozen=True)
class Window:
    """The samples that make up a beat: `lead` before its mark, `length` in all."""

    lead: int
    length: int


@dataclass(frozen=True)
class Track:
    """A sequence of beats. Positions are in samples of the epoch."""

    positions: Floats
    correlations: Floats
    margins: Floats  # in nats, of the interval that ends at each beat; NaN where none does
    window: Window

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def intervals_s(self) -> Floats:
        """By the beat at which each ends; NaN where none does."""
        intervals = np.diff(self.positions, prepend=np.nan) / RATE_HZ
        return np.where(np.isnan(self.margins), np.nan, intervals)

    def rhythm(self) -> Rhythm:
        logs = np.log(self.intervals_s)
        changes = np.abs(np.diff(logs))
        logs, changes = logs[~np.isnan(logs)], changes[~np.isnan(changes)]
        if len(changes) < 3:
            return Rhythm(None)
        centre = median(logs)
        spread = max(SMIN, 1.2 * quantile(np.abs(logs - centre), 0.7))
        return Rhythm(math.exp(centre), spread, max(CMIN, CMUL * quantile(changes, 0.6)))


class Matcher:
    """One epoch's whitened wave as int16, and the searches that run on it."""

    def __init__(self, wave: Floats, usable: Mask, search: PathSearch) -> None:
        self.usable = usable
        self._search = search
        scaled = np.clip(wave * _UNIT_COUNTS, -MATCH_SAMPLE_MAX, MATCH_SAMPLE_MAX) * usable
        self.counts: Int16s = np.pad(np.rint(scaled).astype(np.int16), PADDING)
        # A beat needs clean signal about its mark, and an interval may not leave its stretch.
        self._stretch_start = np.full(len(self.counts), -1)
        for start, stop in runs(usable):
            self._stretch_start[PADDING + start + 5 : PADDING + max(stop - 12, start)] = start

    def starts(self, positions: Floats, window: Window) -> Indices:
        starts = np.rint(positions).astype(np.intp) + (PADDING - window.lead)
        return np.asarray(np.clip(starts, 0, len(self.counts) - window.length))

    def segments(self, positions: Floats, window: Window) -> Floats:
        return self.counts[self.starts(positions, window)[:, None] + np.arange(window.length)].astype(float)

    def average(self, positions: Floats, window: Window) -> Floats:
        starts = self.starts(positions, window).astype(np.int32)
        return calls.average(self.counts, starts, window.length) / 16

    def template(self, positions: Floats, window: Window) -> Floats:
        """The average beat, faded where it holds little but the noise left over from averaging."""
        mean = self.average(positions, window)
        power = np.convolve(mean * mean, _SMOOTHING, "same")
        return np.asarray(mean * power / (power + SHRINK * _UNIT_COUNTS**2))

    def correlate(self, template: Floats, window: Window) -> Floats:
        """By the position of the mark, plus the padding."""
        counts, _ = calls.quantise(template, MATCH_SAMPLE_MAX)
        correlation = calls.correlate(self.counts, counts) / 2**CORRELATION_BITS
        return np.concatenate([np.zeros(window.lead), correlation, np.zeros(window.length - window.lead - 1)])

    def centred_window(self, positions: Floats, period_s: float, around: Window) -> Window:
        """The window of about one period, near the given one, that has the beat's energy in its middle."""
        length = min(max(round(period_s * RATE_HZ), 32), LMAX)
        reach = length // 2
        wide = Window(around.lead + (length - around.length) // 2 + reach, length + 2 * reach)
        energy = np.convolve(self.average(positions, wide) ** 2, np.hanning(length + 2)[1:-1], "valid")
        lead = wide.lead - int(energy.argmax())
        return Window(min(max(lead, 0), length - 1), length)

    def track(self, template: Floats, window: Window, rhythm: Rhythm) -> Track:
        correlation = self.correlate(template, window)
        peaks = local_maxima(correlation)
        peaks = peaks[(self._stretch_start[peaks] >= 0) & (correlation[peaks] > 0)]
        positions, heights = vertex(correlation, peaks)
        strength = np.arctanh(np.minimum(heights, 0.98))
        if len(peaks) < 2:
            return Track(np.zeros(0), np.zeros(0), np.zeros(0), window)

        expected = self.usable.sum() / RATE_HZ / (rhythm.period_s or 1.0)
        ranked = np.sort(strength)[::-1]
        typical = ranked[min(int(expected / 2), len(ranked) - 1)]
        kept = np.flatnonzero(
            strength
            > max(0.15 * typical, ranked[min(int(PPS * self.usable.sum() / RATE_HZ), len(ranked) - 1)])
        )
        peaks, positions, heights = peaks[kept], positions[kept] - PADDING, heights[kept]
        scores = GAIN * _PER_NAT * (strength[kept] - THRESH * typical)
        stretch = self._stretch_start[peaks]
        previous, margins = self._search.search(
            np.rint(positions * (1000 / RATE_HZ)).astype(np.int32),
            np.rint(scores).astype(np.int32),
            np.searchsorted(stretch, stretch).astype(np.int32),
            rhythm.costs(),
        )
        ends_interval = previous >= 0
        chosen = ends_interval.copy()
        chosen[previous[ends_interval]] = True
        nats = np.where(ends_interval, margins / _PER_NAT, np.nan)
        return Track(positions[chosen], heights[chosen], nats[chosen], window)

    def retrack(self, track: Track, rhythm: Rhythm | None = None) -> Track:
        """Average a new template from a track's own beats, and match that."""
        rhythm = rhythm or track.rhythm()
        if len(track) < 2 or rhythm.period_s is None:
            return track
        window = self.centred_window(track.positions, rhythm.period_s, track.window)
        return self.track(self.template(track.positions, window), window, rhythm)
