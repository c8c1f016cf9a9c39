"""The breath stage's face: the views in; one breathing wave, and what it suggests of the rate, out."""

from dataclasses import dataclass

import numpy as np

from algorithms.breath.count import count_breaths
from algorithms.breath.lungs import POINTS_PER_BREATH, follow_lungs
from algorithms.breath.pace import PACES_PER_MIN, find_pace, pace_measures
from algorithms.breath.views import VIEW_RATE_HZ, Views
from algorithms.dsp import moving_mean, quantiles
from algorithms.epoch import RATE_HZ, Floats
from algorithms.models.network import beside

LEAST_SEEN_S = 18


@dataclass(frozen=True)
class Breath:
    wave: Floats  # at the views' rate; it rises as the lungs fill, as far as its shape can tell
    rates_per_min: Floats  # readings of the same minute, among which the vitals stage chooses
    measures: Floats  # one row for each reading

    def on_samples(self, count: int) -> Floats:
        """The wave on the epoch's own samples."""
        stride = RATE_HZ // VIEW_RATE_HZ
        return np.interp(
            np.arange(count), count - stride * (np.arange(len(self.wave))[::-1] + 0.5), self.wave
        )


def measure_breath(views: Views) -> Breath:
    pace = find_pace(pace_measures(views))
    lungs = follow_lungs(views, pace.per_min, pace.fidelities)
    clear = views.clear.take((lungs.places + 0.5).astype(np.intp))
    (counted, deep), evenness = count_breaths(lungs, clear, pace.per_min)
    rates = np.array([(counted + deep + pace.per_min) / 3, counted, deep, pace.per_min])
    depths = np.sqrt(moving_mean(lungs.fullness**2, POINTS_PER_BREATH))
    newest = lungs.places.searchsorted(len(views.clear) - VIEW_RATE_HZ * np.array([6, 12, 18]))
    common = [
        *views.context,
        *(3 * pace.fidelities),
        *evenness,
        *(2 * quantiles(depths, (0.1, 0.3, 0.6, 0.9))),
        *(2 * depths[first:].max() for first in newest),
        *(3 * lungs.agreement),
        pace.log_odds / 2,
        2 * np.count_nonzero(views.clear[-15 * VIEW_RATE_HZ :]) / (15 * VIEW_RATE_HZ),
    ]
    apart = np.abs(rates[:, None] - PACES_PER_MIN)
    own = [
        2 * np.log(rates / 14),
        *(-np.log(1.002 - (apart < within) @ pace.shares) / 2 for within in (1.5, 3)),
        *np.arcsinh(rates - rates[1:, None]),
        *np.eye(len(rates)),
    ]
    wave = np.interp(np.arange(len(views.clear)), lungs.places, lungs.fullness)
    return Breath(wave, rates, beside(np.array(own).T, common))
