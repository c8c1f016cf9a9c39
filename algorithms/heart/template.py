"""One epoch's waves as int16, and the match of a template of some of its beats against all of it.

The heartbeat is one real wave, seen through a complex gain that turns with the breath. So the template
is matched three ways: along the bearing, where that gain is known; in pieces that each have a free gain;
and by its envelope, which needs no phase. Each way counts by how well it picks out the known beats.
"""

import functools
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp import moments, moving_mean, spread
from algorithms.epoch import RATE_HZ, Complexes, Floats, Indices
from algorithms.heart.track import Match, Window
from algorithms.kernels.calls import Int16s, MatchSignal, quantise
from algorithms.kernels.formats import HALF_PIECE, MATCH_SAMPLE_MAX
from algorithms.separation.whitening import Waves

Beats = NDArray[np.complex64]  # one beat a row

PADDING = 2 * RATE_HZ  # zeros at both ends, so a beat at the very edge still matches in part
UNIT_COUNTS = MATCH_SAMPLE_MAX / 6  # the whitened waves' level is about 1
_SHARPNESS = 3.0  # a way's weight is its beats' height over chance, to this power
_FOLDED_WEIGHT = 0.1
_SPARSE = 3  # statistics are taken from every so-manyth sample


class BeatWaves:
    def __init__(self, waves: Waves, folds: bool) -> None:
        """`folds` is for one channel at a high carrier, whose gain changes sign within a breath."""
        self.folds = folds
        self.wave = waves.wave
        self.along = MatchSignal(waves.wave.real * UNIT_COUNTS, PADDING)
        self._across = MatchSignal(waves.wave.imag * UNIT_COUNTS, PADDING)
        envelope = moving_mean(waves.envelopes.sum(axis=0).repeat(2)[: len(waves.wave)], 2)
        self._envelope = MatchSignal(envelope * (UNIT_COUNTS / 2), PADDING)
        self._norms: tuple[int, Floats] = (0, np.zeros(0))

    def starts(self, positions: Floats, window: Window) -> Indices:
        starts = (positions + (PADDING - window.lead + 0.5)).astype(np.intp)
        return np.minimum(np.maximum(starts, 0), len(self.along.counts) - window.length)

    def beats(self, positions: Floats, window: Window) -> tuple[Beats, Floats]:
        """The wave and the envelope of each beat, one beat a row, in counts."""
        samples = self.starts(positions, window)[:, None] + np.arange(window.length)
        wave = np.empty(samples.shape, np.complex64)
        wave.real, wave.imag = self.along.counts.take(samples), self._across.counts.take(samples)
        return wave, self._envelope.counts.take(samples).astype(float)

    def averages(self, positions: Floats, window: Window) -> tuple[Floats, Floats]:
        """The mean beat along the bearing, and the mean envelope."""
        starts = self.starts(positions, window).astype(np.int32)
        along, envelope = (wave.average(starts, window.length) / 16 for wave in (self.along, self._envelope))
        return along, envelope

    def match(self, positions: Floats, window: Window, usable: Indices) -> Match:
        """`usable` holds the samples from which chance is judged."""
        beats, envelopes = self.beats(positions, window)
        along, envelope = self.averages(positions, window)
        shapes = [along, turned(beats).sum(axis=0) / len(beats), envelope]
        counts, steps = zip(*(quantise(shape, MATCH_SAMPLE_MAX) for shape in shapes), strict=True)
        pieces = self.along.piece_powers(counts[1]) + self._across.piece_powers(counts[1])
        ways = np.empty((3, len(pieces)), np.float32)
        ways[0], ways[1] = self.along.correlate(counts[0]), pieces
        ways[2] = self._envelope.correlate(counts[2])
        np.sqrt(ways[1], out=ways[1])
        norms = [math.sqrt(shape @ shape) + 1e-9 for shape in shapes]
        sizes = [norms[0] / steps[0], _piece_norm(counts[1]) + 1e-9, norms[2] / steps[2]]
        ways *= self._inverse_norms(window.length)
        ways /= np.array(sizes, np.float32)[:, None]

        sampled = ways.take(usable[::_SPARSE] + (PADDING - window.lead), axis=1, mode="clip")
        means, spreads = moments(sampled)[:2]
        spreads += 1e-6
        heights = moments(ways.take(self.starts(positions, window), axis=1))[0]
        energies = [np.vdot(rows, rows).real for rows in (beats.real, beats, envelopes)]
        own = np.sqrt(energies) / norms * (np.maximum(1 - heights**2, 0) / len(beats) ** 1.5)
        weights = np.maximum((heights - own - means) / spreads, 0.1) ** (_SHARPNESS * (len(beats) > 1))
        if self.folds:
            weights[0] *= _FOLDED_WEIGHT
        weights /= weights.sum()
        factors = weights / spreads
        factors /= factors @ (1 - means) + 1e-9
        correlation = np.zeros(len(self.along.counts))
        correlation[window.lead : window.lead + len(pieces)] = factors @ ways - factors @ means
        return Match(correlation, spread(factors @ sampled) + 1e-9, float(factors @ own), weights, ways)

    def _inverse_norms(self, length: int) -> Floats:
        if self._norms[0] != length:
            waves = (self.along, self._across, self._envelope)
            energies = np.array([wave.energies(length) for wave in waves], np.float32)
            energies[1] += energies[0]
            # At the edge of the usable signal, a few samples must not pass for a whole beat.
            self._norms = (length, 1 / np.sqrt(energies + np.float32(0.02 * length * UNIT_COUNTS**2)))
        return self._norms[1]


