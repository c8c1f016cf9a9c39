"""Turn the four views into the lungs' own wave, by a fitted convolution over time counted in breaths."""

import functools
from dataclasses import dataclass

import numpy as np

from algorithms.breath.views import VIEW_RATE_HZ, Views
from algorithms.dsp import high_pass, low_pass
from algorithms.epoch import Floats
from algorithms.models.network import beside, chance, convolve
from algorithms.models.weights import shipped

POINTS_PER_BREATH = 12


@dataclass(frozen=True)
class Lungs:
    places: Floats  # of the points, in the views' samples
    fullness: Floats  # at about unit RMS where the model is sure, and smaller where it is not
    upper_half: Floats  # the chance that the chest is in the upper half of a breath that counts
    agreement: Floats  # each view's correlation with the best one


def follow_lungs(views: Views, pace_per_min: float, fidelities: Floats) -> Lungs:
    places, measures, agreement = lung_measures(views, pace_per_min, fidelities)
    fullness, log_odds = convolve(shipped("lungs"), measures).T
    # A chest lingers near empty, so the sharper end is the full one.
    sign = -1 if (fullness * fullness) @ fullness < 0 else 1
    return Lungs(places, sign * fullness, chance(sign * log_odds), agreement)


def lung_measures(views: Views, pace_per_min: float, fidelities: Floats) -> tuple[Floats, Floats, Floats]:
    """The points' places, a row of measures for each, and how well each view agrees with the best one."""
    count, stride = len(views.clear), 60 * VIEW_RATE_HZ / pace_per_min / POINTS_PER_BREATH
    edges = count - stride * np.arange(int(count / stride), -1, -1)
    sums = np.zeros((5, count + 1))
    np.concatenate([views.velocities, views.clear[None]]).cumsum(axis=1, out=sums[:, 1:])
    below = np.minimum(edges.astype(np.intp), count - 1)
    at_edges = sums.take(below, axis=1)
    at_edges += (edges - below) * (sums.take(below + 1, axis=1) - at_edges)
    means = (at_edges[:, 1:] - at_edges[:, :-1]) / stride
    velocities, waves = _at_unit_power(means[:4]), as_displacements(means[:4])
    likeness = waves @ waves[fidelities.argmax()] / waves.shape[1]
    signs = np.where(likeness < 0, -1, 1)[:, None]
    velocities[:3] *= signs[:3]  # a speed has no sign to lose
    stillness = (means[3] - means[3].min()) * means[4]
    measures = np.empty((11, len(edges) - 1))
    measures[:4], measures[4:8], measures[8] = np.arcsinh(velocities), signs * waves, 2 * means[4]
    measures[9] = np.log(stillness * (len(stillness) / (stillness.sum() + 1e-300)) + 0.05)
    measures[10] = (likeness * np.exp(12 * (fidelities - fidelities.max()))) @ waves
    shared = [*(3 * fidelities), *(2 * np.abs(likeness)), np.log(pace_per_min / 14), *views.context]
    return edges[1:] - (stride + 1) / 2, beside(measures.T, shared), np.abs(likeness)


def as_displacements(velocities: Floats, points_per_breath: float = POINTS_PER_BREATH) -> Floats:
    """Each row's integral in the band of the breath and its overtones, at unit RMS."""
    count = velocities.shape[1]
    size = 1 << (count + 60).bit_length()
    waves = np.fft.irfft(np.fft.rfft(velocities, size) * _integrator(size, points_per_breath))
    return _at_unit_power(waves[:, :count])


@functools.lru_cache(maxsize=4)
def _integrator(size: int, points_per_breath: float) -> Floats:
    relative = np.arange(size // 2 + 1, dtype=np.float64) * (points_per_breath / size)
    return np.asarray(high_pass(relative, 0.5, 4) * low_pass(relative, 3.5, 6) / (1j * relative + 1e-9))


def _at_unit_power(rows: Floats) -> Floats:
    return np.asarray(rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True) / rows.shape[1] + 1e-300))
