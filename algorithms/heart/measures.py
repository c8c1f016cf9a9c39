"""What speaks for and against each interval of the chosen track. The vitals stage weighs it."""

import math

import numpy as np

from algorithms.dsp import changes, mean, median, moving_mean, power_of, quantile, spread
from algorithms.epoch import RATE_HZ, Epoch, Floats
from algorithms.heart.matching import Matcher
from algorithms.heart.referee import Candidate
from algorithms.heart.template import PADDING
from algorithms.heart.timing import Timing
from algorithms.heart.track import Track, strength

TRACK_MEASURES = 46


def interval_measures(matcher: Matcher, held: Candidate, timing: Timing, loudness: Floats) -> Floats:
    """One row for the interval that ends at each beat."""
    track, measures, rhythm = held.track, held.measures, held.track.rhythm()
    sigmas, marks = track.strengths / (3 * track.match.chance), track.positions.astype(np.intp)
    margins, lengths = np.log1p(np.fmax(track.margins, 0)), measures.lengths
    by_beat = np.array(
        [
            *(3 * measures.scores),
            sigmas,
            track.strengths * (2 / track.usual_strength),
            *_loudness(track, loudness),
            _best_rival(track) * (2 / track.usual_strength),
            3 * timing.heights,
            3 * timing.rivals,
            np.minimum(np.abs(timing.positions - track.positions), 2),
            *np.log1p(np.abs(measures.offsets)),
            # Each of these is wanted for the next interval too.
            *np.arcsinh(changes(measures.offsets.T).T),
            margins,
            np.arcsinh(8 * lengths),
            np.isnan(track.margins),
            lengths,
        ]
    )
    beats = np.arange(len(track))
    before, after = by_beat.take(beats - 1, axis=1), by_beat[-6:].take(beats + 1, axis=1, mode="wrap")
    bends = lengths - (before[-1] + after[-1]) / 2
    sizes = np.abs(bends)
    stretch = matcher.stretch_at(marks)
    stretch = stretch.searchsorted(stretch)
    counts = np.bincount(stretch)[stretch]
    own = [
        np.abs(lengths) / rhythm.spread,
        sizes / rhythm.change,
        30 * sizes,
        30 * moving_mean(sizes, 7),
        np.abs(changes(measures.offsets[1])),
        counts / 4,
    ]
    nearby = [
        moving_mean(sigmas, 7),
        moving_mean(margins, 7),
        np.bincount(stretch, sigmas)[stretch] / counts,
        2 * measures.between,
        np.arcsinh(30 * bends * by_beat[-5]),  # below 0 where the envelope would undo the bend
    ]
    return np.concatenate([by_beat[:-1], before[:-1], after[:-1], np.log1p(own), nearby]).T


def chosen_measures(held: Candidate, timing: Timing, epoch: Epoch) -> Floats:
    """Of the chosen track as a whole."""
    more = [
        *(math.log((share + 1e-3) / (1.001 - share)) / 1.5 for share in (held.right, held.exact)),
        3 * mean(timing.heights),
        3 * mean(timing.rivals),
        math.log1p(5 * mean(np.abs(timing.positions - held.track.positions))),
        *_shape(epoch, held.track),
    ]
    return np.append(held.measures.whole, more)


def _shape(epoch: Epoch, track: Track) -> list[float]:
    """Of the unwhitened motion around the beats. A limb's stroke is smooth, and as loud throughout."""
    half = round(track.period_s * RATE_HZ / 2)
    samples = (track.positions + 0.5).astype(np.intp)[:, None] + np.arange(-half, half)
    acceleration = changes(changes(epoch.displacement))[2:].take(samples, mode="clip")
    usual = acceleration.sum(axis=0) / len(track)
    spectrum = power_of(np.fft.rfft(usual))[1:] + 1e-300
    spectrum /= spectrum.sum()
    loudness = np.abs(acceleration).sum(axis=0) + 1e-300
    return [
        1.5 * math.log(spectrum @ np.arange(1, len(spectrum) + 1) / track.period_s / 8),
        math.log1p(30 * spectrum[0]),
        math.log1p(10 * spread(loudness) / mean(loudness)),
        3 * spread(usual) / (spread(acceleration.ravel()) + 1e-300),
    ]


def _loudness(track: Track, loudness: Floats) -> list[Floats]:
    """Of each beat and of what lies around it, over a usual beat's. Where the chest's own gain is zero, a
    faint and later echo of the beat can match as well as the beat would have."""
    samples = track.positions.astype(np.intp)[:, None] + np.arange(0, track.window.length, 4)
    logs = np.log(loudness.take(samples - track.window.lead, mode="clip") + 1e-300)
    usual = logs.sum(axis=0) / len(logs)
    weights = np.exp(np.outer([4, -4], usual - mean(usual)))
    beat, around = weights @ logs.T / weights.sum(axis=1, keepdims=True)
    return [1.5 * (beat - quantile(beat, 0.7)), 1.5 * (around - median(around)), beat - around]


def _best_rival(track: Track) -> Floats:
    """The strength of the best other peak near each beat."""
    marks = (track.positions + (PADDING + 0.5)).astype(np.intp)[:, None]
    reach = round(0.4 * track.period_s * RATE_HZ)
    around = track.match.correlation.take(marks + np.arange(-reach - 1, reach + 2))
    inner = around[:, 1:-1]
    peaks = inner * ((inner > around[:, :-2]) & (inner >= around[:, 2:]))
    peaks[:, reach - 1 : reach + 2] = 0
    return strength(peaks.max(axis=1))
