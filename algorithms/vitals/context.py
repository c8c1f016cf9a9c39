"""What tells a heart from a limb or a machine, beyond the beats themselves.

When a limb starts, the rate jumps and the level with it. Its strokes do not follow the breath. A machine
keeps a pace that has been seen before.
"""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from algorithms.breath.views import VIEW_RATE_HZ
from algorithms.dsp import apart, changes, mean, median
from algorithms.epoch import Floats
from algorithms.heart.measures import TRACK_MEASURES
from algorithms.heart.rate_tracker import PULSE_MEASURES, Pulse
from algorithms.results import Machine
from algorithms.vitals.evidence import Evidence

_REMEMBERED_STEPS = 180
_QUIET_STEPS = 3


class Context:
    """Up to half an hour since the room was empty. No measure says how long, beyond the first minute."""

    def __init__(self) -> None:
        self._levels_db: deque[float] = deque(maxlen=_REMEMBERED_STEPS)
        self._paces: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_STEPS)  # the level, and the bpm
        self._earlier_bpm: tuple[float, ...] = ()  # lately, and when it was quietest
        self._pulses: deque[Pulse | None] = deque([None] * 3, maxlen=3)

    def process(self, evidence: Evidence) -> Floats:
        """The measures that hold for every claim of this step."""
        heart, (carrier_ghz, bandwidth_hz, one_channel) = evidence.heart, evidence.radar
        self._pulses.append(heart.pulse)
        if heart.level_db is not None:
            self._levels_db.append(heart.level_db)
            if heart.bpm:
                self._paces.append((heart.level_db, heart.bpm))
        levels_db, earlier = list(self._levels_db) or [0.0], list(self._paces)[:-2]
        loudest_db = max(levels_db[-3:])
        quiet_db = [sorted(levels_db)[:_QUIET_STEPS][-1], min(levels_db[-3:]), loudest_db]
        if earlier:
            quietest = np.array(sorted(earlier)[:_QUIET_STEPS])
            self._earlier_bpm = (median(np.array(earlier[-6:])[:, 1]), median(quietest[:, 1]))
            quiet_db[2] = median(quietest[:, 0])
        by_track = heart.detection.by_track
        return np.concatenate(
            [
                np.zeros(TRACK_MEASURES) if by_track is None else by_track,
                heart.pulse.measures if heart.pulse else np.zeros(PULSE_MEASURES),
                [
                    by_track is None,
                    heart.pulse is None,
                    math.log(carrier_ghz / 16),
                    bandwidth_hz / 20,
                    one_channel,
                    heart.size_db / 15 + 2,
                    min(len(self._paces), 5) / 3,
                    min(len(levels_db), 6) / 3,
                    _follows_breath(evidence),
                ],
                np.arcsinh((loudest_db - np.array(quiet_db)) / 2),
                lately(evidence),
            ]
        )

    def of_rates(self, bpm: Floats, evidence: Evidence) -> Floats:
        """How each rate stands to the earlier ones, the tracker's, the breath and the fans, in a row."""
        pulse, breath = evidence.heart.pulse, evidence.breath
        columns = np.zeros((12, len(bpm)))
        columns[0] = 2 * np.log(bpm / 75)
        if self._earlier_bpm:
            columns[1:3] = apart(bpm, np.array(self._earlier_bpm)[:, None])
        if pulse:
            columns[3:6] = apart(bpm, pulse.bpm * np.array([[1], [0.5], [2]]))
        if breath:
            columns[6] = np.log(bpm / breath.rates_per_min[0] / 4)
            columns[7] = np.cos(2 * np.pi * bpm / breath.rates_per_min[0]) / (1 + np.exp(4 * columns[6]))
        columns[8] = near_machines(bpm, evidence.machines)
        for column, earlier in enumerate(self._pulses, 9):
            columns[column] = earlier.odds_at(bpm) / 2 if earlier else 0
        return columns.T


def lately(evidence: Evidence) -> Floats:
    """The presence model's view of the last 30 s, and whether a fan is known."""
    movement = evidence.movement
    recent = movement.times_s > evidence.end_s - 30
    shares = [
        3 * math.sqrt(mean(movement.of(output)[recent])) for output in ("travelling", "moving", "tapping")
    ]
    return np.array([*shares, any(machine.kind == "fan" for machine in evidence.machines)])


def near_machines(per_min: Floats, machines: Iterable[Machine]) -> Floats:
    """0, rising to 3 where a rate is a known machine's pace, or a simple multiple or fraction of it."""
    nearness = np.zeros(len(per_min))
    for machine in machines:
        ratio = per_min / 60 / machine.frequency_hz
        ratio = np.maximum(ratio, 1 / ratio)
        nearness = np.maximum(nearness, (3 - apart(ratio, np.rint(ratio))) * (ratio < 6.5))
    return nearness


def _follows_breath(evidence: Evidence) -> float:
    """0 to 3: how much of the intervals' change the breathing wave explains, at whatever lag."""
    detection, breath = evidence.heart.detection, evidence.breath
    if breath is None or np.count_nonzero(detection.trusted) < 12:
        return 0.0
    ends = np.flatnonzero(detection.trusted[1:]) + 1
    lengths_s = detection.times_s[ends] - detection.times_s[ends - 1]
    places = len(breath.wave) + (detection.times_s[ends] - evidence.end_s) * VIEW_RATE_HZ
    lags = np.array([[0], [0.125], [0.25], [0.375]]) * 60 * VIEW_RATE_HZ / breath.rates_per_min[0]
    levels = breath.wave.take((places - lags).astype(np.intp), mode="clip")
    lungs, changes_s = levels[:, 1:] - levels[:, :-1], changes(lengths_s)[1:]
    sizes = np.sqrt((lungs * lungs).sum(axis=1) * (changes_s @ changes_s)) + 1e-300
    return 3 * float((np.abs(lungs @ changes_s) / sizes).max())
