"""Replay the vitals stage on a case, and mark each claim that it puts to a model as right or wrong."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from algorithms.epoch import STEP_S, Floats, Mask
from algorithms.kernels.calls import Int16s
from algorithms.models.network import as_values
from algorithms.results import Summary
from algorithms.vitals import hrv
from algorithms.vitals.evidence import shipped_judge
from algorithms.vitals.intervals import ERRORS_MS
from algorithms.vitals.summary import Vitals
from training.truth import Truth
from training.vitals_cases import Case

Marked = dict[str, tuple[Int16s, Mask]]  # by model: the measures, and which outputs should say yes
# The first output decides. The others ask for more or less exactness, which teaches more for each room.
OUTPUTS = {"interval": len(ERRORS_MS), "breath": 2, "rate": 2, "hrv": 3}
_AT_A_BEAT_S = 0.075


def marked_claims(case: Case, models: Collection[str], fitted: Collection[str]) -> Marked:
    """The claims of `models`. Those not yet `fitted` refuse every claim."""
    found: dict[str, list[tuple[Int16s, Mask]]] = defaultdict(list)
    end_s, arrival_s = 0.0, None

    def judge(model: str, measures: Floats, claims: Floats) -> Floats:
        if model in models:
            right = np.zeros((len(claims), OUTPUTS[model]), bool)
            for person in case.people:  # with two people, a figure is right if it is either's
                right |= _MARKERS[model](person, claims, end_s)
            found[model].append((as_values(measures), right))
        if model in fitted:
            return shipped_judge(model, measures, claims)
        return np.full((len(claims), OUTPUTS[model]), -8.0)

    vitals = Vitals(judge)
    for since_s, evidence in case.steps:
        if since_s != arrival_s:
            vitals.restart(arrival_s := since_s)
        end_s = STEP_S * np.ceil(evidence.end_s / STEP_S)
        vitals.process(Summary(int(end_s), "still", True), evidence)
    return {
        model: (np.vstack([pair[0] for pair in pairs]), np.vstack([pair[1] for pair in pairs]))
        for model, pairs in found.items()
    }


def mark_intervals(person: Truth, claims: Floats, end_s: float) -> Mask:
    """At a beat, and within each of the errors."""
    (times_s, lengths_s), beats_s = claims.T, person.beats_s
    if len(beats_s) < 3:
        return np.zeros((len(claims), len(ERRORS_MS)), bool)
    # A beat's mark lies a fixed, unknown time from its R peak.
    shifted_s = times_s - np.arange(-0.3, 0.8, 0.01)[:, None]
    nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, shifted_s)
    off_s = np.abs(shifted_s - beats_s[nearest])
    errors_s = np.abs(lengths_s - np.diff(beats_s, prepend=-np.inf)[nearest])
    best = (np.minimum(off_s, _AT_A_BEAT_S) + np.minimum(errors_s, 0.05)).sum(axis=1).argmin()
    right = (off_s[best] < _AT_A_BEAT_S) & (errors_s[best] < 0.05)
    # A steady rhythm that only happens to run beside the heart's is no heart.
    right &= right.mean() > 0.3
    return np.asarray(right[:, None] & (1000 * errors_s[best, :, None] < ERRORS_MS))


def mark_rates(person: Truth, claims: Floats, end_s: float) -> Mask:
    beats_s = person.beats_s[(person.beats_s >= end_s - hrv.HR_WINDOW_S) & (person.beats_s <= end_s)]
    bpm = 60 / np.diff(beats_s).mean() if len(beats_s) > 5 else np.inf
    return np.abs(claims - bpm) <= np.array([5, 1.5])


def _mark_breaths(person: Truth, claims: Floats, end_s: float) -> Mask:
    """Right is within 3 a minute, and exact within 1."""
    return np.abs(claims - person.breaths_per_min(end_s)) <= np.array([2.8, 1])


def _mark_hrv(person: Truth, claims: Floats, end_s: float) -> Mask:
    beats_s = person.beats_s[(person.beats_s >= end_s - claims[0, 0]) & (person.beats_s <= end_s)]
    normal_ms = hrv.normal_intervals(1000 * np.diff(beats_s))
    steps_ms = np.diff(normal_ms)
    if np.count_nonzero(~np.isnan(steps_ms)) < 10:
        return np.zeros((1, OUTPUTS["hrv"]), bool)
    truth_ms = np.nanstd(normal_ms, ddof=1), np.sqrt(np.nanmean(steps_ms**2))
    return np.asarray(np.abs(claims[:, 1:] - truth_ms).max(axis=1, keepdims=True) <= np.array([10, 5, 20]))


_MARKERS = {"interval": mark_intervals, "rate": mark_rates, "breath": _mark_breaths, "hrv": _mark_hrv}
