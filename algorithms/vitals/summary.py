"""The vitals stage's face: one occupant's evidence in; the figures that can be given, or why not, out."""

import math
from collections import deque
from dataclasses import replace
from typing import Literal

import numpy as np

from algorithms.breath.views import VIEW_RATE_HZ
from algorithms.epoch import EPOCH_S, Detection
from algorithms.results import Beat, BreathReason, HrvReason, Reason, Summary
from algorithms.vitals import hrv
from algorithms.vitals.breath_rate import breath_rate
from algorithms.vitals.context import Context
from algorithms.vitals.evidence import Evidence, Judge, shipped_judge
from algorithms.vitals.heart_rate import heart_rate
from algorithms.vitals.hrv_trust import is_precise
from algorithms.vitals.intervals import judge_intervals
from algorithms.vitals.ledger import KEPT_S, Ledger

_PAUSE_S, _PAUSE_DEPTH = 12, 0.3  # so long under this share of the usual depth is a pause


class Vitals:
    def __init__(self, judge: Judge = shipped_judge) -> None:
        self._judge = judge
        self._ledger = Ledger()
        self.restart(0.0)

    def restart(self, since_s: float) -> None:
        """Someone has arrived at this time."""
        self._context = Context()
        self._start_stay(since_s)

    def _start_stay(self, since_s: float) -> None:
        self.since_s = since_s
        self._ledger.restart(since_s)
        self._breath_rates: deque[float] = deque(maxlen=6)

    def flush(self) -> list[Beat]:
        return self._ledger.finalise()

    def withhold(self, summary: Summary, reason: Reason) -> Summary:
        """The summary of a step in which no vital sign was sought."""
        return replace(
            summary,
            reason=reason,
            breath_reason=_cause(reason),
            hrv_reason=_hrv_cause(reason),
            beats=tuple(self.flush()),
        )

    def process(self, summary: Summary, evidence: Evidence) -> tuple[Summary, Detection]:
        """The summary of an occupied room with its vital signs and final beats, and the judged detection."""
        if (new_occupant_s := evidence.heart.detection.new_occupant_s) is not None:
            # A limb that starts looks like another person's heart, so the context must outlast this.
            self._start_stay(new_occupant_s)
        common = self._context.process(evidence)
        detection, odds = judge_intervals(evidence, self._context, common, self._judge)
        beats = self._ledger.merge(detection, evidence.end_s, odds)
        times_s, intervals_ms = self._ledger.intervals(summary.end_s - hrv.HR_WINDOW_S)
        rate = heart_rate(times_s, intervals_ms, odds, evidence, self._context, common, self._judge)
        per_min = breath_rate(evidence, np.array(self._breath_rates), self._judge)
        if evidence.breath:
            self._breath_rates.append(evidence.breath.rates_per_min[0])
        summary = replace(
            summary,
            hr_bpm=round(rate[0], 2) if rate else None,
            hr_source=rate[1] if rate else None,
            reason=None if rate else self._heart_reason(evidence),
            breath_rate_bpm=_rounded(per_min, 1),
            breath_reason=None if per_min else self._breath_reason(evidence),
            coverage=round(min(hrv.clean_seconds(intervals_ms) / hrv.HR_WINDOW_S, 1.0), 3),
            beats=tuple(beats),
        )
        return self._with_variability(summary, evidence), detection

    def _with_variability(self, summary: Summary, evidence: Evidence) -> Summary:
        window_s = min(math.ceil(summary.end_s - self.since_s - 0.5), KEPT_S)
        breath_s = 60 / summary.breath_rate_bpm if summary.breath_rate_bpm else None
        times_s, intervals_ms = self._ledger.intervals(summary.end_s - window_s)
        is_fresh = hrv.clean_seconds(intervals_ms[times_s > summary.end_s - EPOCH_S]) > 0
        found = hrv.variability(times_s, intervals_ms, window_s, breath_s) if is_fresh else None
        if found is None:
            reason: Reason = "warming_up" if window_s < EPOCH_S else "weak_signal"
            return replace(summary, hrv_reason=_hrv_cause(evidence.hindrance or reason))
        odds = self._ledger.odds(len(times_s))
        if evidence.heart.own_method and not is_precise(found, window_s, odds, evidence, self._judge):
            return replace(summary, hrv_reason="imprecise")
        return replace(
            summary,
            sdnn_ms=round(found.sdnn_ms, 2),
            rmssd_ms=round(found.rmssd_ms, 2),
            pnn50_pct=round(found.pnn50_pct, 1),
            lf_ms2=_rounded(found.lf_ms2, 2),
            hf_ms2=_rounded(found.hf_ms2, 2),
            lf_hf=round(found.lf_ms2 / found.hf_ms2, 3) if found.lf_ms2 and found.hf_ms2 else None,
            rsa_ms=_rounded(found.rsa_ms, 1),
            hrv_window_s=window_s,
        )

    def _heart_reason(self, evidence: Evidence) -> Reason:
        if evidence.hindrance or self._is_new(evidence):
            return evidence.hindrance or "warming_up"
        found = np.count_nonzero(evidence.heart.detection.times_s > evidence.end_s - hrv.HR_WINDOW_S)
        return "irregular" if found >= 20 else "weak_signal"

    def _breath_reason(self, evidence: Evidence) -> BreathReason:
        if evidence.hindrance or self._is_new(evidence):
            return _cause(evidence.hindrance or "warming_up")
        wave = evidence.breath.wave if evidence.breath else np.zeros(1)
        return (
            "paused" if wave[-_PAUSE_S * VIEW_RATE_HZ :].std() < _PAUSE_DEPTH * wave.std() else "weak_signal"
        )

    def _is_new(self, evidence: Evidence) -> bool:
        return evidence.end_s - self.since_s < hrv.HR_WINDOW_S - 1


def _cause(reason: Reason) -> Literal["warming_up", "vacant", "moving", "fault", "weak_signal"]:
    """The heart's reason, in the words that the breath and HRV have."""
    if reason in ("warming_up", "vacant", "moving", "weak_signal"):
        return reason
    return "fault"


def _hrv_cause(reason: Reason) -> HrvReason:
    cause = _cause(reason)
    return "too_few_intervals" if cause == "weak_signal" else cause


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
