"""What speaks for and against a track as a whole."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from algorithms.dsp import changes, mean, median, spread
from algorithms.epoch import RATE_HZ, Floats
from algorithms.heart.matching import Matcher
from algorithms.heart.template import PADDING, UNIT_COUNTS
from algorithms.heart.track import Track, Window, strength


@dataclass(frozen=True)
class TrackMeasures:
    whole: Floats
    # The rest have one value a beat, which the intervals' measures use again.
    lengths: Floats  # the log of the interval over the period, or 0 where none ends
    between: Floats  # the best match in mid-interval, where a missed beat would lie, over a usual beat's
    scores: Floats  # of the three ways of matching, one a row
    # In samples, by how much the two ways that need no sign would move the beat. They show one that has
    # slipped by half a vibration, or onto a later echo of itself.
    offsets: Floats


def measure_track(matcher: Matcher, track: Track, fit_nats: float) -> TrackMeasures:
    rhythm, strengths = track.rhythm(), track.strengths
    logs = np.log(track.intervals_s / track.period_s)
    ends = ~np.isnan(logs)
    lengths = np.where(ends, logs, 0)
    unlike = [np.abs(logs[lag:] - logs[:-lag]) for lag in (1, 2, 3)]
    scores, offsets = _by_way(matcher, track)
    between = _best_between(track) / track.usual_strength
    # A heart's own changes of interval have nothing to do with where the envelope would put its beats.
    bends, leanings = changes(lengths) * (track.period_s * RATE_HZ), changes(changes(offsets[1]))
    usual = mean(strengths)
    whole = [
        math.asinh(fit_nats) / 1.5,
        2 * math.log(track.period_s / 0.8),
        math.log(rhythm.spread / 0.05),
        *(math.log(median(np.append(each[~np.isnan(each)], 0)) / 0.03 + 0.03) for each in unlike),
        *(2 * track.match.weights).tolist(),
        3 * math.log(track.match.chance / 0.15),
        2 * usual,
        5 * spread(strengths) / (usual + 1e-9),
        math.log1p(20 * abs(mean(strengths[::2]) - mean(strengths[1::2]))),
        *(scores.sum(axis=1) * (3 / len(track))).tolist(),
        2 * mean(between),
        math.log1p(spread(offsets[1])),
        3 * (bends @ leanings) / math.sqrt((bends @ bends) * (leanings @ leanings) + 1e-9),
        matcher.waves.folds,
        matcher.usable_s / 30,
        2 * track.intervals_s[ends].sum() / matcher.usable_s,
        2 * np.count_nonzero(track.margins > 3) / len(track),
        *_likeness_apart(matcher, track),
        *_bursts(matcher, track),
    ]
    return TrackMeasures(np.array(whole, float), lengths, between, scores, offsets)


def _by_way(matcher: Matcher, track: Track) -> tuple[Floats, Floats]:
    reach = np.arange(-10, 11)
    starts = matcher.waves.starts(track.positions, track.window)
    around = track.match.ways.take(starts[:, None] + reach, axis=1, mode="clip")
    weights = np.exp(25 * around[1:])
    return around[..., 10].astype(float), weights @ reach / weights.sum(axis=2)


def _likeness_apart(matcher: Matcher, track: Track) -> list[float]:
    """Of beats 1, 2 and 3 apart, in waves of any phase and in envelopes. Where two sounds of one beat were
    counted, neighbours are the least alike."""
    measures = []
    for rows in matcher.waves.beats(track.positions, track.window):
        products = np.abs(rows @ rows.conj().T)
        own = products.trace() / len(rows) + 1e-9
        first, *others = (math.log(products.trace(lag) / (len(rows) - lag) / own + 0.03) for lag in (1, 2, 3))
        measures += [2 * first + 2, *(math.asinh(10 * (other - first)) for other in others)]
    return measures


def _bursts(matcher: Matcher, track: Track) -> list[float]:
    """Of the mean envelope over one cycle. A beat's two sounds come within half a second, and then it rests.
    A hidden early beat, or a limb's way back, fills the rest."""
    period_s, length = track.period_s, round(track.period_s * RATE_HZ)
    envelope = matcher.waves.averages(track.positions, Window(length // 2, length))[1]
    harmonics = np.fft.rfft(envelope / (UNIT_COUNTS * length))[:7]
    harmonics[0] = 0
    cycle = np.fft.irfft(harmonics, 48).tolist()
    top = cycle.index(max(cycle))
    cycle = [level / (cycle[top] + 1e-300) for level in cycle[top:] + cycle[: top + 1]]
    others = [(cycle[k], k / 48) for k in range(1, 48) if cycle[k - 1] < cycle[k] >= cycle[k + 1]]
    height, place = max(others, default=(-1, 0))
    loud = [k for k, level in enumerate(cycle) if level >= 0.1]
    rest = max((later - earlier for earlier, later in itertools.pairwise(loud)), default=0) / 48
    return [
        *(math.log(abs(harmonic) + 0.01) + 2 for harmonic in harmonics[1:5].tolist()),
        2 * height,
        4 * min(place, 1 - place) * period_s,
        3 * place * period_s,
        3 * (1 - rest) * period_s,
    ]


def _best_between(track: Track) -> Floats:
    marks = track.positions + PADDING
    edges = (marks[:, None] - changes(marks)[:, None] * np.array([0.75, 0.25])).astype(np.intp)
    return strength(np.maximum.reduceat(track.match.correlation, edges.ravel())[::2])
