"""Choose the sequence of beats among the peaks of a template's match."""

import copy

import numpy as np

from algorithms.dsp import hann, local_maxima, runs, vertex
from algorithms.epoch import RATE_HZ, Floats, Indices, Mask
from algorithms.heart.template import PADDING, BeatWaves
from algorithms.heart.track import STEPS_PER_NAT, Rhythm, Track, Window, in_steps, strength
from algorithms.kernels.calls import PathSearch

_LONGEST_WINDOW = 100
_CLEAN_BEFORE, _CLEAN_AFTER = 5, 12  # usable samples that a beat needs around its mark
_PEAKS_PER_S = 7
_NATS_PER_STRENGTH = 22.0
_EVEN_ODDS = 0.5  # a peak with this share of a usual beat's strength counts neither for nor against
SAME_PEAK = 2.5  # samples


class Matcher:
    """The searches that run on one epoch's waves."""

    def __init__(self, waves: BeatWaves, usable: Mask, search: PathSearch) -> None:
        self.waves = waves
        self._search = search
        self._use(usable)

    def within(self, allowed: Mask) -> "Matcher":
        """A matcher that looks only inside this mask."""
        part = copy.copy(self)
        part._use(self.usable & allowed)
        return part

    def stretch_at(self, samples: Indices) -> Indices:
        """Where the unbroken stretch begins that each of these beats lies in."""
        return np.maximum.accumulate(self._stretch[samples + PADDING], dtype=np.intp)

    def _use(self, usable: Mask) -> None:
        self.usable = usable
        self._samples = usable.nonzero()[0]
        self.usable_s = len(self._samples) / RATE_HZ
        self._stretch = np.full(len(usable) + 2 * PADDING, -1, np.int16)  # no interval may leave its stretch
        for start, stop in runs(usable):
            self._stretch[PADDING + start + _CLEAN_BEFORE : PADDING + stop - _CLEAN_AFTER] = start

    def centred_window(self, positions: Floats, period_s: float, around: Window) -> Window:
        """The window of about one period, near the given one, that has the beat's energy in its middle."""
        length = min(4 * round(period_s * RATE_HZ / 4), _LONGEST_WINDOW)
        wide = Window(around.lead + (length - around.length) // 2, length).widened(length // 2)
        along, envelope = self.waves.averages(positions, wide)
        energy = np.convolve(along**2 + np.maximum(envelope, 0) ** 2, hann(length + 2)[1:-1], "valid")
        return Window(min(max(wide.lead - int(energy.argmax()), 0), length - 1), length)

    def track(self, examples: Floats, window: Window, rhythm: Rhythm) -> Track:
        """The best sequence of beats that are like those at these positions."""
        if not len(self._samples):
            return Track.empty(window)
        match = self.waves.match(examples, window, self._samples)
        peaks = local_maxima(match.correlation)
        peaks = peaks[(self._stretch[peaks] >= 0) & (match.correlation[peaks] > 0)]
        if len(peaks) < 2:
            return Track.empty(window)
        positions, heights = vertex(match.correlation, peaks)
        positions -= PADDING
        # A beat always resembles an average that holds it, which would keep a wrong one for ever.
        nearest = examples[((examples[1:] + examples[:-1]) / 2).searchsorted(positions)]
        heights -= match.own_share * (np.abs(positions - nearest) <= SAME_PEAK)

        strengths = strength(heights)
        ranked = np.sort(strengths)[::-1]
        expected_beats = self.usable_s / (rhythm.period_s or 1.0)
        usual = ranked[min(int(expected_beats / 2), len(ranked) - 1)]
        weakest = ranked[min(int(_PEAKS_PER_S * self.usable_s), len(ranked) - 1)]
        kept = strengths > weakest
        positions, strengths, stretch = positions[kept], strengths[kept], self._stretch[peaks[kept]]
        previous, margins = self._search.search(
            np.rint(positions * (1000 / RATE_HZ)).astype(np.int32),
            in_steps(_NATS_PER_STRENGTH * (strengths - _EVEN_ODDS * usual)),
            stretch.searchsorted(stretch).astype(np.int32),
            rhythm.costs(),
        )
        ends_interval = previous >= 0
        chosen = ends_interval.copy()
        chosen[previous[ends_interval]] = True
        margins_nats = np.where(ends_interval, margins / STEPS_PER_NAT, np.nan)
        return Track(positions[chosen], strengths[chosen], margins_nats[chosen], window, match)

    def retrack(self, track: Track, rhythm: Rhythm | None = None) -> Track:
        """Average a new template from a track's own beats, and match that."""
        rhythm = rhythm or track.rhythm()
        if len(track) < 2 or rhythm.period_s is None:
            return track
        return self.track(
            track.positions, self.centred_window(track.positions, rhythm.period_s, track.window), rhythm
        )
