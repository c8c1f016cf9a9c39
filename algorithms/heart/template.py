"""One epoch's waves as int16, and the match of a template of some of its beats against all of it.

The heartbeat is one real wave, seen through a complex gain that turns with the breath. So the template
is matched three ways: along the bearing, where that gain is known; in pieces that each have a free gain;
and by its envelope, which needs no phase. Each way counts by how well it picks out the known beats.
"""

import copy
import functools

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp import moving_mean, power_of
from algorithms.epoch import RATE_HZ, Complexes, Floats, Indices
from algorithms.heart.track import Match, Window
from algorithms.kernels.calls import Int16s, MatchSignal, quantise
from algorithms.kernels.formats import HALF_PIECE, MATCH_SAMPLE_MAX
from algorithms.separation.whitening import Waves

Beats = NDArray[np.complex64]  # one beat a row

PADDING = 2 * RATE_HZ  # zeros at both ends, so a beat at the very edge still matches in part
UNIT_COUNTS = MATCH_SAMPLE_MAX / 6  # the whitened waves' level is about 1
_SMOOTHING = np.hanning(21) / np.hanning(21).sum()
_TEMPLATE_NOISE = 0.03
_SHARPNESS = 5.0  # a way's weight is its beats' height over chance, to this power
_FOLDED_WEIGHT, _OFF_BEARING_WEIGHT, _ON_BEARING_WEIGHT = 0.1, 0.2, 4.0
_STEERED_WEIGHT = 5.0
_SPARSE = 3  # statistics are taken from every so-manyth sample


class BeatWaves:
    def __init__(self, waves: Waves, folds: bool) -> None:
        """`folds` is for one channel at a high carrier, whose gain changes sign within a breath."""
        self.folds = folds
        self.wave = waves.wave
        self.along = self._real = MatchSignal(waves.wave.real * UNIT_COUNTS, PADDING)
        self._across = MatchSignal(waves.wave.imag * UNIT_COUNTS, PADDING)
        envelope = moving_mean(np.repeat(waves.envelopes.sum(axis=0), 2)[: len(waves.wave)], 2)
        self._envelope = MatchSignal(envelope * (UNIT_COUNTS / 2), PADDING)
        self._norms: tuple[int, Floats] = (0, np.zeros(0))

    @property
    def steered(self) -> bool:
        return self.along is not self._real

    def steered_by(self, gain: Floats) -> "BeatWaves":
        """These waves of one channel, with this gain as their bearing."""
        waves, along = copy.copy(self), self.wave.real * gain
        waves.along = MatchSignal(
            along * (UNIT_COUNTS * self.wave.real.std() / (along.std() + 1e-300)), PADDING
        )
        waves._norms = (0, np.zeros(0))
        return waves

    def starts(self, positions: Floats, window: Window) -> Indices:
        starts = np.rint(positions).astype(np.intp) + (PADDING - window.lead)
        return np.minimum(np.maximum(starts, 0), len(self.along.counts) - window.length)

    def beats(self, positions: Floats, window: Window) -> tuple[Beats, Floats]:
        """The wave and the envelope of each beat, one beat a row, in counts."""
        samples = self.starts(positions, window)[:, None] + np.arange(window.length)
        wave = np.empty(samples.shape, np.complex64)
        wave.real, wave.imag = self._real.counts.take(samples), self._across.counts.take(samples)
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
        gain = gains(beats)
        shapes = [along, _turned_by(beats, gain).mean(axis=0), envelope]
        counts = [quantise(shape, MATCH_SAMPLE_MAX)[0] for shape in (*map(faded, shapes[:2]), envelope)]
        pieces = self._real.piece_powers(counts[1]) + self._across.piece_powers(counts[1])
        ways = np.empty((3, len(pieces)), np.float32)
        ways[0], ways[1], ways[2] = (
            self.along.correlate(counts[0]),
            pieces,
            self._envelope.correlate(counts[2]),
        )
        np.sqrt(ways[1], out=ways[1])
        ways *= self._inverse_norms(window.length)
        sizes = [np.linalg.norm(counts[0]), _piece_norm(counts[1]), np.linalg.norm(counts[2])]
        ways /= np.array(sizes, np.float32)[:, None] + 1e-9

        sampled = ways.take(usable[::_SPARSE] + (PADDING - window.lead), axis=1, mode="clip")
        means, spreads = sampled.mean(axis=1), sampled.std(axis=1) + 1e-6
        heights = ways[:, self.starts(positions, window)].mean(axis=1)
        beat_sizes = [np.linalg.norm(rows) for rows in (beats.real, beats, envelopes)]
        own = np.array(beat_sizes) / (len(beats) ** 1.5 * np.linalg.norm(shapes, axis=1) + 1e-9)
        own *= np.maximum(1 - heights**2, 0)
        weights = np.maximum((heights - own - means) / spreads, 0.1) ** _SHARPNESS
        if len(beats) == 1:
            weights[:] = 1
        # Only the bearing tells a beat from itself half a vibration later, but only where it holds.
        on_bearing = max((gain * gain).real.sum() / (power_of(gain).sum() + 1e-30), 0.0)
        if self.folds:
            weights[0] *= _STEERED_WEIGHT if self.steered else _FOLDED_WEIGHT
        else:
            weights[0] *= _OFF_BEARING_WEIGHT + _ON_BEARING_WEIGHT * on_bearing**3
        weights /= weights.sum()
        factors = weights / spreads
        factors /= factors @ (1 - means) + 1e-9
        correlation = np.zeros(len(self.along.counts))
        correlation[window.lead : window.lead + len(pieces)] = factors @ ways - factors @ means
        return Match(
            correlation, float((factors @ sampled).std()) + 1e-9, float(factors @ own), weights, ways
        )

    def _inverse_norms(self, length: int) -> Floats:
        if self._norms[0] != length:
            waves = (self.along, self._across, self._envelope)
            energies = np.array([wave.energies(length) for wave in waves], np.float32)
            energies[1] += self._real.energies(length) if self.steered else energies[0]
            # At the edge of the usable signal, a few samples must not pass for a whole beat.
            self._norms = (length, 1 / np.sqrt(energies + np.float32(0.02 * length * UNIT_COUNTS**2)))
        return self._norms[1]


