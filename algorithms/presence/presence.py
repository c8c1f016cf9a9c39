"""The presence stage's face: each tick's measures in; changes of occupancy and motion out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algorithms.choices import HOLD_S, SENSITIVITY
from algorithms.dsp import runs
from algorithms.epoch import EPOCH_S, TICKS_PER_S, Floats
from algorithms.motion.meter import Ticks
from algorithms.presence.gate import STAYS_FROM, Gate
from algorithms.presence.model import OUTPUTS, PresenceModel
from algorithms.results import Event

_MOTION_HOLD_S = 2.0
_SURELY_EMPTY, _EMPTY_TO_CHANGE_S = 0.05, 5.0  # after so long, whoever is seen next may be someone else
_NAMED_FOR_S = 900  # another radar's carrier passes through ours only now and then


@dataclass(frozen=True)
class Movement:
    """The model's chances for each tick of the last minute or so."""

    times_s: Floats  # of the middle of what each tick saw
    chances: Floats  # one output a column

    def of(self, output: str) -> Floats:
        return self.chances[:, OUTPUTS.index(output)]

    def spans_s(self, output: str) -> Floats:
        """When it was more likely than not, one span a row. What goes on now has no end yet."""
        edges = runs(self.of(output) > 0.5)
        spans_s = np.append(self.times_s, math.inf)[edges] + np.array([-1.0, -0.5]) / TICKS_PER_S
        return np.asarray(np.minimum(spans_s, self.times_s[-1] + 1))


class Presence:
    def __init__(self, on_event: Callable[[Event], None] | None) -> None:
        self._on_event = on_event
        self._model = PresenceModel()
        self._chances = np.zeros(((EPOCH_S + 2) * TICKS_PER_S, len(OUTPUTS)))
        self._now_s = self._doubt_s = 0.0
        self._moved_s = self._other_radar_s = -math.inf
        self.gate = Gate(HOLD_S, SENSITIVITY)
        self.said = Event(0.0, "unknown", False)
        self.since_s = 0.0  # earlier signal is not this occupant's
        self.occupied_s = 0.0  # when the room last turned occupied

    @property
    def chance(self) -> float:
        """That someone is there now."""
        return float(self._chances[-1, 0])

    @property
    def sees_someone(self) -> bool:
        """False while only the hold keeps the room occupied."""
        return self.chance >= STAYS_FROM

    @property
    def hears_other_radar(self) -> bool:
        return self._now_s < self._other_radar_s + _NAMED_FOR_S

    @property
    def movement(self) -> Movement:
        behind_s = (np.arange(len(self._chances))[::-1] + 0.6) / TICKS_PER_S
        return Movement(self._now_s - behind_s, self._chances.copy())

    def process(self, ticks: Ticks) -> None:
        count, chances = len(ticks.times_s), self._chances
        fresh, echoes_db = np.vstack([chances[-1:], self._model.process(ticks)]), np.zeros(count)
        echoes_db[ticks.live] = ticks.echo_db
        fresh = fresh[np.cumsum(ticks.live)]  # a tick with no samples repeats the last
        chances[: len(chances) - count], chances[len(chances) - count :] = chances[count:].copy(), fresh
        for time_s, live, row, echo_db in zip(
            ticks.times_s.tolist(), ticks.live, fresh.tolist(), echoes_db, strict=True
        ):
            self._now_s = time_s
            if live:
                self._judge(dict(zip(OUTPUTS, row, strict=True)), echo_db)

    def restart(self, forget_occupant: bool) -> None:
        """After a fault nothing is known, as at the start."""
        self._model = PresenceModel()
        self._chances[-1] = 0
        self._doubt_s = self._now_s
        if forget_occupant:
            self.since_s = self._now_s
        self.gate = Gate(self.gate.hold_s, self.gate.sensitivity, self._now_s)
        self._announce()

    def _judge(self, chances: dict[str, float], echo_db: float) -> None:
        now_s, was_occupied = self._now_s, self.gate.occupancy == "occupied"
        self.gate.process(now_s, chances["present"], chances["travelling"], echo_db)
        if self.gate.occupancy == "occupied" and not was_occupied:
            self.occupied_s = now_s
        if chances["present"] > _SURELY_EMPTY:
            self._doubt_s = now_s
        if now_s >= self._doubt_s + _EMPTY_TO_CHANGE_S or (was_occupied and self.gate.occupancy == "vacant"):
            self.since_s = now_s
        if chances["moving"] > 0.5:
            self._moved_s = now_s
        if chances["other_radar"] > 0.7:
            self._other_radar_s = now_s
        self._announce()

    def _announce(self) -> None:
        occupancy = self.gate.occupancy
        moving = occupancy == "occupied" and self._now_s < self._moved_s + _MOTION_HOLD_S
        if (occupancy, moving) != (self.said.occupancy, self.said.moving):
            self.said = Event(self._now_s, occupancy, moving)
            if self._on_event:
                self._on_event(self.said)
