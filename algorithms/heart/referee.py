"""Judge rival tracks by a fitted model: what share of the heart's intervals each is likely to have right."""

from dataclasses import dataclass

import numpy as np

from algorithms.epoch import Floats
from algorithms.heart.matching import Matcher
from algorithms.heart.rate_tracker import Pulse
from algorithms.heart.track import Track
from algorithms.heart.track_fit import fit
from algorithms.heart.track_measures import TrackMeasures, measure_track
from algorithms.models.network import chance, feed_forward
from algorithms.models.weights import shipped


@dataclass(frozen=True)
class Candidate:
    track: Track
    measures: TrackMeasures
    right: float  # the likely share of the heart's intervals that it has within 50 ms
    exact: float  # and within 16 ms


class Referee:
    """For the searches that run on one epoch."""

    def __init__(self, matcher: Matcher, pulse: Pulse | None) -> None:
        self.matcher, self.pulse = matcher, pulse

    def weigh(self, track: Track) -> Candidate | None:
        """None where the track explains the waves no better than noise would."""
        nats = fit(self.matcher, track)
        if nats <= 0:
            return None
        measures = measure_track(self.matcher, track, nats)
        bpm = 60 / track.period_s * np.array([1, 0.5, 2])
        tracked = self.pulse.odds_at(bpm) / 2 if self.pulse else np.zeros(3)
        return Candidate(track, measures, *self._shares(track, np.append(measures.whole, tracked)).tolist())

    def _shares(self, track: Track, measures: Floats) -> Floats:
        return chance(feed_forward(shipped("track"), measures[None])[0])


def best_of(*candidates: Candidate | None) -> Candidate | None:
    return max(filter(None, candidates), key=lambda each: each.right + each.exact, default=None)
