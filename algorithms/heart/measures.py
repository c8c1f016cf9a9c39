"""What speaks for and against a track, and each of its intervals. The vitals stage weighs it."""

import numpy as np

from algorithms.dsp import local_maxima, median, moving_mean, power_of, quantile, runs
from algorithms.epoch import RATE_HZ, Epoch, Floats
from algorithms.heart.matching import Matcher, strength
from algorithms.heart.template import PADDING, UNIT_COUNTS
from algorithms.heart.timing import Timing
from algorithms.heart.track import Track, Window
from algorithms.heart.track_fit import Candidate, likeness_apart

TRACK_MEASURES = 35


def interval_measures(matcher: Matcher, held: Candidate, timing: Timing, level: Floats) -> Floats:
    """One row for the interval that ends at each beat. `level` is what the whitening divided out."""
    track = held.track
    strengths = strength(track.correlations)
    usual, sigmas = quantile(strengths, 0.6) + 1e-9, strengths / track.match.chance
    loudness = np.log(level[np.clip(track.positions.astype(int), 0, len(level) - 1)] + 1e-300)
    stretch = np.searchsorted(runs(matcher.usable)[:, 0], track.positions, "right")
    counts = np.bincount(stretch)
    lengths = np.where(np.isnan(track.margins), 0, np.log(track.intervals_s / held.period_s))
    nudges = timing.positions - track.positions
    scores, shortfalls, leanings = _by_way(track)
    by_beat = [
        *(3 * scores),
        *np.log1p(20 * shortfalls),
        sigmas / 3,
        2 * strengths / usual,
        2 * (loudness - median(loudness)),
        2 * _best_rival(held) / usual,
        3 * timing.heights,
        3 * timing.rivals,
        np.minimum(np.abs(nudges), 2),
    ]
    by_interval = [np.log1p(np.fmax(track.margins, 0)), np.arcsinh(8 * lengths), np.isnan(track.margins)]
    bends = lengths - _with_neighbours([lengths], (-1, 1)).mean(axis=1)
    return np.column_stack(
        [
            _with_neighbours(by_beat, (0, -1)),
            _with_neighbours(by_interval, (0, -1, 1)),
            np.log1p(np.abs(lengths) / track.rhythm().spread),
            np.log1p(np.abs(bends) / track.rhythm().change),
            np.log1p(30 * np.abs(bends)),
            np.log1p(30 * moving_mean(np.abs(bends), 7)),
            moving_mean(sigmas, 7) / 3,
            moving_mean(by_interval[0], 7),
            (np.bincount(stretch, sigmas) / np.maximum(counts, 1))[stretch] / 3,
            np.log(counts[stretch]) / 2,
            2 * _best_between(held) / usual,
            *np.abs(leanings - np.roll(leanings, 1, axis=1)),
        ]
    )


def track_measures(matcher: Matcher, held: Candidate, timing: Timing, epoch: Epoch) -> Floats:
    track, rhythm = held.track, held.track.rhythm()
    strengths = strength(track.correlations)
    logs = np.log(track.intervals_s)
    changes = [np.abs(logs[lag:] - logs[:-lag]) for lag in (1, 2, 3)]
    typical = [median(change[~np.isnan(change)]) if not np.isnan(change).all() else 0.1 for change in changes]
    return np.array(
        [
            np.arcsinh(held.fit) / 1.5,
            2 * np.log(held.period_s / 0.8),
            np.log(rhythm.spread / 0.05),
            *np.log(np.array(typical) / 0.03 + 0.03),
            *(2 * track.match.weights),
            np.log(track.match.chance / 0.15) * 3,
            2 * strengths.mean(),
            5 * strengths.std() / (strengths.mean() + 1e-9),
            np.log1p(20 * abs(strengths[::2].mean() - strengths[1::2].mean())),
            *(3 * likeness_apart(matcher, track, (1, 2, 3))),
            3 * timing.heights.mean(),
            3 * timing.rivals.mean(),
            np.log1p(5 * np.abs(timing.positions - track.positions).mean()),
            matcher.waves.steered,
            matcher.usable_s / 30,
            2 * np.nansum(track.intervals_s) / matcher.usable_s,
            2 * np.mean(track.margins > 3),
            *_shape(epoch, track.positions, held.period_s),
            *_bursts(matcher, held),
        ]
    )


