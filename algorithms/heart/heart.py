"""The heart stage's face: the chosen method's beats and the tracker's rate, with their measures."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from algorithms.dsp import as_columns, as_complex, changes, median
from algorithms.epoch import RATE_HZ, BeatFinder, Detection, Floats
from algorithms.heart.beat_finder import TemplateFinder
from algorithms.heart.rate_tracker import Pulse, RateTracker, choose_pulse
from algorithms.separation.separator import Separated


@dataclass(frozen=True)
class Heart:
    detection: Detection
    pulse: Pulse | None = None
    level_db: float | None = None  # of the last seconds' motion in the heart's band, in the input's unit
    size_db: float = 0.0  # of that motion beside all motion, most of which is the breath
    own_method: bool = False  # a published method is judged on its own beats, with no model

    @functools.cached_property
    def bpm(self) -> float | None:
        """A first reading, where there is a likely one."""
        if self.detection.clear:
            return 60 / median(changes(self.detection.times_s)[1:])
        return self.pulse.bpm if self.pulse and self.pulse.guides else None


class HeartFinder:
    def __init__(self, method: str) -> None:
        self._method = method
        self._rates = RateTracker()
        self.restart()

    def restart(self) -> None:
        """For a new occupant."""
        self._finder: TemplateFinder | BeatFinder
        self._cardiac, self._cardiac_end_s = np.zeros(0), 0.0
        if self._method in ("lopass-tmf", "no-lopass"):
            self._finder = TemplateFinder()
        else:
            from algorithms.papers.registry import create_finder

            self._finder = create_finder(self._method)

    def process(self, separated: Separated) -> Heart:
        epoch, recent, waves = separated.epoch, separated.recent, separated.waves
        if not isinstance(self._finder, TemplateFinder):
            return Heart(self._finder.find(epoch))
        end_s = epoch.start_s + len(epoch.usable) / RATE_HZ
        if waves is None:
            return Heart(Detection.empty(), own_method=True)
        # A clear heart needs no guide, and its beats give a better rate.
        candidates = None if separated.heart_was_clear else self._rates.candidates(separated)
        pulse = choose_pulse(*candidates) if candidates else None
        detection = self._finder.find(recent, waves, pulse, separated.folds)
        cardiac = self._whole(
            waves.wave.real if detection.cardiac is None else detection.cardiac, len(epoch.usable), end_s
        )
        lately = np.abs(changes(changes(epoch.iq[-10 * RATE_HZ :: 4]))[2:]) @ np.ones(2)
        level_db = 20 * math.log10(median(lately) + 1e-300)
        whole_db = 20 * math.log10(_spread(epoch.iq[-20 * RATE_HZ :: 10]))
        detection = replace(detection, cardiac=cardiac)
        return Heart(detection, pulse, level_db, level_db - whole_db, own_method=True)

    def _whole(self, newest: Floats, count: int, end_s: float) -> Floats:
        """The cardiac wave over the whole epoch. The last step's fills the part not searched again."""
        whole, slid = np.zeros(count), round((end_s - self._cardiac_end_s) * RATE_HZ)
        earlier = self._cardiac[max(len(self._cardiac) + slid - count, 0) :]
        whole[max(count - slid - len(earlier), 0) : max(count - slid, 0)] = earlier
        whole[-len(newest) :] = newest
        self._cardiac, self._cardiac_end_s = whole, end_s
        return whole


def _spread(iq: Floats) -> float:
    points = as_complex(iq)
    return float(np.abs(as_columns(points - points.sum() / len(points))).sum() / len(iq)) + 1e-300
