"""The default method's beats: a self-learned template and a path search, guided by the rate tracker.

No waveform is kept between steps, only the times of the beats. Each epoch averages its template
afresh from them, so the template follows posture, and a change of demodulation or whitening
cannot leave it behind.
"""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import runs
from algorithms.epoch import RATE_HZ, Detection, Epoch, Mask
from algorithms.heart import measures, timing
from algorithms.heart.matching import Matcher
from algorithms.heart.rate_tracker import Pulse
from algorithms.heart.referee import Candidate, Referee
from algorithms.heart.template import BeatWaves
from algorithms.heart.template_learning import SURE_FROM, learn, marked_like
from algorithms.heart.track import Track
from algorithms.heart.track_fit import MIN_BEATS, same_person, same_rate
from algorithms.kernels.calls import PathSearch
from algorithms.separation.whitening import Waves

MIN_LEARNING_S = 14
_YOUNG_STEPS = 3  # a new template is in doubt until it has seen most of a minute
_SWAP_BREAK_S = 1.5  # no two people change places in less
_PLAIN_MARGIN_NATS = 2


@dataclass(frozen=True)
class Searching:
    """No beat is known."""

    steps: int = 0
    lost: bool = False  # one was, so whoever is found after a break cannot be compared with it


@dataclass(frozen=True)
class Following:
    track: Track  # its believed beats
    start_s: float  # of the epoch whose samples the track counts
    steps: int


class TemplateFinder:
    def __init__(self) -> None:
        self._search = PathSearch()
        self._state: Searching | Following = Searching()
        self._since_s = -math.inf  # earlier signal is someone else's
        self._verified_s = -math.inf  # breaks up to here are known not to hide a change of occupant

    def find(self, epoch: Epoch, waves: Waves, pulse: Pulse | None, folds: bool) -> Detection:
        usable = epoch.usable & _from(epoch, self._since_s)
        if usable.sum() < 3 * RATE_HZ:
            return Detection.empty()
        matcher = Matcher(BeatWaves(waves, folds), usable, self._search)
        referee, state, since_s = Referee(matcher, pulse), self._state, self._since_s

        held = known = None
        if isinstance(state, Following):
            known = state.track.shifted((state.start_s - epoch.start_s) * RATE_HZ, usable)
            held = self._follow(referee, epoch, state, known)
        steps = state.steps + 1 if held and isinstance(state, Following) else 1
        searching = state if isinstance(state, Searching) else Searching(lost=True)
        if held is None:
            held = _acquire(referee, epoch, searching)
            held = marked_like(referee, held, known) if held and known else held
        if held is not None and epoch.confirmed:
            self._check_occupant(matcher, epoch, held, comparable=steps > 1 or not searching.lost)
        if self._since_s != since_s:
            matcher, steps = matcher.within(_from(epoch, self._since_s)), 1
            held = _acquire(Referee(matcher, pulse), epoch, Searching())
        new_occupant_s = self._since_s if self._since_s != since_s else None
        if held is None:
            self._state = Searching(searching.steps + 1, searching.lost)
            return Detection.empty(new_occupant_s)

        plain = held.track.margins > _PLAIN_MARGIN_NATS  # no other reading of these intervals comes close
        self._state = Following(held.track.keeping(plain), epoch.start_s, steps)
        timed = timing.refine(matcher, held.track)
        by_interval = measures.interval_measures(matcher, held, timed, waves.loudness)
        by_interval[np.isnan(held.track.margins)] = np.nan
        settled = steps > _YOUNG_STEPS and self._open_break_s(epoch, usable) is None
        return Detection(
            epoch.start_s + timed.positions / RATE_HZ,
            plain,
            cardiac=timed.cardiac,
            template=timed.template,
            settled=settled,
            clear=settled and held.exact >= SURE_FROM,
            new_occupant_s=new_occupant_s,
            by_interval=by_interval,
            by_track=measures.chosen_measures(held, timed, epoch),
        )

    def _follow(self, referee: Referee, epoch: Epoch, state: Following, known: Track) -> Candidate | None:
        """Match the beats already known against the new epoch."""
        matcher = referee.matcher
        if len(known) < MIN_BEATS or not (
            held := referee.weigh(matcher.retrack(known, state.track.rhythm()))
        ):
            return None
        # Learn afresh while in doubt, so that a wrong start does not last. The less doubt, the less often.
        young = state.steps <= _YOUNG_STEPS
        due = held.right < SURE_FROM and (young or state.steps % (3 if held.right < 0.5 else 6) == 0)
        rival = learn(referee, 2) if due and epoch.confirmed else None
        if rival is None or rival.right < held.right + 0.05:
            return held
        if not young and not same_rate(rival.track, held.track):
            if rival.right < 0.5:  # the change would cost the HRV window, and is likelier wrong than right
                return held
            self._since_s = epoch.start_s  # the earlier intervals cannot be this heart's
        return marked_like(referee, rival, known)

    def _open_break_s(self, epoch: Epoch, usable: Mask) -> float | None:
        """The end of the latest break that may hide a change of occupant."""
        ends_s = [
            epoch.start_s + stop / RATE_HZ
            for start, stop in runs(~usable).tolist()
            if stop - start > _SWAP_BREAK_S * RATE_HZ and start > 0 and stop < len(usable)
        ]
        settled_s = max(self._verified_s, self._since_s) + _SWAP_BREAK_S
        return ends_s[-1] if ends_s and ends_s[-1] > settled_s else None

    def _check_occupant(self, matcher: Matcher, epoch: Epoch, held: Candidate, comparable: bool) -> None:
        """Once enough has followed a break, compare the beats on its two sides."""
        break_s = self._open_break_s(epoch, matcher.usable)
        if break_s is None:
            return
        after = _from(epoch, break_s)
        if (matcher.usable & after).sum() < MIN_LEARNING_S * RATE_HZ:
            return
        earlier, later = held.track.shifted(0, ~after), held.track.shifted(0, after)
        self._verified_s = break_s
        if not (comparable if len(earlier) < 6 else len(later) >= 6 and same_person(matcher, earlier, later)):
            self._since_s = break_s


def _acquire(referee: Referee, epoch: Epoch, state: Searching) -> Candidate | None:
    # Where a heart has long been too faint, most steps would spend their time on a vain search.
    due = state.steps <= 2 * _YOUNG_STEPS or state.steps % 3 == 0
    return (
        learn(referee, 4) if due and epoch.confirmed and referee.matcher.usable_s >= MIN_LEARNING_S else None
    )


def _from(epoch: Epoch, time_s: float) -> Mask:
    return np.arange(len(epoch.usable)) >= (time_s - epoch.start_s) * RATE_HZ - 0.5
