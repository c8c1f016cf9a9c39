"""What each tick shows: its Doppler spectrum and its slow motion, in dB over the noise of each channel."""

import numpy as np

from algorithms.dsp import decibels, moments, power_of
from algorithms.epoch import TICKS_PER_S, Complexes, Floats
from algorithms.kernels import float_calls
from algorithms.motion.memory import Floor, Trail

_BAND_EDGES = (1, 2, 3, 5, 8, 13, 21, 34, 56, 91, 151)  # in bins of 2 Hz
_SPANS = (1, 2, 4, 8)  # in half ticks, over which slow motion is measured
_REMEMBERED_TICKS = 120 * TICKS_PER_S
_TINY = 1e-9  # of the noise


class DopplerMeter:
    """Each measure is about -2 to 4. A band that the sample rate does not reach reads 0."""

    def __init__(self, half: int) -> None:
        """`half` is the samples in half a window."""
        self._half = half
        self._taper = np.hanning(2 * half + 2)[1:-1]
        top = min(half, _BAND_EDGES[-1])
        self._bins = slice(1, top)
        self._starts = np.array([edge - 1 for edge in _BAND_EDGES if edge < top])
        members = self._starts.searchsorted(np.arange(top - 1), "right")[:, None] - 1 == np.arange(
            len(self._starts)
        )
        self._widths = members.sum(axis=0)
        self._to_bands = members / self._widths
        # The transform is of the changes, which keeps a strong, slow breath from leaking upwards.
        self._undo_change = (2 * np.sin(np.pi * np.arange(1, top) / (2 * half))) ** -2 / (
            self._taper @ self._taper
        )
        thirds = np.minimum(np.arange(len(self._starts)) // 3, 2)[:, None] == np.arange(3)
        self._to_thirds = thirds / np.maximum(thirds.sum(axis=0), 1)
        self._noise = Floor(4 * TICKS_PER_S, _REMEMBERED_TICKS)
        self._quietest = Floor(2 * TICKS_PER_S, _REMEMBERED_TICKS)
        self._steps, self._senses, self._spectra = Trail(3 * _SPANS[-1]), Trail(4), Trail(1)

    def process(self, changes: Floats) -> tuple[Floats, Floats]:
        """For each tick's changes, one row of measures and the strongest level over the noise in dB."""
        half, count = self._half, len(changes)
        windows = (np.array([changes[..., : 2 * half], changes[..., half:]]) * self._taper).swapaxes(0, 1)
        spectra = np.fft.rfft(windows)[..., self._bins]  # by tick, window, channel and bin
        powers = power_of(spectra) * self._undo_change
        by_window = self._banded(powers)
        bands = (by_window[:, 0] + by_window[:, 1]) / 2
        # Each channel counts by its own noise, so a noisy one does not hide the other.
        present = np.asarray(bands.any(axis=2))
        loudest = bands.max(axis=(1, 2))[:, None]
        quietest = np.where(present, bands[..., 2:].min(axis=2), loudest)
        noise_db = self._noise.under(decibels(quietest + 1e-30 * loudest))
        weights = 10 ** (-noise_db / 10) / present.sum(axis=1, keepdims=True)
        spectrum = (weights[:, None] @ (powers[:, 0] + powers[:, 1]))[:, 0] / 2 + _TINY
        level = self._banded(spectrum)
        gains, crossed = np.sqrt(weights), spectra[:, :, 0] * spectra[:, :, 1].conj()
        crossed = (crossed[:, 0] + crossed[:, 1]) * self._undo_change
        in_phase, sense = self._banded(np.array([crossed.real, crossed.imag])) * (
            gains[:, :1] * gains[:, 1:] / level
        )
        steps = changes[..., half:].reshape(count, 2, 2, half)
        slow_db, turning, alignment = self._slow(steps, gains)

        levels_db = np.hstack([slow_db, decibels(level)])
        usual_noise_db = (noise_db[:, :1] + noise_db[:, 1:]) / 2
        above_db = levels_db + usual_noise_db - self._quietest.under(levels_db + usual_noise_db)
        senses = np.array([turning[:, 0], sense[:, :3].sum(axis=1) / 3, _weighted(sense, level)]).T
        earlier = self._senses.extended(senses)
        spectrum_db = decibels(spectrum)
        last_db = self._spectra.extended(spectrum_db)[:-1]
        by_window_db = decibels(
            ((by_window[..., 2:] @ self._widths[2:]) @ weights[..., None])[..., 0] + _TINY
        )
        energies = (weights[:, None] @ (changes * changes))[:, 0]
        usual, unrest = moments(energies)[:2, :, None]
        own = (bands * weights[..., None]) / level[:, None]
        measures = [
            self._padded(levels_db / 20, len(_SPANS)),
            self._padded(np.log1p(np.maximum(above_db, 0) / 4), len(_SPANS)),
            self._padded(2 * np.abs(sense)),
            self._padded(np.log1p(levels_db[:, len(_SPANS) :] - self._banded(spectrum_db)))[
                :, 3:
            ],  # lines and ridges
            np.log1p(self._thirds(self._banded(np.abs(spectrum_db - last_db)))),
            self._thirds(4 * in_phase**2 + (own[:, 0] - own[:, 1]) ** 2),  # along one line in I/Q
            np.abs(turning),
            alignment,
            *(senses * earlier[4 - lag : -lag] for lag in (1, 2, 4)),
            np.arcsinh(by_window_db[:, 1:] - by_window_db[:, :1]) / 2,
            np.log1p((usual**2 + unrest**2) / (usual**2 + _TINY**2)),
            _glide(changes, gains),
            present.all(axis=1, keepdims=True),
        ]
        return np.concatenate(measures, axis=1), levels_db[:, len(_SPANS) :].max(axis=1)

    def _slow(self, steps: Floats, gains: Floats) -> tuple[Floats, Floats, Floats]:
        """Over each span: how far I/Q moved in dB, and the sine and cosine of the turn from the span before.

        `steps` are the changes by tick, channel, half tick and sample.
        """
        count, half = len(steps), self._half
        # From one half tick's mean to the next is a sum of the changes under a triangle.
        rising = np.arange(half) / half
        parts = steps @ np.array([rising, 1 - rising]).T
        joined = self._steps.extended(parts.transpose(0, 2, 1, 3).reshape(2 * count, 2, 2))
        moves = joined[:-1, :, 0] + joined[1:, :, 1]
        ends = np.arange(len(moves) - 2 * count + 1, len(moves), 2)
        behind = np.cumsum(moves[ends[:, None] - np.arange(2 * _SPANS[-1])] * gains[:, None], axis=1)
        behind = behind[..., 0] + 1j * behind[..., 1]
        spans = np.array(_SPANS)
        newer: Complexes = behind[:, spans - 1]
        older = behind[:, 2 * spans - 1] - newer
        power = (power_of(newer) + power_of(older)) / 2 + _TINY
        turn = newer * older.conj() / power
        return decibels(power * half), turn.imag, turn.real

    def _banded(self, by_bin: Floats) -> Floats:
        banded: Floats = by_bin.reshape(-1, by_bin.shape[-1]) @ self._to_bands
        return banded.reshape(*by_bin.shape[:-1], -1)

    def _padded(self, by_band: Floats, more: int = 0) -> Floats:
        padded = np.zeros((len(by_band), len(_BAND_EDGES) - 1 + more))
        padded[:, : by_band.shape[1]] = by_band
        return padded

    def _thirds(self, values: Floats) -> Floats:
        """Means over the low, the middle and the high bands."""
        return np.asarray(values @ self._to_thirds)


def _glide(changes: Floats, gains: Floats) -> Floats:
    """At two lags: how nearly each stretch is one clean tone, and how quickly its pitch slides.

    Another radar's carrier is such a tone. A walker has limbs around theirs.
    """
    count = changes.shape[2]
    steady = float_calls.steadiness(changes, gains, (max(count // 60, 1), max(count // 18, 2)))
    measures = np.array([np.log(1.003 - np.abs(steady)) / -1.5, np.log1p(20 * np.abs(steady.imag))])
    return measures.T.reshape(len(changes), -1)


def _weighted(values: Floats, level: Floats) -> Floats:
    """The mean over the bands, in which the quick and loud ones count most."""
    weights = level * np.arange(1, level.shape[1] + 1) ** 4
    return np.asarray(2 * (values * weights).sum(axis=1) / weights.sum(axis=1))
