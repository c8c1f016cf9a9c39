"""Learn an occupant's beat with no reference sensor."""

import numpy as np

from algorithms.dsp import median, moving_mean, power_of
from algorithms.epoch import Floats
from algorithms.heart.matching import Matcher
from algorithms.heart.referee import Candidate, Referee, best_of
from algorithms.heart.track import LONGEST_MS, SHORTEST_MS, Rhythm, Track, Window
from algorithms.heart.track_fit import MIN_BEATS, fit, same_rate

SURE_FROM = 0.85  # a track with this share right needs no rival
_SEED_WINDOW = Window(lead=20, length=60)
_SEED_SLOT = 150  # samples: a slot holds a beat at any rate


def learn(referee: Referee, seeds: int) -> Candidate | None:
    """The best track that grows from a few single beats taken as templates, or at half or twice its rate."""
    matcher, pulse = referee.matcher, referee.pulse
    grown = []
    for number, position in enumerate(_seed_positions(matcher, seeds)):
        # Where the tracker is in doubt, every other seed is left to find its own rate.
        period_s = 60 / pulse.bpm if pulse and (pulse.guides or number % 2) else None
        track = matcher.track(np.array([position]), _SEED_WINDOW, Rhythm(period_s, 0.1, 0.05))
        rhythm = track.rhythm()
        # One noisy beat makes a ragged track, whose raggedness must not become the expectation.
        wary = Rhythm(period_s or rhythm.period_s, max(rhythm.spread, 0.15), min(rhythm.change, 0.07))
        grown.append(matcher.retrack(track, wary))
    if not grown:
        return None
    best = referee.weigh(matcher.retrack(max(grown, key=lambda track: fit(matcher, track))))
    if best is None or best.right >= SURE_FROM:
        return best
    track, period_s = best.track, best.track.period_s
    others = [(track.positions, period_s / 2), *((track.positions[k::2], 2 * period_s) for k in (0, 1))]
    return best_of(
        best,
        *(
            referee.weigh(_at_period(matcher, track.window, positions, other_s))
            for positions, other_s in others
            if 1.1 * SHORTEST_MS < 1000 * other_s < 0.9 * LONGEST_MS
        ),
    )


def marked_like(referee: Referee, learned: Candidate, known: Track) -> Candidate:
    """The same beats, each marked at the point of its cycle where the known ones are.

    A new template's mark can lie anywhere in the beat, and the reported times must not jump with it.
    """
    track, window = learned.track, learned.track.window
    starts = track.positions - window.lead
    leads = known.positions.take(known.positions.searchsorted(starts), mode="clip") - starts
    leads = leads[(leads >= 0) & (leads < window.length)]
    if len(leads) < MIN_BEATS or not same_rate(track, known):
        return learned
    lead = int(median(leads) + 0.5)
    moved = referee.matcher.track(starts + lead, Window(lead, window.length), track.rhythm())
    return referee.weigh(moved) or learned


def _at_period(matcher: Matcher, window: Window, positions: Floats, period_s: float) -> Track:
    window = matcher.centred_window(positions, period_s, window)
    return matcher.retrack(matcher.track(positions, window, Rhythm(period_s, 0.1, 0.05)))


def _seed_positions(matcher: Matcher, count: int) -> list[float]:
    """The strongest moment in each of some slots, spread over the usable time."""
    energy = moving_mean(power_of(matcher.waves.wave), 15)
    usable = np.flatnonzero(matcher.usable)
    slots = usable[: len(usable) // _SEED_SLOT * _SEED_SLOT].reshape(-1, _SEED_SLOT)
    picked = sorted({int((k + 0.5) * len(slots) / count) for k in range(count)}) if len(slots) else []
    return [float(slot[energy[slot].argmax()]) for slot in slots[picked]]
