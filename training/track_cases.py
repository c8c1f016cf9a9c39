"""Up to a minute of a room, as the track network meets it: each rival track, and how much it has right."""

import numpy as np

from algorithms.epoch import RATE_HZ, Epoch, Floats
from algorithms.heart.matching import Matcher
from algorithms.heart.rate_tracker import Pulse, RateTracker, choose_pulse
from algorithms.heart.referee import Referee
from algorithms.heart.template import BeatWaves
from algorithms.heart.template_learning import learn
from algorithms.heart.track import Track
from algorithms.kernels.calls import Int16s, PathSearch
from algorithms.models.network import as_values
from hal.simulator.rooms.canvas import Dice
from training.claims import Marked, mark_intervals
from training.epochs import last_epoch
from training.jobs import Seed
from training.truth import Truth, truths
from training.vitals_rooms import draw_vitals_room


def draw_case(seed: Seed) -> Marked:
    dice = Dice(np.random.default_rng([*seed, 2]))
    room = draw_vitals_room(seed, dice.pick([20, 30, 40, 60], [2, 4, 1, 3]))
    separated = last_epoch(room, brief=False)[1]
    if separated.waves is None:
        return {}
    candidates = RateTracker().candidates(separated)
    matcher = Matcher(BeatWaves(separated.waves, separated.folds), separated.epoch.usable, PathSearch())
    referee = _Marker(
        matcher, choose_pulse(*candidates) if candidates else None, separated.epoch, truths(room)
    )
    best = learn(referee, dice.count(2, 3))
    if best:  # a track that is followed has been matched many times over, and a clear one has no tracker
        referee.pulse = dice.pick([None, referee.pulse])
        referee.weigh(matcher.retrack(matcher.retrack(best.track)))
    return {"track": (np.array(referee.measures), np.array(referee.shares))} if referee.shares else {}


class _Marker(Referee):
    """It judges by the truth, and is never sure, so that every rival is tried."""

    def __init__(self, matcher: Matcher, pulse: Pulse | None, epoch: Epoch, people: list[Truth]) -> None:
        super().__init__(matcher, pulse)
        self._epoch, self._people = epoch, people
        self.measures: list[Int16s] = []
        self.shares: list[Floats] = []

    def _shares(self, track: Track, measures: Floats) -> Floats:
        claims = np.column_stack([self._epoch.start_s + track.positions / RATE_HZ, track.intervals_s])
        claims = claims[~np.isnan(track.intervals_s)]
        shares = np.zeros(2)
        for person in self._people:
            due = self.matcher.usable_s / np.diff(person.beats_s).mean() - 2 if len(person.beats_s) > 2 else 0
            shares = np.maximum(
                shares, mark_intervals(person, claims, 0)[:, :2].sum(axis=0) / max(len(claims), due)
            )
        self.measures.append(as_values(measures))
        self.shares.append(shares)
        return shares / 2
