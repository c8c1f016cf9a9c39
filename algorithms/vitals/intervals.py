"""Decide which intervals to trust."""

from dataclasses import replace

import numpy as np

from algorithms.dsp import median
from algorithms.epoch import Detection, Floats
from algorithms.models.network import beside, chance
from algorithms.vitals.context import Context
from algorithms.vitals.evidence import Evidence, Judge
from algorithms.vitals.hrv import in_range

TRUSTED_FROM = 0.9
ERRORS_MS = (50, 16, 8, 4)  # the model gives the chance that an interval is within each


def judge_intervals(
    evidence: Evidence, context: Context, common: Floats, judge: Judge
) -> tuple[Detection, Floats]:
    """The detection with the model's verdicts, and for each beat the log-odds of each of `ERRORS_MS`."""
    detection, movement = evidence.heart.detection, evidence.movement
    odds = np.full((len(detection.times_s), len(ERRORS_MS)), -np.inf)
    if detection.by_interval is None:
        return detection, np.zeros_like(odds)
    ends = np.flatnonzero(~np.isnan(detection.by_interval[:, 0]))
    times_s, lengths_s = detection.times_s[ends], detection.times_s[ends] - detection.times_s[ends - 1]
    if len(ends) and in_range(bpm := 60 / median(lengths_s)):
        of_track = np.append(common, context.of_rates(np.array([bpm]), evidence))
        around = [
            np.interp(times_s + shift_s, movement.times_s, movement.of(output))
            for output, shift_s in (("moving", -1), ("moving", 0.5), ("tapping", 0))
        ]
        measures = beside(
            np.concatenate([detection.by_interval[ends], 3 * np.sqrt(around).T], axis=1), of_track
        )
        odds[ends] = judge("interval", measures, np.array([times_s, lengths_s]).T)
    return replace(detection, trusted=chance(odds[:, 0]) > TRUSTED_FROM), odds
