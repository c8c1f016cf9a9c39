"""Decide whether HRV is likely to be within 10 ms of the truth."""

import numpy as np

from algorithms.dsp import mean, moments, quantiles
from algorithms.epoch import Floats
from algorithms.models.network import chance
from algorithms.vitals.evidence import Evidence, Judge
from algorithms.vitals.hrv import Variability
from algorithms.vitals.intervals import ERRORS_MS

GIVEN_FROM = 0.5


def is_precise(found: Variability, window_s: int, odds: Floats, evidence: Evidence, judge: Judge) -> bool:
    """`odds` are the interval model's, for each beat of the window."""
    normal_ms = found.normal_ms
    known = ~np.isnan(normal_ms)
    steps_ms = normal_ms[1:] - normal_ms[:-1]
    filled_ms = np.where(np.isnan(steps_ms), 0, steps_ms)
    # Noise on a beat's time lengthens one interval and shortens the next, as few hearts do.
    alternation = [filled_ms[lag:] @ filled_ms[:-lag] / (filled_ms @ filled_ms + 1e-9) for lag in (1, 2)]
    sizes_ms = np.abs(steps_ms[~np.isnan(steps_ms)])
    within = moments(chance(odds[known]).T)[0]
    # The variance of an interval's error, with and without the wrong ones. It adds thrice to that of a step.
    edges_ms = np.array([2 * ERRORS_MS[0], *ERRORS_MS, 1])
    parts_ms2 = (np.array([1, *within]) - [*within, 0]) * edges_ms[:-1] * edges_ms[1:]
    noise_ms2 = np.abs([parts_ms2.sum(), parts_ms2[1:].sum()])
    inflated_ms = found.rmssd_ms - np.sqrt(np.maximum(found.rmssd_ms**2 - 3 * noise_ms2, 0))
    measures = [
        *np.log(np.array([found.sdnn_ms, found.rmssd_ms, *quantiles(sizes_ms, (0.5, 0.95))]) / 25 + 0.05),
        *(3 * np.array(alternation)),
        *np.log(1.001 - within),
        *np.log1p(inflated_ms / 2),
        *quantiles(odds[known, 0], (0.1, 0.5)) / 3,
        3 * normal_ms[known].sum() / 1000 / window_s,
        3 * len(sizes_ms) / known.sum(),
        np.log1p(50 * found.abnormal_share),
        np.log(window_s / 120),
        2 * np.log(mean(normal_ms[known]) / 800),
        np.log(evidence.radar[0] / 16),
        evidence.radar[1] / 20,
        evidence.radar[2],
    ]
    claim = np.array([[window_s, found.sdnn_ms, found.rmssd_ms]])
    return bool(chance(judge("hrv", np.array([measures]), claim))[0, 0] >= GIVEN_FROM)
