"""Decide fault, vacant, moving or still before any beat is looked for."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from algorithms import movement, spectrum
from algorithms.damage import CLIPPED, FLAT, GAP
from algorithms.dsp import Flags, velocity
from algorithms.epoch import RATE_HZ, STEP_S, Floats, Mask
from algorithms.history import History
from algorithms.results import Reason, State

_STEP = STEP_S * RATE_HZ
_REVIEWED = 3 * _STEP
_ARRIVAL_STEPS = 3
_BREATHING_DB = 5.0  # enough to keep someone present
_ARRIVAL_DB = 9.0  # to bring them: on average over three steps, or in one step with movement
_SILENT_STEPS_TO_LEAVE = 5
_HEART_ALONE_STEPS = 18  # nobody holds their breath for longer
_FAULT_STEPS_TO_FORGET = 6


@dataclass(frozen=True)
class Ruling:
    state: State
    occupied: bool | None
    breathing: bool = False  # seen in this step or the last
    confirmed: bool = False  # breathing has been seen since the last movement, so they have not left
    fault: Reason | None = None


class Gate:
    def __init__(self, carrier_ghz: float) -> None:
        self._carrier_ghz = carrier_ghz
        self._baseline = movement.Baseline()
        self._breath_db: deque[float] = deque(maxlen=_ARRIVAL_STEPS)
        self._occupied: bool | None = None
        self._confirmed = False
        self._silent_steps = 0
        self._breathless_steps = 0
        self._fault_steps = 0
        self.arrival_s = 0.0

    def heart_seen(self) -> None:
        """Clear beats keep a person present who holds their breath."""
        if self._breathless_steps < _HEART_ALONE_STEPS:
            self._silent_steps = 0

    def rule(self, history: History) -> Ruling:
        if fault := _fault(history.flags[-_STEP:]):
            self._fault_steps += 1
            self._confirmed = False
            self._breath_db.clear()
            if not self._occupied or self._fault_steps >= _FAULT_STEPS_TO_FORGET:
                self._occupied = None
                self._baseline.clear()
            return Ruling("fault", None, fault=fault)
        self._fault_steps = 0

        intact = history.intact()
        slope = velocity(history.iq, intact)
        motion = movement.measure(slope[-_REVIEWED:], self._carrier_ghz)
        self._breath_db.append(_breath_db(slope, intact[-_STEP:], motion, history.bandwidth_hz))
        breathing = self._breath_db[-1] > _BREATHING_DB
        marks = self._baseline.find_movement(motion)
        if self._occupied:
            moving = self._stay_or_leave(marks, breathing)
        else:
            moving = self._await_arrival(history, slope, motion, marks)
        if self._occupied or (self._occupied is None and breathing):
            if moving:
                history.mark_moving(marks[-_STEP - 2 * RATE_HZ :])  # it may have begun in the last step
            self._confirmed = not moving and (breathing or self._confirmed)
            lately = max(list(self._breath_db)[-2:]) > _BREATHING_DB
            return Ruling("moving" if moving else "still", self._occupied, lately, self._confirmed)
        return Ruling("vacant", self._occupied)

    def _stay_or_leave(self, marks: Mask, breathing: bool) -> bool:
        moving = bool(marks[-_STEP:].sum() > RATE_HZ // 2)
        self._breathless_steps = 0 if breathing else self._breathless_steps + 1
        self._silent_steps = 0 if breathing or moving else self._silent_steps + 1
        if self._silent_steps >= _SILENT_STEPS_TO_LEAVE:
            self._occupied = False
            self._baseline.clear()
        return moving

    def _await_arrival(self, history: History, slope: Floats, motion: movement.Motion, marks: Mask) -> bool:
        heard = list(self._breath_db)
        if self._occupied is None and len(heard) == 1:
            self.arrival_s = history.end_s - STEP_S
        walked_in = (motion.too_fast[-_STEP:].sum() > RATE_HZ and self._baseline.is_exceeded(motion)) or (
            heard[-1] > _ARRIVAL_DB and _is_sustained(slope[-_STEP:], marks[-_STEP:])
        )
        enough = len(heard) == _ARRIVAL_STEPS
        breathes = enough and min(heard) > _BREATHING_DB and sum(heard) > _ARRIVAL_DB * len(heard)
        if walked_in or breathes:
            if self._occupied is False:
                self.arrival_s = history.end_s - STEP_S * (1 if walked_in else _ARRIVAL_STEPS)
                self._baseline.clear()
            was_vacant = self._occupied is False
            self._occupied, self._silent_steps, self._breathless_steps = True, 0, 0
            if was_vacant:  # against the empty room's baseline, even breathing is movement
                return bool(walked_in)
        elif enough and not (self._occupied is None and heard[-1] > _ARRIVAL_DB):
            self._occupied = False
        return bool(marks[-_STEP:].sum() > RATE_HZ // 2)


def _breath_db(slope: Floats, intact: Mask, motion: movement.Motion, bandwidth_hz: float) -> float:
    """The newest step's evidence of breathing, or none where a machine could have made it."""
    if motion.tonal and intact.mean() < 0.95:  # a line that is cut by gaps leaks into the breathing band
        return 0.0
    excess = spectrum.excess(slope[-_STEP:], intact, bandwidth_hz)
    comparable = excess.breath_db > _BREATHING_DB and len(slope) >= _REVIEWED
    return 0.0 if comparable and spectrum.repeats_exactly(slope, excess, bandwidth_hz) else excess.breath_db


def _is_sustained(slope: Floats, marks: Mask) -> bool:
    """Whether the movement lasts, as a step in the offset or a knock on the wall does not."""
    energies = ((slope**2).sum(axis=1) * marks).reshape(-1, 25).sum(axis=1)
    return bool(marks.sum() > 1.5 * RATE_HZ and (energies > 0.02 * energies.max()).sum() >= 6)


def _fault(flags: Flags) -> Reason | None:
    """Why there is no usable signal, when more than half of a step is damaged."""
    if np.count_nonzero(flags & (GAP | CLIPPED | FLAT)) * 2 <= len(flags):
        return None
    causes: dict[Reason, int] = {"gap": GAP, "clipped": CLIPPED, "no_signal": FLAT}
    return max(causes, key=lambda reason: np.count_nonzero(flags & causes[reason]))
