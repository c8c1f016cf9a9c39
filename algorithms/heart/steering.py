"""Predict one channel's gain from the breath, so that a beat's sign need not be left free.

At a high carrier the gain passes through zero within a breath, but it is the same whenever the chest is
in the same place. Such moments are neighbours among the slow signal's delay vectors, as in LoPASS.
"""

import numpy as np

from algorithms.dsp import filtered, high_pass, low_pass
from algorithms.epoch import RATE_HZ, Floats, Mask
from algorithms.heart.matching import Matcher
from algorithms.heart.template import PADDING, BeatWaves, faded, turned
from algorithms.heart.track import Track
from algorithms.heart.track_fit import MIN_BEATS, Candidate, judge

_BLOCK = RATE_HZ // 5  # samples that share a gain
_BAND_HZ = (0.08, 2.0)
_DELAYS = np.arange(-4, 5)  # in blocks
_NEAR = 0.04  # of the mean square distance between delay vectors
_OWN_BLOCKS = 3  # a beat has no say in the gain this near it, or a wrong one would confirm itself
_DOUBT_BLOCKS = 1.5  # a moment with few neighbours is drawn to zero, as by this many blocks of no gain
_SOFT = 0.3  # of the mean square gain: above it, mostly the sign is used
_ROUNDS = 2


def steer(matcher: Matcher, held: Candidate, displacement: Floats) -> tuple[Matcher, Candidate]:
    """Search again with the gain turned out, as the beats found so far predict it."""
    nearness, plain = _nearness(displacement, matcher.usable), matcher
    for _ in range(_ROUNDS):
        steered = plain.on(plain.waves.steered_by(_gain(nearness, plain.waves, held.track)))
        found = judge(steered, steered.retrack(held.track))
        if len(found.track) < MIN_BEATS:
            break
        matcher, held = steered, found
    return matcher, held


def _nearness(displacement: Floats, usable: Mask) -> Floats:
    """For each pair of blocks, from 0 to 1."""
    slow = filtered(
        displacement - displacement[usable].mean(),
        lambda f: high_pass(f, _BAND_HZ[0], 2) * low_pass(f, _BAND_HZ[1]),
        4 * RATE_HZ,
    )[_BLOCK // 2 :: _BLOCK]
    blocks = np.arange(len(slow), dtype=np.int16)
    vectors = (slow / (slow.std() + 1e-300)).take(blocks[:, None] + _DELAYS, mode="clip").astype(np.float32)
    squares = (vectors * vectors).sum(axis=1)
    distances = squares[:, None] + squares - 2 * vectors @ vectors.T
    distances /= -_NEAR * distances.mean(axis=1, keepdims=True) - 1e-9
    np.maximum(distances, -30, out=distances)  # subnormal numbers are very slow
    return np.asarray(np.exp(distances) * (np.abs(blocks[:, None] - blocks) > _OWN_BLOCKS))


def _gain(nearness: Floats, waves: BeatWaves, track: Track) -> Floats:
    """For each sample, the least-squares gain of the beats at its neighbours."""
    beats = waves.beats(track.positions, track.window)[0]
    shape = faded(turned(beats).mean(axis=0))
    samples = waves.starts(track.positions, track.window)[:, None] + np.arange(len(shape)) - PADDING
    blocks = np.clip(samples // _BLOCK, 0, len(nearness) - 1).ravel()
    products, energies = (
        np.bincount(blocks, values, len(nearness)).astype(np.float32)
        for values in ((beats.real * shape).ravel(), np.tile(shape * shape, len(beats)))
    )
    by_block = nearness @ products / (nearness @ energies + _DOUBT_BLOCKS * energies.mean() + 1e-9)
    gain = np.interp(np.arange(len(waves.wave)), (np.arange(len(nearness)) + 0.5) * _BLOCK, by_block)
    return np.asarray(gain / np.sqrt(gain**2 + _SOFT * np.mean(gain**2) + 1e-300))
