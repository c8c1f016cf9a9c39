"""Decide fault, vacant, moving or still before any beat is looked for."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from algorithms import movement, spectrum
from algorithms.damage import CLIPPED, FLAT, GAP
from algorithms.dsp import median, quantile, velocity, widen
from algorithms.epoch import RATE_HZ, STEP_S, Floats, Mask
from algorithms.history import MOVING, History
from algorithms.results import Reason, State

_STEP = STEP_S * RATE_HZ
_REVIEWED = 3 * _STEP  # movement is judged again as more is learned of the occupant
_BASELINE_BLOCKS = 120
_ARRIVAL_STEPS = 3
_ARRIVAL_MEAN_DB = 8.0
_BREATHING_DB = 5.0
_SILENT_STEPS_TO_LEAVE = 5
_FAULT_STEPS_TO_FORGET = 6


@dataclass(frozen=True)
class Ruling:
    state: State
    occupied: bool | None
    breathing: bool = False
    fault: Reason | None = None


class Gate:
    def __init__(self, carrier_ghz: float) -> None:
        self._carrier_ghz = carrier_ghz
        self._peaks: deque[float] = deque(maxlen=_BASELINE_BLOCKS)
        self._breath_db: deque[float] = deque(maxlen=_ARRIVAL_STEPS)
        self._occupied: bool | None = None
        self._silent_steps = 0
        self._fault_steps = 0
        self.arrival_s = 0.0

    def heart_seen(self) -> None:
        """Clear beats keep a person present who holds their breath."""
        self._silent_steps = 0

    def rule(self, history: History) -> Ruling:
        if fault := _fault(history.flags[-_STEP:]):
            self._fault_steps += 1
            if self._occupied is not True or self._fault_steps >= _FAULT_STEPS_TO_FORGET:
                self._occupied = None
                self._breath_db.clear()
                self._peaks.clear()
            return Ruling("fault", None, fault=fault)
        self._fault_steps = 0
        intact = history.intact()
        slope = velocity(history.iq, intact)
        breath_db = spectrum.excess(slope[-_STEP:], history.bandwidth_hz).breath_db
        self._breath_db.append(breath_db)
        breathing = breath_db > _BREATHING_DB
        if breathing and len(slope) >= _REVIEWED and spectrum.repeats_exactly(slope, history.bandwidth_hz):
            breathing = False
            self._breath_db[-1] = 0.0

        level = movement.vigour(slope[-_REVIEWED:], self._carrier_ghz)
        fast = movement.too_fast(slope[-_REVIEWED:], self._carrier_ghz)
        if self._occupied:
            moving = self._mark_movement(history, level, fast)
            self._silent_steps = 0 if breathing or moving else self._silent_steps + 1
            if self._silent_steps >= _SILENT_STEPS_TO_LEAVE:
                self._occupied = False
                self._peaks.clear()
        else:
            moving = self._await_arrival(history, level, fast, breathing)
        if self._occupied or (self._occupied is None and breathing):
            return Ruling("moving" if moving else "still", self._occupied, breathing)
        return Ruling("vacant", self._occupied)

    def _mark_movement(self, history: History, level: Floats, fast: Mask) -> bool:
        self._peaks.extend(level[-_STEP:].reshape(-1, movement.BLOCK).max(axis=1).tolist())
        peaks = np.array(self._peaks)
        baseline = max(quantile(peaks, 0.6), quantile(peaks[-12:], 0.25))
        moving = widen(movement.outstanding(level, baseline) | fast, 20)
        history.mark_moving(moving)
        return bool(moving[-_STEP:].sum() > RATE_HZ // 2)

    def _await_arrival(self, history: History, level: Floats, fast: Mask, breathing: bool) -> bool:
        if self._occupied is None:
            if len(self._breath_db) == 1:
                self.arrival_s = history.end_s - STEP_S
            moving = self._mark_movement(history, level, fast)
            came = moving and (breathing or fast[-_STEP:].any())
        else:
            stirred = fast.copy()
            if breathing and self._peaks:
                stirred |= movement.outstanding(level, median(np.array(self._peaks)))
            moving = came = bool(stirred[-_STEP:].sum() > 1.5 * RATE_HZ)
            if came:
                self.arrival_s = history.end_s - STEP_S
                self._peaks.clear()
                history.mark_moving(stirred)
            else:
                self._peaks.extend(level[-_STEP:].reshape(-1, movement.BLOCK).max(axis=1).tolist())
        heard = list(self._breath_db)
        enough = len(heard) == _ARRIVAL_STEPS
        steady = enough and min(heard) > _BREATHING_DB and sum(heard) > _ARRIVAL_MEAN_DB * len(heard)
        if steady and not came and self._occupied is False:
            self.arrival_s = history.end_s - _ARRIVAL_STEPS * STEP_S
            self._peaks = deque(list(self._peaks)[-12:], _BASELINE_BLOCKS)
        if came or steady:
            self._occupied, self._silent_steps = True, 0
        elif enough:
            self._occupied = False
        return moving


def _fault(flags: np.ndarray) -> Reason | None:
    """Why there is no usable signal, when more than half of a step is damaged."""
    if np.count_nonzero(flags & (GAP | CLIPPED | FLAT)) * 2 <= len(flags):
        return None
    causes: dict[Reason, int] = {"gap": GAP, "clipped": CLIPPED, "no_signal": FLAT}
    return max(causes, key=lambda reason: np.count_nonzero(flags & causes[reason]))