def gains(beats: Beats) -> Complexes:
    """The gain through which each moment of each beat was seen, but for a positive factor."""
    rows, gain = np.concatenate([beats.real, beats.imag]), np.empty_like(beats)
    shape = rows.T @ (rows @ rows[np.einsum("ij,ij->i", rows, rows).argmax()])
    for _ in range(2):  # towards the main component, which no gain's sign or phase can cancel
        shape = rows.T @ (rows @ (shape / (np.abs(shape).max() + 1e-30)))
    for last in (False, True):
        smooth = (rows * (shape / (np.abs(shape).max() + 1e-30))) @ _piece_smoothing(len(shape))
        gain.real, gain.imag = smooth[: len(beats)], smooth[len(beats) :]
        if not last:
            shape = _turned_by(beats, gain).mean(axis=0)
    return np.asarray(gain)


def turned(beats: Beats) -> Floats:
    """Each beat as a real wave, with its own gain turned out."""
    return _turned_by(beats, gains(beats))


def _turned_by(beats: Beats, gain: Beats | Complexes) -> Floats:
    return np.asarray((beats * gain.conj()).real / (np.abs(gain) + 1e-9))


def faded(mean: Floats) -> Floats:
    """An average beat, faded where it holds little but the noise left over from averaging."""
    power = np.convolve(mean * mean, _SMOOTHING, "same")
    return np.asarray(mean * power / (power + _TEMPLATE_NOISE * UNIT_COUNTS**2))


@functools.lru_cache(maxsize=2)
def _piece_smoothing(length: int) -> Floats:
    apart = np.abs(np.arange(length)[:, None] - np.arange(length))
    return np.asarray(np.maximum(1 - apart / (1.25 * HALF_PIECE), 0), np.float32)


def _piece_norm(template: Int16s) -> float:
    """What the root of the piece powers is for the template itself, at unit size."""
    halves = np.add.reduceat(template.astype(float) ** 2, np.arange(0, len(template), HALF_PIECE))
    return float(np.linalg.norm(np.convolve(halves, [1, 1])) / np.sqrt(halves.sum() + 1e-9))
