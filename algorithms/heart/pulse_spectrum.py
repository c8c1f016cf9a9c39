"""The slow pulse wave's lines in a spectrum. Some chests show no sharp beat, and only this."""

import numpy as np

from algorithms.dsp import changes, levelled, moving_mean, power_of, smoothed
from algorithms.epoch import RATE_HZ, Floats, Mask
from algorithms.separation.trajectory import Trajectory
from algorithms.separation.whitening import Waves

_STRIDE, _SIZE = 8, 1024
_BINS_PER_BPM = _SIZE * _STRIDE / RATE_HZ / 60


class PulseSpectrum:
    """Of three views: the velocity along the bearing, the whitened wave, and its envelopes' sum."""

    def __init__(self, waves: Waves, way: Trajectory, usable: Mask) -> None:
        count = len(usable) // _STRIDE
        velocity = (changes(way.points) * way.bearing.conj()).real * usable
        views = np.array(
            [
                view[-count * stride :].reshape(count, stride) @ np.ones(stride)
                for view, stride in (
                    (velocity, _STRIDE),
                    (waves.wave.real, _STRIDE),
                    (waves.envelopes.sum(axis=0), _STRIDE // 2),
                )
            ]
        )
        clear = usable[-count * _STRIDE + _STRIDE // 2 :: _STRIDE]
        # Levelling keeps a jolt or a quick breath from outweighing the beats around it.
        breath = views[0].copy()
        views[0] = levelled((breath - smoothed(breath, 13)) * clear, 17, 0.01)
        views[:, : -30 * RATE_HZ // _STRIDE] *= 0.6  # the rate is that of the last 30 s
        powers = power_of(np.fft.rfft(np.vstack([views, breath]), _SIZE)) + 1e-300
        lines = np.log(smoothed(powers[:3], 5) + 1e-9 * powers[:3].max(axis=1, keepdims=True))
        self._prominences = lines - [moving_mean(line, 71) for line in lines]
        self._bins = bins = np.arange(round(42 * _BINS_PER_BPM), round(185 * _BINS_PER_BPM))
        first, second = self._prominences[:, bins], self._prominences[:, 2 * bins]
        self._scores = np.array([1, 0.5, 0.5]) @ (first + 0.5 * second)
        self.peak_bpm = float(bins[self._scores.argmax()] / _BINS_PER_BPM)
        # An even breath has overtones that stand out as a pulse does.
        slow = powers[3, 6 : bins[0]]
        crest = int(slow.argmax())
        near = slice(max(crest - 1, 0), crest + 2)
        self._breath_bpm = float(slow[near] @ np.arange(6, bins[0])[near] / slow[near].sum() / _BINS_PER_BPM)
        self.shared = [*first.max(axis=1), 4 * slow[near].sum() / slow.sum()]

    def measures(self, rates_bpm: Floats) -> Floats:
        """For each rate: the log of how far each view stands out at it and at some multiples of it, and how
        it stands to the other lines and to the breath."""
        places = rates_bpm * _BINS_PER_BPM
        bins = np.rint(np.outer(places, [1, 2, 3, 0.5, 1.5])).astype(np.intp)
        found = self._prominences.take(bins, axis=1, mode="clip") * (bins < self._prominences.shape[1])
        near = np.abs(self._bins - places[:, None]) < 5 * _BINS_PER_BPM
        own, others = (np.where(part, self._scores, 0).max(axis=1) for part in (near, ~near))
        breaths = rates_bpm / self._breath_bpm
        return np.column_stack(
            [
                (own - others) / 2,
                found.transpose(1, 2, 0).reshape(len(rates_bpm), -1),
                np.log(breaths / 4),
                2 * np.cos(2 * np.pi * breaths) / (1 + (breaths / 6) ** 4),
            ]
        )
