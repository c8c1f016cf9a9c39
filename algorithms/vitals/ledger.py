"""Merge overlapping detections into one sequence in which each beat stands once."""

import math
from collections.abc import Sequence

import numpy as np

from algorithms.epoch import EPOCH_S, STEP_S, Detection, Floats, believed_beats
from algorithms.results import Beat
from algorithms.vitals.intervals import ERRORS_MS

KEPT_S = 300
_CAPACITY = 1400  # five minutes at the shortest interval, and a minute more
_UNFINISHED_S = 4.0  # the newest beats may still change once what follows them is known
_SAME_BEAT_S = 0.012
_REFRACTORY_S = 0.25


class Ledger:
    """The last five minutes of beats. The older ones are final; the newest are provisional."""

    def __init__(self) -> None:
        self._times_s = np.zeros(_CAPACITY)
        self._intervals_ms = np.zeros(_CAPACITY)
        self._odds = np.zeros((_CAPACITY, len(ERRORS_MS)), np.float32)
        self._count = 0
        self._final = 0
        self._last_final_s = -np.inf
        self._since_s = -np.inf

    def intervals(self, start_s: float) -> tuple[Floats, Floats]:
        """This occupant's beat times from `start_s` on, and the intervals that end at them or NaN."""
        first = int(self._times_s[: self._count].searchsorted(max(start_s, self._since_s)))
        intervals_ms = self._intervals_ms[first : self._count].copy()
        intervals_ms[:1] = np.nan  # it began before the window
        return self._times_s[first : self._count], intervals_ms

    def odds(self, count: int) -> Floats:
        """For the newest beats, the interval model's log-odds."""
        return self._odds[self._count - count : self._count].astype(float)

    def restart(self, since_s: float) -> None:
        """The beats from this time on are another person's."""
        self._since_s = since_s

    def merge(self, detection: Detection, end_s: float, odds: Floats | None = None) -> list[Beat]:
        """Take an epoch's detection, and return the beats that this makes final."""
        self._forget(end_s - KEPT_S)
        if len(detection.times_s):
            self._replace_provisional(detection, odds)
        leaving_epoch_s = end_s - EPOCH_S + STEP_S + 2
        return self.finalise(end_s - _UNFINISHED_S if detection.settled else leaving_epoch_s)

    def finalise(self, until_s: float = np.inf) -> list[Beat]:
        times_s = self._times_s[: self._count]
        first, self._final = self._final, max(self._final, int(np.searchsorted(times_s, until_s)))
        if self._final > first:
            self._last_final_s = float(times_s[self._final - 1])
        return _as_beats(
            times_s[first : self._final].tolist(), self._intervals_ms[first : self._final].tolist()
        )

    def _replace_provisional(self, detection: Detection, odds: Floats | None) -> None:
        times_s, trusted = detection.times_s.round(4), detection.trusted
        fresh = np.flatnonzero(believed_beats(trusted) & (times_s > self._last_final_s + _REFRACTORY_S))
        kept = int(self._times_s[: self._count].searchsorted(self._since_s))
        kept = max(kept, self._final)
        fresh = fresh[times_s[fresh] > (self._times_s[kept - 1] + _REFRACTORY_S if kept else -np.inf)]
        fresh = fresh[: _CAPACITY - kept]
        self._count = kept + len(fresh)
        if not len(fresh):
            return
        before_s = np.append(self._times_s[kept - 1] if kept else np.nan, times_s[fresh[:-1]])
        joined = trusted[fresh] & (fresh > 0) & (np.abs(times_s[fresh - 1] - before_s) < _SAME_BEAT_S)
        self._times_s[kept : self._count] = times_s[fresh]
        self._odds[kept : self._count] = 0 if odds is None else odds[fresh]
        self._intervals_ms[kept : self._count] = np.where(joined, 1000 * (times_s[fresh] - before_s), np.nan)

    def _forget(self, before_s: float) -> None:
        gone = min(int(self._times_s[: self._count].searchsorted(before_s)), self._final)
        for column in (self._times_s, self._intervals_ms, self._odds):
            column[: self._count - gone] = column[gone : self._count]
        self._count -= gone
        self._final -= gone


def _as_beats(times_s: Sequence[float], intervals_ms: Sequence[float]) -> list[Beat]:
    return [
        Beat(time_s, None if math.isnan(interval_ms) else round(interval_ms, 1))
        for time_s, interval_ms in zip(times_s, intervals_ms, strict=True)
    ]
