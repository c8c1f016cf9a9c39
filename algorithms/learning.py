"""Learn an occupant's beat with no reference sensor, and judge whether a track is a heart at all."""

import math
from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp import median, moving_mean, quantile
from algorithms.epoch import RATE_HZ, Floats
from algorithms.matching import PADDING, SHORTEST_MS, Matcher, Rhythm, Track, Window

_MIN_BEATS = 8
_SEED_WINDOW = Window(lead=20, length=60)
_FINALISTS = 3
ALIKE = 0.75
FASTER = 0.8
PLACE = 400


@dataclass(frozen=True)
class Verdict:
    fit: float  # nats a sample that the template explains, over the usable time
    likeness: float  # each beat's mean correlation with the average of the others
    contrast: float  # that likeness, in standard deviations of the template's chance correlation
    alternates: bool  # every other beat is different: two sounds of one beat were counted


def judge(matcher: Matcher, track: Track) -> Verdict:
    rhythm = track.rhythm()
    if len(track) < _MIN_BEATS or rhythm.period_s is None:
        return Verdict(0.0, 0.0, 0.0, False)
    beats = matcher.segments(track.positions, track.window)
    others = beats.sum(axis=0) - beats
    likeness = _row_dot(beats, others) / np.sqrt(_row_dot(beats, beats) * _row_dot(others, others) + 1e-9)
    likeness = np.clip(likeness, 0, 0.98)
    chance = _chance_correlation(matcher, beats.mean(axis=0))
    typical = float(likeness.mean())
    # What the beats explain, less the cost of saying where each one is. Without that cost a doubled
    # rate would win, since it is free to place twice as many.
    explained = -0.5 * math.log1p(-(typical**2)) / chance**2
    placing = math.log(1 + PLACE * rhythm.change * rhythm.period_s)
    fit = (explained - placing) * len(track) / (matcher.usable.sum() / RATE_HZ)
    return Verdict(max(fit, 0.0), typical, math.atanh(typical) / chance, _alternates(beats, track))


def _row_dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def _chance_correlation(matcher: Matcher, template: Floats) -> float:
    """The spread of the template's correlation with noise of the wave's own spectrum."""
    blocks = matcher.counts[: len(matcher.counts) // 128 * 128].reshape(-1, 128)
    wave_power = (np.abs(np.fft.rfft(blocks)) ** 2).sum(axis=0)
    template_power = np.abs(np.fft.rfft(template, 128)) ** 2
    overlap = (wave_power @ template_power) / (wave_power.mean() * template_power.sum() + 1e-9)
    return math.sqrt(overlap / len(template)) + 1e-9


def _alternates(beats: Floats, track: Track) -> bool:
    next_alike = _row_dot(beats[:-1], beats[1:]).mean()
    second_alike = _row_dot(beats[:-2], beats[2:]).mean()
    logs = np.log(track.intervals_s)
    next_change, second_change = np.abs(logs[1:-1] - logs[:-2]), np.abs(logs[2:] - logs[:-2])
    known = ~np.isnan(next_change + second_change)
    limps = known.sum() > 4 and median(next_change[known]) > max(0.05, 2.5 * median(second_change[known]))
    return bool(next_alike < ALIKE * second_alike or limps)


def learn(matcher: Matcher, seeds: int) -> tuple[Track, Verdict] | None:
    """The best track that grows from a few single beats taken as templates."""
    tracks = []
    for position in _seed_positions(matcher, seeds):
        template = matcher.average(np.array([position]), _SEED_WINDOW)
        track = matcher.track(template, _SEED_WINDOW, Rhythm(None))
        track = matcher.retrack(track, _loose(track))
        tracks.append((track, judge(matcher, track)))
    tracks.sort(key=lambda pair: -pair[1].fit)
    finalists = [settle_rate(matcher, matcher.retrack(track)) for track, _ in tracks[:_FINALISTS]]
    finalists = [pair for pair in finalists if pair[1].fit > 0 and not pair[1].alternates]
    return max(finalists, key=lambda pair: pair[1].fit, default=None)


def _loose(track: Track) -> Rhythm:
    rhythm = track.rhythm()
    return Rhythm(rhythm.period_s, max(rhythm.spread, 0.15), min(rhythm.change, 0.07))


def _seed_positions(matcher: Matcher, count: int) -> list[float]:
    """The strongest moment in each of some 1.5 s slots, spread over the usable time."""
    energy = moving_mean(matcher.counts[PADDING:-PADDING].astype(float) ** 2, 15)
    slots = np.flatnonzero(matcher.usable)
    slots = slots[: len(slots) // 150 * 150].reshape(-1, 150)
    picked = slots[np.unique(((np.arange(count) + 0.5) * len(slots) / count).astype(int))]
    return [float(slot[energy[slot].argmax()]) for slot in picked]


def settle_rate(matcher: Matcher, track: Track) -> tuple[Track, Verdict]:
    """Try half the rate where beats alternate, and otherwise twice and three times it."""
    verdict = judge(matcher, track)
    period_s = track.rhythm().period_s
    if period_s is None or not verdict.fit:
        return track, verdict
    if verdict.alternates:
        halves = [_at_period(matcher, track, track.positions[first::2], 2 * period_s) for first in (0, 1)]
        return max(halves, key=lambda pair: pair[1].fit)
    for multiple in (2, 3):
        if period_s / multiple > 1.1 * SHORTEST_MS / 1000:
            faster, its = _at_period(matcher, track, track.positions, period_s / multiple)
            is_faster = len(faster) > (multiple - 0.4) * len(track)
            if (
                is_faster
                and not its.alternates
                and its.fit > FASTER * verdict.fit
                and _evenly_alike(matcher, faster, multiple)
            ):
                return faster, its
    return track, verdict


def _evenly_alike(matcher: Matcher, track: Track, multiple: int) -> bool:
    beats = matcher.segments(track.positions, track.window)
    return bool(
        _row_dot(beats[:-1], beats[1:]).mean() > ALIKE * _row_dot(beats[:-multiple], beats[multiple:]).mean()
    )


def _at_period(matcher: Matcher, track: Track, positions: Floats, period_s: float) -> tuple[Track, Verdict]:
    window = matcher.centred_window(positions, period_s, track.window)
    found = matcher.track(matcher.average(positions, window), window, Rhythm(period_s, 0.1, 0.05))
    found = matcher.retrack(found)
    return found, judge(matcher, found)