def gains(beats: Beats) -> Complexes:
    """The gain through which each moment of each beat was seen, but for a positive factor."""
    along, across = _gains(_parts(beats))
    return np.asarray(along + 1j * across)


def turned(beats: Beats) -> Floats:
    """Each beat as a real wave, with its own gain turned out."""
    parts = _parts(beats)
    return _turned_by(parts, _gains(parts))


def _parts(beats: Beats) -> Floats:
    """The real and the imaginary, apart, since real products take a quarter of the time."""
    return np.asarray([beats.real, beats.imag])


def _gains(parts: Floats) -> Floats:
    rows = parts.reshape(-1, parts.shape[2])
    # The main component of the beats, which no gain's sign or phase can cancel.
    products = (rows.T @ rows) * np.float32(UNIT_COUNTS**-2 / rows.size)
    shape = products @ (products @ (products @ products[products.diagonal().argmax()]))

    def seen_through(shape: Floats) -> Floats:
        weighted = rows * (shape / (np.abs(shape).max() + 1e-30))
        return np.asarray(weighted @ _piece_smoothing(len(shape))).reshape(parts.shape)

    return seen_through(_turned_by(parts, seen_through(shape)).sum(axis=0))


def _turned_by(parts: Floats, gain: Floats) -> Floats:
    products, powers = parts * gain, gain * gain
    return np.asarray((products[0] + products[1]) / (np.sqrt(powers[0] + powers[1]) + 1e-9))


@functools.lru_cache(maxsize=2)
def _piece_smoothing(length: int) -> Floats:
    apart = np.abs(np.arange(length)[:, None] - np.arange(length))
    return np.asarray(np.maximum(1 - apart / (1.25 * HALF_PIECE), 0), np.float32)


def _piece_norm(template: Int16s) -> float:
    """What the root of the piece powers is for the template itself, at unit size."""
    halves = [
        0,
        *np.add.reduceat(template.astype(float) ** 2, np.arange(0, len(template), HALF_PIECE)).tolist(),
        0,
    ]
    return math.hypot(*map(sum, itertools.pairwise(halves))) / math.sqrt(sum(halves) + 1e-9)
