"""Decide whether a track is a heart, and which of its intervals to believe."""

import math

import numpy as np

from algorithms.dsp import median, moving_mean, quantile, runs
from algorithms.epoch import Floats, Mask
from algorithms.judging import Candidate
from algorithms.matching import strength

# Nats a second. The best track in a minute of noise scores under zero; a shorter search is luckier.
_FIT_TO_TAKE = 1.0
_FIT_TO_KEEP = 0.3
_MIN_MARGIN_NATS = 1.5
_MIN_STRENGTH = 0.33  # these three are shares of the usual beat's
_MIN_RUN_STRENGTH = 0.52
_MIN_LEVEL = 0.3
# In standard deviations of a chance match. A regular path through noise averages about 2.
_NOISE_RUN_SIGMAS = 2.1
_NOISE_STRETCH_SIGMAS = 2.3
_LUCK_SIGMAS = 1.7


def worth_taking(found: Candidate | None) -> bool:
    return found is not None and found.fit > _FIT_TO_TAKE * math.sqrt(60 / found.usable_s)


def worth_keeping(held: Candidate) -> bool:
    return held.fit > _FIT_TO_KEEP


def trusted_intervals(held: Candidate, usable: Mask, level: Floats) -> Mask:
    """An interval is trusted when both its beats are seen in their own right, and no other reading of
    the signal comes close. `level` is what the whitening divided out."""
    track = held.track
    if not len(track):
        return np.zeros(0, bool)
    strengths = strength(track.correlations)
    usual = quantile(strengths, 0.6)
    loudness = level[np.clip(track.positions.astype(int), 0, len(level) - 1)]
    seen = (
        (strengths > _MIN_STRENGTH * usual)
        & (moving_mean(strengths, 7) > max(_MIN_RUN_STRENGTH * usual, _NOISE_RUN_SIGMAS * held.chance))
        & (loudness > _MIN_LEVEL * median(loudness[strengths >= usual]))
        & _in_living_stretch(track.positions, strengths / held.chance, usable)
    )
    return np.asarray((track.margins >= _MIN_MARGIN_NATS) & seen & np.roll(seen, 1))


def _in_living_stretch(positions: Floats, sigmas: Floats, usable: Mask) -> Mask:
    """Each stretch must show the heart anew, because the room may have emptied before it."""
    stretch = np.searchsorted(runs(usable)[:, 0], positions, "right")
    counts = np.bincount(stretch)
    means = np.bincount(stretch, sigmas) / np.maximum(counts, 1)
    # The fewer the beats, the better noise can do.
    needed = _NOISE_STRETCH_SIGMAS + _LUCK_SIGMAS / np.sqrt(np.maximum(counts, 1))
    return np.asarray((means > needed)[stretch])
