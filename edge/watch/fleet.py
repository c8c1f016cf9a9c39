"""What is known about each unit on a broker. Any client may have written the messages, so none is trusted."""

import json
import re
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import get_args

from algorithms.results import State
from edge.mqtt import topics
from edge.payload import SCHEMA

STALE_AFTER_S = 35  # three missed summaries
TREND_LENGTH = 12
SUMMARY_PERIOD_S = 10
MAX_UNITS = 5000
MAX_PAYLOAD_BYTES = 16384
NUMBER_FIELDS = ("activity", "hr_bpm", "breath_rate_bpm", "sdnn_ms", "rmssd_ms", "lf_hf")


def printable(text: str, limit: int = 64) -> str:
    """Text as one-cell ASCII, so that it can neither steer a terminal nor upset a column."""
    return text[:limit].encode("unicode_escape").decode("ascii")[:limit]


@dataclass(frozen=True, slots=True)
class Reading:
    state: str
    occupied: bool | None
    numbers: dict[str, float]  # only those that are known
    reason: str


def parse_reading(payload: bytes) -> Reading:
    """The summary in a payload, or ValueError with a few words on why there is none."""
    try:
        summary = json.loads(payload) if len(payload) <= MAX_PAYLOAD_BYTES else None
    except (ValueError, RecursionError):
        summary = None
    if not isinstance(summary, dict):
        raise ValueError("unreadable message")
    if summary.get("schema") != SCHEMA:
        raise ValueError("unknown schema")
    if summary.get("state") not in get_args(State):
        raise ValueError("unreadable message")
    occupied, reason = summary.get("occupied"), summary.get("reason")
    numbers = {
        name: float(summary[name])
        for name in NUMBER_FIELDS
        if type(summary.get(name)) in (int, float) and 0 <= summary[name] < 10_000  # NaN fails too
    }
    return Reading(
        state=summary["state"],
        occupied=occupied if isinstance(occupied, bool) else None,
        numbers=numbers,
        reason=printable(reason).replace("_", " ") if isinstance(reason, str) else "",
    )


@dataclass(frozen=True, slots=True)
class Row:
    """One unit at one moment. It has a reading only while that reading is current."""

    name: str
    status: str  # a summary's state, or unknown, waiting, stale, offline or invalid
    age_s: float | None
    reading: Reading | None
    trend: tuple[float | None, ...]
    note: str


@dataclass
class _Unit:
    name: str
    order: list[str]
    waiting_since_s: float
    offline: bool = False
    heard_s: float | None = None
    reading: Reading | None = None
    problem: str = ""
    trend: deque[float | None] = field(default_factory=lambda: deque(maxlen=TREND_LENGTH))

    def take_state(self, payload: bytes, now_s: float) -> None:
        try:
            self.reading, self.problem = parse_reading(payload), ""
        except ValueError as error:
            self.reading, self.problem = None, str(error)
        if self.heard_s is not None:
            missed = round((now_s - self.heard_s) / SUMMARY_PERIOD_S) - 1
            self.trend.extend([None] * min(missed, TREND_LENGTH))
        self.trend.append(self.reading.numbers.get("hr_bpm") if self.reading else None)
        self.heard_s = self.waiting_since_s = now_s
        self.offline = False  # the will of an old connection can land after a new one's `online`

    def take_availability(self, payload: bytes, now_s: float) -> None:
        if payload == topics.OFFLINE.encode():
            self.offline, self.reading, self.problem = True, None, ""
        elif payload == topics.ONLINE.encode() and self.offline:
            self.offline, self.waiting_since_s = False, now_s

    def row(self, now_s: float) -> Row:
        age_s = None if self.heard_s is None else now_s - self.heard_s
        if self.offline:
            return Row(self.name, "offline", age_s, None, (), "")
        if now_s - self.waiting_since_s > STALE_AFTER_S:
            return Row(self.name, "stale", age_s, None, (), "no recent summary")
        if self.reading is None:
            return Row(self.name, "invalid" if self.problem else "waiting", age_s, None, (), self.problem)
        note = "" if self.reading.reason == self.reading.state else self.reading.reason
        unsure = self.reading.state == "vacant" and self.reading.occupied is None
        status = "unknown" if unsure else self.reading.state
        return Row(self.name, status, age_s, self.reading, tuple(self.trend), note)


class Fleet:
    """Written by the network thread and read by the display. Times are the caller's monotonic clock."""

    def __init__(self) -> None:
        self._units: dict[str, _Unit] = {}
        self._lock = threading.Lock()
        self.overflowed = False

    def receive(
        self, device: str, leaf: str, payload: bytes, now_s: float, *, retained: bool = False
    ) -> None:
        with self._lock:
            if not payload:
                # Clearing its retained availability is how a unit is taken off a broker.
                if leaf == topics.AVAILABILITY:
                    self._units.pop(device, None)
                return
            unit = self._units.get(device)
            if unit is None:
                if len(self._units) >= MAX_UNITS:
                    self.overflowed = True
                    return
                name = printable(device)
                order = [
                    part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())
                ]
                unit = self._units[device] = _Unit(name, order, now_s)
            if leaf == topics.AVAILABILITY:
                unit.take_availability(payload, now_s)
            elif not retained:  # a retained summary could be of any age
                unit.take_state(payload, now_s)

    def rows(self, now_s: float) -> list[Row]:
        """Every unit by name, with room-9 before room-10."""
        with self._lock:
            return [unit.row(now_s) for unit in sorted(self._units.values(), key=lambda unit: unit.order)]
