"""The default method's beats: a self-learned template and a path search, guided by the rate tracker.

No waveform is kept between steps, only the times of the beats. Each epoch averages its template
afresh from them, so the template follows posture, and a change of demodulation or whitening
cannot leave it behind.
"""

import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import quantile, runs
from algorithms.epoch import RATE_HZ, Detection, Epoch, Mask
from algorithms.heart import measures, timing
from algorithms.heart.matching import Matcher, strength
from algorithms.heart.rate_tracker import Pulse
from algorithms.heart.steering import steer
from algorithms.heart.template import BeatWaves
from algorithms.heart.template_learning import learn, settle_rate
from algorithms.heart.track import Track
from algorithms.heart.track_fit import MIN_BEATS, Candidate, alternates, judge, same_person
from algorithms.kernels.calls import PathSearch
from algorithms.separation.whitening import Waves

MIN_LEARNING_S = 14
# Nats a second. The best track in a minute of noise scores under zero; a shorter search is luckier.
_FIT_TO_TAKE, _FIT_TO_KEEP = 1.0, 0.3
_YOUNG_STEPS = 3  # a new template is challenged on every step, until it has seen most of a minute
_CHALLENGE_EVERY_STEPS = 6
_CONVINCING_FIT = 5.0
_CLEAR_FIT, _CLEAR_SHARE = 9.0, 0.85
_EAGER_STEPS = 6
_SWAP_BREAK_S = 1.5  # no two people change places in less
_OTHER_RATE = 0.2
_LATELY_S = 18
_PLAIN_STRENGTH, _PLAIN_MARGIN_NATS = 0.45, 2  # the strength is a share of a usual beat's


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
        period_s = 60 / pulse.bpm if pulse and pulse.guides else None
        state, since_s = self._state, self._since_s

        held = self._follow(matcher, epoch, state, period_s) if isinstance(state, Following) else None
        steps = state.steps + 1 if held and isinstance(state, Following) else 1
        searching = state if isinstance(state, Searching) else Searching(lost=True)
        if held is None:
            held = _acquire(matcher, epoch, searching, period_s)
        if held is not None and epoch.confirmed:
            self._check_occupant(matcher, epoch, held, comparable=steps > 1 or not searching.lost)
        if self._since_s != since_s:
            matcher, steps = matcher.within(_from(epoch, self._since_s)), 1
            held = _acquire(matcher, epoch, Searching(), period_s)
        new_occupant_s = self._since_s if self._since_s != since_s else None
        if held is None:
            self._state = Searching(searching.steps + 1, searching.lost)
            return Detection.empty(new_occupant_s)

        if folds:
            matcher, held = steer(matcher, held, epoch.displacement)
        plain = _plain_intervals(held.track)
        self._state = Following(held.track.keeping(plain), epoch.start_s, steps)
        timed = timing.refine(matcher, held.track)
        by_interval = measures.interval_measures(matcher, held, timed, waves.level)
        by_interval[np.isnan(held.track.margins)] = np.nan
        settled = steps > _YOUNG_STEPS and self._open_break_s(epoch, usable) is None
        return Detection(
            epoch.start_s + timed.positions / RATE_HZ,
            plain,
            cardiac=timed.cardiac,
            template=timed.template,
            settled=settled,
            clear=settled and held.fit > _CLEAR_FIT and bool(plain.mean() > _CLEAR_SHARE),
            new_occupant_s=new_occupant_s,
            by_interval=by_interval,
            by_track=measures.track_measures(matcher, held, timed, epoch),
        )

    def _follow(
        self, matcher: Matcher, epoch: Epoch, state: Following, period_s: float | None
    ) -> Candidate | None:
        """Match the beats already known against the new epoch."""
        known = state.track.shifted((state.start_s - epoch.start_s) * RATE_HZ, matcher.usable)
        if len(known) < 6:
            return None
        held = judge(matcher, matcher.retrack(known, state.track.rhythm()))
        if len(held.track) < MIN_BEATS:
            return None
        agreed = held.keeps_to(period_s, _OTHER_RATE)
        young = state.steps <= _YOUNG_STEPS
        every = _CHALLENGE_EVERY_STEPS * (5 if agreed and held.fit > _CONVINCING_FIT else 1)
        due = state.steps % 3 == 0
        if (not agreed and (young or period_s or due)) or (due and alternates(matcher, held.track)):
            held = settle_rate(matcher, held, period_s)
        # Learn afresh now and then, so that a wrong start does not last.
        if epoch.confirmed and (young or state.steps % every == 0):
            rival = learn(matcher, 2, period_s)
            if rival is not None and rival.fit > (1.05 if young else 1.25) * held.fit:
                if not young and abs(math.log(rival.period_s / held.period_s)) > _OTHER_RATE:
                    self._since_s = epoch.start_s  # the earlier intervals cannot be this heart's
                held = rival
        return held if held.fit > _FIT_TO_KEEP else None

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


def _acquire(matcher: Matcher, epoch: Epoch, state: Searching, period_s: float | None) -> Candidate | None:
    # Where a heart has long been too faint, most steps would spend their time on a vain search.
    eager = state.steps <= _EAGER_STEPS
    if matcher.usable_s < MIN_LEARNING_S or not epoch.confirmed or (not eager and state.steps % 4):
        return None
    found = learn(matcher, 5 if eager else 3, period_s)
    if not _worth_taking(found, period_s) and matcher.usable_s > 1.4 * _LATELY_S:
        # A held breath may be the only time that the heart shows.
        lately = np.arange(len(matcher.usable)) >= len(matcher.usable) - _LATELY_S * RATE_HZ
        found = learn(matcher.within(lately), 2, period_s)
    return found if _worth_taking(found, period_s) else None


def _worth_taking(found: Candidate | None, period_s: float | None) -> bool:
    """`period_s` is the rate tracker's, where it is a guide. A track at that rate is not one of noise."""
    if found is None or found.fit <= _FIT_TO_KEEP:
        return False
    return found.keeps_to(period_s) or found.fit > _FIT_TO_TAKE * math.sqrt(60 / found.usable_s)


def _plain_intervals(track: Track) -> Mask:
    """Those whose beats make the next template: both are strong, and no other reading comes close."""
    strengths = strength(track.correlations)
    strong = strengths > _PLAIN_STRENGTH * quantile(strengths, 0.6)
    return np.asarray((track.margins > _PLAIN_MARGIN_NATS) & strong & np.roll(strong, 1))


def _from(epoch: Epoch, time_s: float) -> Mask:
    return np.arange(len(epoch.usable)) >= (time_s - epoch.start_s) * RATE_HZ - 0.5
