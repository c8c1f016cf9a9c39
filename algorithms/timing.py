"""Refine each beat's time on the parts of the beat that vary least."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from algorithms.dsp import moving_mean
from algorithms.epoch import Floats
from algorithms.matching import Matcher
from algorithms.track import Track

_REACH = 3


def refine(matcher: Matcher, track: Track) -> Floats:
    """Positions from a match weighted by the inverse of the beat-to-beat variance. Each beat is timed
    alone, within the peak already chosen for it."""
    if len(track) < 3:
        return track.positions
    window = track.window
    wide = matcher.segments(track.positions, window.widened(_REACH))
    beats = wide[:, _REACH:-_REACH]
    variance = moving_mean(moving_mean(beats.var(axis=0), 7), 7)
    weights = 1 / (variance + 0.05 * variance.mean() + 1e-9)
    others = (beats.sum(axis=0) - beats) * weights  # a beat's own noise would hold it where it is
    shifted = sliding_window_view(wide, window.length, axis=1)
    energy = sliding_window_view(wide * wide, window.length, axis=1) @ weights
    match = np.einsum("bsn,bn->bs", shifted, others) / np.sqrt(energy + 1e-9)
    rows, best = np.arange(len(match)), match[:, 1:-1].argmax(axis=1) + 1
    before, at, after = (match[rows, best + k] for k in (-1, 0, 1))
    is_peak = (at > before) & (at >= after)
    offset = 0.5 * (before - after) / np.where(is_peak, before - 2 * at + after, 1)
    return np.where(is_peak, np.rint(track.positions) + best - _REACH + offset, track.positions)
