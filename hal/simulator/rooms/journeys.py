"""When a person is in the room, and the way that they walk through it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hal.simulator.rooms.canvas import Canvas, Wave


@dataclass(frozen=True)
class Journey:
    beyond_seat_m: Wave
    in_view: Wave  # 0 to 1
    walking: Wave  # a gate
    shuffling: Wave  # a gate: getting up, sitting down, or coming and going with no walk to be seen


def stays(canvas: Canvas, seat_m: float) -> Journey:
    return Journey(canvas.zeros(), canvas.zeros() + 1, canvas.zeros(), canvas.zeros())


def leaves(canvas: Canvas, seat_m: float) -> Journey:
    """Seated from the start, and gone before the end of however short a room."""
    return comes_and_goes(canvas, seat_m, first_stay_s=canvas.between(-10, 0.65 * canvas.duration_s))


def comes_and_goes(canvas: Canvas, seat_m: float, first_stay_s: float | None = None) -> Journey:
    """Visits of any length. Each may be under way at the start, and may hold a walk about the room."""
    door_m = canvas.between(max(seat_m + 1, 3), 7) - seat_m
    pace_m_s = canvas.scale(0.6, 1.7) if canvas.chance(0.7) else canvas.scale(0.18, 0.6)
    points, walks_s, shuffles_s = [(-1e3, door_m)], [], []
    visits_s: list[tuple[float, float]] = []

    def walk(at_s: float, to_m: float) -> float:
        # The way need not point at the radar.
        end_s = at_s + 0.3 + abs(to_m - points[-1][1]) / (pace_m_s * canvas.between(0.7, 1.1))
        points.extend([(at_s, points[-1][1]), (end_s, to_m)])
        walks_s.append((at_s - 0.5, end_s + 0.5))
        return end_s

    def shuffle(at_s: float, length_s: float) -> float:
        shuffles_s.append((at_s - 0.3, at_s + length_s + 0.3))
        return at_s + length_s

    at_s = canvas.pick([canvas.between(3, 0.6 * canvas.duration_s), -canvas.between(0, 8), -40], [5, 1, 4])
    while at_s < canvas.duration_s:
        unseen = canvas.chance(0.12)
        came_s, stay_s = at_s, canvas.between(25, 170) if canvas.chance(0.85) else canvas.between(0, 15)
        if first_stay_s is not None and not visits_s:
            came_s, at_s, stay_s = -60, -60, first_stay_s
        if unseen:
            points.extend([(at_s - 3, points[-1][1]), (at_s - 2, 0)])
        at_s = shuffle(at_s, canvas.between(3, 9)) if unseen else walk(at_s - 0.5, 0)
        until_s = max(at_s, 0) + stay_s
        if canvas.chance(0.5):
            at_s = shuffle(at_s, canvas.scale(0.5, 6))
        if canvas.chance(0.3):
            at_s = max(at_s, canvas.between(at_s - 20, until_s))
            farthest_m, back_s = canvas.pick([door_m, 12], [4, 1]), at_s + canvas.scale(8, 150)
            while at_s < back_s:
                at_s = walk(at_s, canvas.between(0.6 - seat_m, farthest_m)) + canvas.pick(
                    [0.01, canvas.scale(0.2, 4)]
                )
            at_s = walk(at_s, 0)
            until_s = max(until_s, at_s + canvas.between(0, 60))
        at_s = max(at_s, until_s) + 0.01
        if unseen or canvas.chance(0.4):
            at_s = shuffle(at_s, canvas.between(3, 9) if unseen else canvas.scale(0.5, 3))
        at_s = at_s if unseen else walk(at_s, door_m) - 0.4
        visits_s.append((came_s, at_s))
        if unseen:
            points.extend([(at_s + 2, 0), (at_s + 3, door_m)])
        at_s += canvas.scale(20, 400)

    beyond_m = np.interp(canvas.time_s, *np.transpose(points))
    for _ in range(2):
        beyond_m = ndimage.uniform_filter1d(beyond_m, round(0.5 * canvas.rate_hz), mode="nearest")
    in_view = canvas.during(visits_s, canvas.scale(0.3, 1.5))
    return Journey(
        beyond_m.astype(np.float32), in_view, canvas.during(walks_s, 0.8), canvas.during(shuffles_s)
    )


def paces(canvas: Canvas, seat_m: float) -> Journey:
    """To and fro from the first sample to the last, near or far."""
    pace_m_s, farthest_m = (
        canvas.scale(0.1, 2) if canvas.chance(0.6) else canvas.scale(1, 3.5),
        canvas.scale(1.5, 15),
    )
    times_s, ranges_m = [-canvas.between(0, 10)], [0.0]
    while times_s[-1] < canvas.duration_s:
        outward = len(times_s) % 2
        ranges_m.append(canvas.between(0.6, 1) * farthest_m if outward else canvas.between(0.5 - seat_m, 0))
        times_s.append(
            times_s[-1] + 0.5 + abs(ranges_m[-1] - ranges_m[-2]) / (pace_m_s * canvas.between(0.7, 1.2))
        )
    width = round(canvas.between(0.5, 1.5) * canvas.rate_hz)
    beyond_m = ndimage.uniform_filter1d(np.interp(canvas.time_s, times_s, ranges_m), width, mode="nearest")
    return Journey(beyond_m.astype(np.float32), canvas.zeros() + 1, canvas.zeros() + 1, canvas.zeros())


def passes(canvas: Canvas, seat_m: float) -> Journey:
    """Crosses the beam far off now and then, as in a corridor."""
    spans_s, beyond_m = canvas.bouts_s((3, 9), (15, 90)), np.zeros(canvas.size)
    nearest_m, pace_m_s = canvas.between(3, 9), canvas.scale(0.6, 1.6)
    for start_s, end_s in spans_s:
        part = canvas.part(start_s - 1, end_s + 1)
        along_m = pace_m_s * (canvas.time_s[part] - canvas.between(start_s - 3, end_s + 3))
        beyond_m[part] = np.hypot(nearest_m, along_m) - seat_m
    in_view = canvas.during(spans_s, canvas.scale(0.5, 3))
    return Journey(beyond_m.astype(np.float32), in_view, (in_view > 0).astype(np.float32), canvas.zeros())


def vanishes(canvas: Canvas, seat_m: float) -> Journey:
    """Leaves with no movement to be seen, as during lost samples. The room must clear in the end."""
    gone_s = canvas.between(15, 0.4 * canvas.duration_s)
    return Journey(
        canvas.zeros(), canvas.during([(-9, gone_s)], canvas.scale(0.1, 3)), canvas.zeros(), canvas.zeros()
    )


JOURNEYS: dict[str, Callable[[Canvas, float], Journey]] = {
    journey.__name__: journey for journey in (stays, leaves, comes_and_goes, paces, passes, vanishes)
}
