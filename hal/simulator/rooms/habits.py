"""What a seated person does with their trunk and limbs."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hal.simulator.rooms.canvas import Canvas, Wave


@dataclass
class Activity:
    """The gates are above 0 while something goes on."""

    trunk_mm: Wave
    shifting: Wave  # the trunk moves by centimetres, which hides the breath and changes the posture
    moving: Wave  # anything moves enough to hide the heartbeat
    tapping: Wave  # a limb or the jaw keeps a rhythm
    limbs: list[tuple[Wave | float, Wave]] = field(
        default_factory=list
    )  # strength beside the trunk's, and mm
    speech: Wave | None = None

    @classmethod
    def idle(cls, canvas: Canvas) -> "Activity":
        return cls(canvas.zeros(), canvas.zeros(), canvas.zeros(), canvas.zeros())

    def shift(self, canvas: Canvas, gate: Wave) -> None:
        size_mm = canvas.scale(4, 35)
        self.trunk_mm += size_mm * gate * canvas.rough(canvas.scale(0.4, 1.3), canvas.between(1.5, 2.8))
        if canvas.chance(0.7):
            for _ in range(2):
                self.limbs.append(
                    (canvas.scale(0.05, 0.4), canvas.scale(10, 120) * gate * canvas.rough(1, 2))
                )
        self.shifting += gate
        self.moving += gate


def shifts(canvas: Canvas, activity: Activity) -> None:
    """Changes posture, or turns over in bed."""
    activity.shift(canvas, canvas.bouts((1.5, 9), (20, 200), canvas.scale(0.3, 1.2)))


def exercises(canvas: Canvas, activity: Activity) -> None:
    """Hardly keeps still."""
    activity.shift(canvas, canvas.bouts((8, 150), (2, 60)))


def types(canvas: Canvas, activity: Activity) -> None:
    gate = canvas.bouts((2, 30), (3, 40))
    for _ in range(2):
        hand_mm = canvas.scale(2, 15) * canvas.smooth(0.8) + canvas.scale(0.7, 4) * canvas.rough(4, 2)
        activity.limbs.append((canvas.scale(0.04, 0.25), gate * hand_mm))
    activity.trunk_mm += canvas.scale(0.01, 0.15) * gate * canvas.rough(4, 2)
    activity.moving += gate


def talks(canvas: Canvas, activity: Activity) -> None:
    activity.speech = speech = canvas.bouts((6, 60), (6, 50), 1)
    gestures = speech * canvas.bouts((0.8, 4), (2, 15))
    activity.trunk_mm += canvas.scale(0.005, 0.05) * speech * canvas.rough(5, 2)
    activity.limbs.append((canvas.scale(0.05, 0.25), canvas.scale(0.5, 5) * speech * canvas.rough(1.5, 2.5)))
    activity.limbs.append((canvas.scale(0.03, 0.15), canvas.scale(10, 60) * gestures * canvas.rough(1, 2.5)))
    activity.moving += gestures


def taps(canvas: Canvas, activity: Activity) -> None:
    """A foot, a finger or the jaw at a heart's pace."""
    _keep_time(canvas, activity, canvas.scale(0.7, 3), canvas.bouts((8, 200), (8, 120)))


def jiggles(canvas: Canvas, activity: Activity) -> None:
    """A knee, or a tremor."""
    _keep_time(canvas, activity, canvas.scale(3, 8), canvas.bouts((8, 150), (10, 90)))


def rocks(canvas: Canvas, activity: Activity) -> None:
    gate = canvas.bouts((25, 600), (10, 80), 2.5)
    swing = np.sin(canvas.angle(canvas.scale(0.25, 1), canvas.scale(0.005, 0.05)))
    activity.trunk_mm += canvas.scale(3, 50) * gate * swing * canvas.gusts(canvas.scale(0.03, 0.25), 0.15)
    activity.shifting += gate
    activity.moving += gate


def eats(canvas: Canvas, activity: Activity) -> None:
    """Reaches for something now and then, and chews in between."""
    reaching = canvas.bouts((1.2, 4), (4, 30), 1.5)
    activity.limbs.append((canvas.scale(0.05, 0.25), canvas.scale(50, 300) * reaching))
    activity.trunk_mm += canvas.scale(1, 25) * reaching
    activity.moving += reaching
    _keep_time(canvas, activity, canvas.scale(1, 1.9), (1 - reaching) * canvas.bouts((3, 15), (1, 8)))


def _keep_time(canvas: Canvas, activity: Activity, hz: float, gate: Wave) -> None:
    angle = canvas.angle(hz, canvas.scale(0.008, 0.08), canvas.scale(0.1, 0.8))
    stroke = np.sin(angle)
    if canvas.chance(0.5):  # it strikes the floor
        stroke = 2 * np.maximum(stroke + canvas.between(0, 0.9), 0) ** canvas.between(1, 3) / 3
    stroke *= gate * canvas.gusts(canvas.scale(0.02, 0.3), 0.5)
    activity.limbs.append((canvas.scale(0.015, 0.25), canvas.scale(0.5, 35 / max(hz, 1)) * stroke))
    activity.trunk_mm += canvas.scale(0.003, 0.2) * stroke
    activity.tapping += gate


HABITS: dict[str, Callable[[Canvas, Activity], None]] = {
    habit.__name__: habit for habit in (shifts, exercises, types, talks, taps, jiggles, rocks, eats)
}
