"""What happens in the demo's room, and the truth to hold each summary against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.epoch import STEP_S
from hal.simulator import Scene, moving, still, vacant

_STORY = (
    (vacant(40), "the room is empty"),
    (moving(8), "someone comes in"),
    (still(192), "they sit still"),
    (moving(6), "they shift in the chair"),
    (still(74), "they sit still again"),
    (moving(8), "they leave"),
    (vacant(72), "the room is empty again"),
)
_HEART_WINDOW_S = 30
_BREATH_WINDOW_S = 60


@dataclass(frozen=True)
class Truth:
    state: str
    hr_bpm: float | None
    breath_rate_bpm: float | None
    events: list[str]


class Story:
    def __init__(self) -> None:
        self.scene = Scene([span for span, _ in _STORY])
        self._beats_s = self.scene.beats_s()
        self._breaths_s = self.scene.breaths_s()

    def truth(self, end_s: float) -> Truth:
        """Of the 10 s up to `end_s`, with rates over the same windows as the summary's."""
        start_s, states, events = end_s - STEP_S, set(), []
        for (begins_s, ends_s, span), (_, event) in zip(self.scene.spans(), _STORY, strict=True):
            if begins_s < end_s and ends_s > start_s:
                states.add(span.state)
            if start_s <= begins_s < end_s:
                events.append(event)
        state = next(name for name in ("moving", "still", "vacant") if name in states)
        if state == "vacant":
            return Truth(state, None, None, events)
        heart = _per_minute(self._beats_s, end_s, _HEART_WINDOW_S)
        return Truth(state, heart, _per_minute(self._breaths_s, end_s, _BREATH_WINDOW_S), events)


def _per_minute(times_s: NDArray[np.float64], end_s: float, window_s: float) -> float | None:
    recent_s = times_s[(times_s > end_s - window_s) & (times_s <= end_s)]
    return 60 / float(np.diff(recent_s).mean()) if len(recent_s) > 1 else None
