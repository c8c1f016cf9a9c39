"""How well a track explains the waves, and whether two parts of one are the same person's."""

import math

import numpy as np

from algorithms.dsp import mean
from algorithms.epoch import Floats
from algorithms.heart.matching import Matcher
from algorithms.heart.template import turned
from algorithms.heart.track import Track

MIN_BEATS = 8
_PLACES_PER_S = 400  # distinct places for a beat, for each second by which its time is uncertain
_SAME_SHAPE = 0.75
_SAME_RATE = 0.25


def fit(matcher: Matcher, track: Track) -> float:
    """The log-likelihood against noise, in nats for each usable second."""
    rhythm = track.rhythm()
    if len(track) < MIN_BEATS or rhythm.period_s is None:
        return -math.inf
    usual = math.tanh(mean(track.strengths))
    # What the beats explain, less the cost of saying where each one is. Without that cost a doubled
    # rate would win, since it is free to place twice as many.
    explained = -0.5 * math.log1p(-(usual**2)) / track.match.chance**2
    placing = math.log1p(_PLACES_PER_S * rhythm.change * rhythm.period_s)
    return (explained - placing) * len(track) / matcher.usable_s


def same_rate(first: Track, second: Track) -> bool:
    first_s, second_s = first.rhythm().period_s, second.rhythm().period_s
    return not first_s or not second_s or abs(math.log(second_s / first_s)) <= _SAME_RATE


def same_person(matcher: Matcher, before: Track, after: Track) -> bool:
    """Whether two parts of a track have the same beat, whatever its gain, and a like rate."""
    if not same_rate(before, after):
        return False
    old, new = (matcher.waves.beats(part.positions, before.window)[0] for part in (before, after))
    rows = turned(np.concatenate([old, new]))
    first, second = rows[: len(old)], rows[len(old) :]
    shared = first.mean(axis=0) @ second.mean(axis=0)
    return bool(shared > _SAME_SHAPE * math.sqrt(_common_energy(first) * _common_energy(second)))


def _common_energy(beats: Floats) -> float:
    """The energy of what the beats share, without the noise that their average would add."""
    total = beats.sum(axis=0)
    return max(float(total @ total - (beats * beats).sum()), 0.0) / (len(beats) * (len(beats) - 1))
