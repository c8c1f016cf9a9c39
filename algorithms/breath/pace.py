"""What speaks for each possible pace of breathing, in each view's spectrum and self-correlation."""

import functools
from dataclasses import dataclass

import numpy as np

from algorithms.breath.views import VIEW_RATE_HZ, Views
from algorithms.dsp import levelled, low_pass, power_of, self_correlation
from algorithms.epoch import Floats
from algorithms.models.network import beside, chance, feed_forward
from algorithms.models.weights import shipped

PACES_PER_MIN = np.geomspace(4, 50, 52)
_MULTIPLES = np.array([1, 0.5, 2, 3])
_LAGS = np.rint(60 * VIEW_RATE_HZ / PACES_PER_MIN * _MULTIPLES[:3, None]).astype(np.intp)
_SIZE = 1024


@dataclass(frozen=True)
class Pace:
    per_min: float
    shares: Floats  # the chance of each of `PACES_PER_MIN`
    log_odds: float  # of the likeliest
    fidelities: Floats  # each view's likely correlation with the lungs


def find_pace(measures: Floats) -> Pace:
    log_odds = feed_forward(shipped("pace"), measures)
    best = int(log_odds[:, 0].argmax())
    shares = np.exp(log_odds[:, 0] - log_odds[best, 0])
    shares /= shares.sum()
    near = slice(max(best - 3, 0), best + 4)
    per_min = float(PACES_PER_MIN[near] @ shares[near] / shares[near].sum())
    return Pace(per_min, shares, float(log_odds[best, 0]), chance(shares @ log_odds[:, 1:]))


def pace_measures(views: Views) -> Floats:
    """One row for each pace."""
    waves = np.fft.irfft(np.fft.rfft(views.velocities, _SIZE) * _gain())[:, : len(views.clear)]
    waves = levelled(waves * views.clear, 10 * VIEW_RATE_HZ, 0.15)
    spectra = np.fft.rfft(waves, _SIZE)[:, : _SIZE // 4]
    powers = power_of(spectra)
    totals = powers.sum(axis=1, keepdims=True) + 1e-300
    cross = spectra[0] * spectra[1].conj() / (np.sqrt(totals[0]) * np.sqrt(totals[1]))
    banded = np.vstack([powers / totals, cross.real, cross.imag], dtype=np.float32) @ _bands()
    shares, shared = banded[:-2], np.hypot(*banded[-2:, : len(PACES_PER_MIN)])
    likeness = self_correlation(waves, int(_LAGS.max()) + 1).take(_LAGS, axis=1)
    levels = np.log(np.abs(views.velocities).sum(axis=1) / len(views.clear) + 1e-3)
    columns = [
        np.log1p(25 * shares).reshape(-1, len(PACES_PER_MIN)),
        2 * likeness.reshape(-1, len(PACES_PER_MIN)),
        np.array([np.log1p(25 * shared), 2 * np.log(PACES_PER_MIN / 14)]),
    ]
    context = np.concatenate(
        [views.context, levels[:-1] - levels[-1], 3 * (powers / totals).max(axis=1) ** 0.5]
    )
    return beside(np.concatenate(columns).T, context)


@functools.cache
def _gain() -> Floats:
    """Halfway between velocity and displacement, neither a sway nor a heartbeat drowns the breath."""
    frequency_hz = np.fft.rfftfreq(_SIZE, 1 / VIEW_RATE_HZ).astype(float)
    return np.asarray(low_pass(frequency_hz, 1.6) / np.sqrt(frequency_hz + 0.05))


@functools.cache
def _bands() -> Floats:
    """Takes a spectrum to the power near each multiple of each pace."""
    per_min = 60 * np.fft.rfftfreq(_SIZE, 1 / VIEW_RATE_HZ)[: _SIZE // 4, None]
    centres = np.outer(_MULTIPLES, PACES_PER_MIN).ravel()
    nearness = np.exp(-0.5 * ((per_min - centres) / (0.5 + 0.06 * centres)) ** 2)
    return np.asarray(nearness * (nearness > 1e-9), np.float32)  # subnormal numbers are very slow