def _with_neighbours(columns: list[Floats], offsets: tuple[int, ...]) -> Floats:
    """For each beat, each column's values at these offsets from it."""
    beats = np.arange(len(columns[0]))[:, None]
    return (
        np.array(columns)
        .take(beats + offsets, axis=1, mode="wrap")
        .transpose(1, 0, 2)
        .reshape(len(beats), -1)
    )


def _by_way(track: Track) -> tuple[Floats, Floats, Floats]:
    """For each beat: each way's correlation; and for the two ways that need no sign, how far that falls short
    of the best nearby, and to which side it leans. They show a beat that has slipped by half a vibration."""
    starts = np.rint(track.positions).astype(np.intp) + (PADDING - track.window.lead)
    around = track.match.ways.take(starts[:, None] + np.arange(-8, 9), axis=1, mode="clip").astype(float)
    scores = around[..., 8]
    return scores, around[1:].max(axis=2) - scores[1:], around[1:] @ (np.arange(-8, 9) / 12)


def _bursts(matcher: Matcher, held: Candidate) -> list[float]:
    """Of the mean envelope over one cycle. A beat's two sounds come within half a second, and then it rests.
    A hidden early beat, or a limb's way back, fills the rest."""
    length = round(held.period_s * RATE_HZ)
    envelope = matcher.waves.averages(held.track.positions, Window(length // 2, length))[1]
    harmonics = np.fft.rfft(envelope / (UNIT_COUNTS * length))[:7]
    cycle = np.fft.irfft(np.append(0, harmonics[1:]), 48)
    cycle = np.roll(cycle, -int(cycle.argmax())) / (cycle.max() + 1e-300)
    others = np.append(0, local_maxima(cycle))
    heights = np.append(-1, cycle[others[1:]])
    place, rests = others[heights.argmax()] / 48, runs(cycle < 0.1)
    return [
        *np.log(np.abs(harmonics[1:5]) + 0.01) + 2,
        2 * heights.max(),
        4 * min(place, 1 - place) * held.period_s,
        3 * place * held.period_s,
        3 * (1 - np.diff(rests).max(initial=0) / 48) * held.period_s,
    ]


def _shape(epoch: Epoch, positions: Floats, period_s: float) -> list[float]:
    """Of the unwhitened motion around the beats. A limb's stroke is smooth, and as loud throughout."""
    half = round(period_s * RATE_HZ / 2)
    samples = np.rint(positions).astype(int)[:, None] + np.arange(-half, half)
    acceleration = np.diff(epoch.displacement, 2).take(samples, mode="clip")
    mean = acceleration.mean(axis=0)
    spectrum = power_of(np.fft.rfft(mean))[1:] + 1e-300
    loudness = np.abs(acceleration).mean(axis=0) + 1e-300
    return [
        float(np.log(spectrum @ np.arange(1, len(spectrum) + 1) / spectrum.sum() / period_s / 8) * 1.5),
        float(np.log1p(30 * spectrum[0] / spectrum.sum())),
        float(np.log1p(10 * loudness.std() / loudness.mean())),
        float(3 * mean.std() / (acceleration.std() + 1e-300)),
    ]


def _best_rival(held: Candidate) -> Floats:
    """The strength of the best other peak near each beat."""
    track = held.track
    marks = np.rint(track.positions).astype(np.intp)[:, None] + PADDING
    reach = round(0.4 * held.period_s * RATE_HZ)
    around = track.match.correlation[marks + np.arange(-reach - 1, reach + 2)]
    inner = around[:, 1:-1]
    peaks = np.where((inner > around[:, :-2]) & (inner >= around[:, 2:]), inner, 0)
    peaks[:, reach - 1 : reach + 2] = 0
    return strength(peaks.max(axis=1))


def _best_between(held: Candidate) -> Floats:
    """The strength of the best match in the middle of each interval, where a missed beat would lie."""
    marks = held.track.positions + PADDING
    lengths = np.diff(marks, prepend=marks[0])
    edges = np.column_stack([marks - 0.75 * lengths, marks - 0.25 * lengths]).astype(np.intp)
    return strength(np.maximum.reduceat(held.track.match.correlation, edges.ravel())[::2])
