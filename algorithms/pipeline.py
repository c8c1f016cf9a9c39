"""The streaming pipeline: samples in; changes of occupancy, and one summary for every 10 s, out."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from algorithms import choices
from algorithms.breath.breath import LEAST_SEEN_S, measure_breath
from algorithms.breath.views import read_views
from algorithms.choices import DEMODULATORS, HOLD_S, METHODS, SENSITIVITY
from algorithms.conditioning.history import MOVING, TRAVELLING
from algorithms.conditioning.machines import Machines
from algorithms.dsp import mean
from algorithms.epoch import EPOCH_S, RATE_HZ, STEP_S, STEP_SAMPLES, Epoch, StepTrace
from algorithms.heart.heart import HeartFinder
from algorithms.intake import Intake
from algorithms.kernels.loader import status
from algorithms.presence.presence import Presence
from algorithms.results import Beat, Event, Machine, Reason, State, Summary
from algorithms.separation.separator import Separator
from algorithms.vitals.evidence import Evidence
from algorithms.vitals.hrv import HR_WINDOW_S
from algorithms.vitals.summary import Vitals

_LOST_ROWS = np.full((4096, 1), np.nan)


class Pipeline:
    """Turns radar samples into summaries. The result does not depend on how they are cut into blocks.

    `full_scale` is the converter's lowest and highest value, where known; clipping is also found
    without it. `observer` is shown the workings of each step. `on_event` hears each change of occupancy
    or motion from within `push`, before any beat is looked for.
    """

    def __init__(
        self,
        rate_hz: float,
        carrier_ghz: float,
        *,
        method: str = METHODS[0],
        demod: str = DEMODULATORS[0],
        full_scale: tuple[float, float] | None = None,
        observer: Callable[[StepTrace], None] | None = None,
        on_event: Callable[[Event], None] | None = None,
        hold_s: float = HOLD_S,
        sensitivity: int = SENSITIVITY,
    ) -> None:
        _require_within("the carrier", carrier_ghz, choices.CARRIER_LIMITS_GHZ, " GHz")
        for kind, name, names in (("method", method, METHODS), ("demodulator", demod, DEMODULATORS)):
            if name not in names:
                raise ValueError(f"there is no {kind} {name!r}; choose from {', '.join(names)}")
        self._intake = Intake(rate_hz, carrier_ghz, full_scale)
        self._conditioner, self._history = self._intake.conditioner, self._intake.history
        self._machines = Machines(carrier_ghz)
        self._separator = Separator(carrier_ghz, demod, use_lopass=method != "no-lopass")
        self._heart = HeartFinder(method)
        self._presence = Presence(on_event)
        self._vitals = Vitals()
        self.tune(hold_s=hold_s, sensitivity=sensitivity)
        self._observer = observer
        self._arrival_s = self._attended_s = self._stay_since_s = -math.inf
        self._usable_s = self._skip_remainder = 0.0
        self._stays = 0
        self._heart_is_clear = self._finished = False
        status()

    @property
    def machines(self) -> tuple[Machine, ...]:
        """What has lately been seen to keep time too well to be alive."""
        return self._machines.known

    @property
    def hears_other_radar(self) -> bool:
        """Whether another radar's carrier has drifted through ours in the last 15 minutes."""
        return self._presence.hears_other_radar

    @property
    def rate_hz(self) -> float:
        """The sample rate in use."""
        return self._conditioner.rate_hz

    @property
    def elapsed_s(self) -> float:
        """Signal time so far, gaps included."""
        return self._conditioner.elapsed_s

    @property
    def clipped_s(self) -> float:
        """How much of the signal so far was clipped."""
        return self._conditioner.clipped_s

    def push(self, samples: ArrayLike) -> list[Summary]:
        """Take one channel, rows of I and Q, or complex I/Q, in any unit. A NaN is a lost sample."""
        if self._finished:
            raise ValueError("the pipeline has finished")
        rows = np.asarray(samples)
        if rows.ndim == 1:
            rows = rows[:, None].view(rows.real.dtype)  # complex I/Q becomes two columns, with no copy
        if rows.ndim != 2 or rows.shape[1] not in (1, 2) or rows.dtype.kind not in "fiu":
            raise ValueError(f"samples must be numbers in one or two columns, not {rows.dtype} {rows.shape}")
        summaries: list[Summary] = []
        for ticks, end_s in self._intake.process(rows):
            self._presence.process(ticks)
            if end_s:
                trace = self._step(end_s)
                if self._observer:
                    self._observer(trace)
                summaries.append(trace.summary)
        return summaries

    def skip(self, duration_s: float) -> list[Summary]:
        """Let this much signal time pass with no samples."""
        if not 0 <= duration_s < math.inf:
            raise ValueError(f"a gap cannot last {duration_s} s")
        exact = duration_s * self._conditioner.rate_hz + self._skip_remainder
        count = max(round(exact), 0)
        self._skip_remainder = exact - count
        summaries = []
        for done in range(0, count, len(_LOST_ROWS)):
            summaries += self.push(_LOST_ROWS[: count - done])
        return summaries

    def set_rate(self, rate_hz: float) -> None:
        """The true sample rate from here on."""
        self._conditioner.set_rate(rate_hz)
        self._intake.motion.set_rate(rate_hz)

    def tune(self, *, hold_s: float | None = None, sensitivity: int | None = None) -> None:
        """Change these settings from here on."""
        gate = self._presence.gate
        hold_s = gate.hold_s if hold_s is None else hold_s
        sensitivity = gate.sensitivity if sensitivity is None else sensitivity
        _require_within("hold_s", hold_s, choices.HOLD_LIMITS_S, " s")
        _require_within("the sensitivity", sensitivity, choices.SENSITIVITY_LIMITS, "")
        gate.hold_s, gate.sensitivity = hold_s, sensitivity

    def finish(self) -> tuple[Beat, ...]:
        """End the input, and return the beats that no summary has carried."""
        beats: list[Beat] = []
        if not self._finished:
            self._finished = True
            tail = self._conditioner.remainder()
            last_s = self._history.steps * STEP_S
            if self._attended_s == last_s and self._presence.sees_someone and len(tail.flags):
                self._history.append(tail)
                self._mark_movement()
                beats += self._attend(Summary(last_s, "still", True), confirmed=False).summary.beats
        return (*beats, *self._vitals.flush())

    def _step(self, end_s: int) -> StepTrace:
        presence, history = self._presence, self._history
        self._mark_movement()
        moved = bool(np.count_nonzero(history.flagged(MOVING)[-STEP_SAMPLES:]) > RATE_HZ // 2)
        fault = history.fault()
        if fault and not (fault == "clipped" and moved):  # someone close by can drive it from rail to rail
            presence.restart(forget_occupant=end_s >= self._usable_s + EPOCH_S)
            self._intake.motion.restart()
            return self._unattended(Summary(end_s, "fault", None), fault)
        self._usable_s = end_s
        state: State = "moving" if moved else "still"
        summary = Summary(end_s, state, None, occupancy_confidence=round(presence.chance, 3))
        if presence.said.occupancy == "unknown":
            return self._unattended(
                summary if presence.sees_someone else replace(summary, state="vacant"), "warming_up"
            )
        if presence.said.occupancy == "vacant":
            if end_s % EPOCH_S == 0:
                self._machines.survey(history, end_s - self._attended_s)
            return self._unattended(replace(summary, state="vacant", occupied=False, activity=0.0), "vacant")
        own = history.flagged(MOVING)[-round((end_s - presence.since_s) * RATE_HZ) - 1 :]
        summary = replace(
            summary, occupied=True, activity=round(int(np.count_nonzero(own)) / (EPOCH_S * RATE_HZ), 3)
        )
        if presence.sees_someone:
            return self._attend(summary)
        # Only the hold keeps the room occupied, so whatever moves in it is no vital sign.
        if self._attended_s < presence.occupied_s:
            self._follow_arrivals()
        return self._unattended(replace(summary, stay=self._stay()), "moving" if moved else "weak_signal")

    def _mark_movement(self) -> None:
        movement = self._presence.movement
        self._history.mark(MOVING, movement.spans_s("moving"))
        self._history.mark(TRAVELLING, movement.spans_s("travelling"))

    def _unattended(self, summary: Summary, reason: Reason) -> StepTrace:
        self._heart_is_clear = False
        since_s = self._vitals.since_s if summary.occupied else None
        return StepTrace(self._vitals.withhold(summary, reason), None, None, since_s)

    def _attend(self, summary: Summary, confirmed: bool = True) -> StepTrace:
        """One step of a room in which someone is seen."""
        self._follow_arrivals()
        epoch, evidence = self._measure(confirmed)
        summary, detection = self._vitals.process(summary, evidence)
        if self._observer and evidence.breath and evidence.heart.own_method:
            detection = replace(detection, breathing=evidence.breath.on_samples(len(epoch.usable)))
        self._attended_s = summary.end_s
        return StepTrace(replace(summary, stay=self._stay()), epoch, detection, self._vitals.since_s)

    def _stay(self) -> int:
        if self._vitals.since_s > self._stay_since_s:
            self._stays, self._stay_since_s = self._stays + 1, self._vitals.since_s
        return self._stays

    def _follow_arrivals(self) -> None:
        if self._presence.since_s != self._arrival_s:
            self._arrival_s = self._presence.since_s
            self._heart.restart()
            self._vitals.restart(self._arrival_s)

    def _measure(self, confirmed: bool) -> tuple[Epoch, Evidence]:
        history = self._history
        cleaned = self._machines.process(history, self._arrival_s)
        separated = self._separator.process(cleaned, heart_is_clear=self._heart_is_clear, confirmed=confirmed)
        heart = self._heart.process(separated)
        self._heart_is_clear = heart.detection.clear
        breath = None
        if np.count_nonzero(cleaned.calm) >= LEAST_SEEN_S * RATE_HZ:
            breath = measure_breath(read_views(separated, cleaned.calm))
        radar = (separated.epoch.carrier_ghz, history.bandwidth_hz, history.one_channel)
        movement, hindrance = self._presence.movement, history.hindrance(HR_WINDOW_S)
        present = mean(movement.of("present")[movement.times_s > self._presence.occupied_s - 1])
        return separated.epoch, Evidence(
            history.end_s, heart, breath, movement, self.machines, radar, hindrance, present
        )


def _require_within(name: str, value: float, limits: tuple[float, float], unit: str) -> None:
    low, high = limits
    if not low <= value <= high:
        raise ValueError(f"{name} is {value:g}{unit}; it must be from {low:g} to {high:g}{unit}")
