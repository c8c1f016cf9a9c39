"""One heart rate from three readings: the trusted intervals, all the beats found, and the tracker."""

import numpy as np

from algorithms.dsp import apart, mean, quantiles, spread
from algorithms.epoch import Floats
from algorithms.models.network import beside, chance
from algorithms.results import RateSource
from algorithms.vitals import hrv
from algorithms.vitals.context import Context
from algorithms.vitals.evidence import Evidence, Judge

GIVEN_FROM = 0.8


def heart_rate(
    times_s: Floats,
    intervals_ms: Floats,
    odds: Floats,
    evidence: Evidence,
    context: Context,
    common: Floats,
    judge: Judge,
) -> tuple[float, RateSource] | None:
    """`times_s` and `intervals_ms` are the beats of the last 30 s, with NaN for an untrusted interval.

    `odds` are the interval model's, for each beat of this step's detection.
    """
    heart, end_s = evidence.heart, evidence.end_s
    # With no trusted interval in the newer half, the rate would be a last good value.
    fresh = hrv.clean_seconds(intervals_ms[times_s > end_s - hrv.HR_WINDOW_S / 2]) > 0
    timed = hrv.heart_rate_bpm(intervals_ms) if fresh else None
    if not heart.own_method:
        return (timed, "beats") if timed else None
    found_s = heart.detection.times_s
    ends = np.flatnonzero(np.isfinite(odds[1:, 0]) & (found_s[:-1] > end_s - hrv.HR_WINDOW_S)) + 1
    lengths_s, chances = found_s[ends] - found_s[ends - 1], chance(odds[ends, 0])
    newer = found_s[ends] > end_s - hrv.HR_WINDOW_S / 2
    counted = 60 / mean(lengths_s) if len(ends) > 5 and newer.any() else None
    readings = np.array([timed, counted, heart.pulse and heart.pulse.bpm], float)
    given = np.flatnonzero(~np.isnan(readings))
    if not len(given):
        return None
    bpm = readings[given]
    shared = [
        *np.isnan(readings),
        hrv.clean_seconds(intervals_ms) / 15,
        lengths_s.sum() / 15,
        *(chances[half] @ lengths_s[half] / 7.5 for half in (newer, ~newer)),
        *(quantiles(odds[ends, 0], (0.1, 0.5, 0.9)) / 3 if len(ends) else [0, 0, 0]),
        np.log1p(30 * spread(lengths_s) / mean(lengths_s)) if len(ends) else 0,
    ]
    own = [np.eye(3)[given], np.fmax(apart(bpm[:, None], readings), 0), context.of_rates(bpm, evidence)]
    right = chance(
        judge("rate", beside(np.concatenate(own, axis=1), np.append(common, np.array(shared))), bpm[:, None])[
            :, 0
        ]
    )
    # They stand in order of exactness: beats too rough for HRV still count cycles better than a grid does.
    for reading, rate_bpm, likely in zip(given, bpm.tolist(), right, strict=True):
        if hrv.in_range(rate_bpm) and likely >= GIVEN_FROM and 1 - likely < 3 * (1 - right.max()) + 0.01:
            return rate_bpm, "rhythm" if reading else "beats"
    return None
