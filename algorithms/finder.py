"""The default method: LoPASS, whitening, a self-learned template and a path search.

No waveform is kept between steps, only the times of the beats. Each epoch averages its template
afresh from them, so the template follows posture, and a change of demodulation or whitening
cannot leave it behind.
"""

from dataclasses import replace

import numpy as np

from algorithms.dsp import median, runs
from algorithms.epoch import RATE_HZ, Detection, Epoch, Floats, Mask
from algorithms.kernels.calls import PathSearch
from algorithms.learning import Verdict, judge, learn, settle_rate
from algorithms.matching import PADDING, Matcher, Track
from algorithms.separation import BreathingEstimator
from algorithms.timing import refine
from algorithms.whitening import acceleration, whiten

MIN_LEARNING_S = 15
SETTLED_S = 45
MARGIN = 2.0
FLOOR = 0.45
CONTRAST = 0.0
LOG = []


class TemplateFinder:
    def __init__(self, use_lopass: bool = True) -> None:
        self._breathing = BreathingEstimator() if use_lopass else None
        self._search = PathSearch()
        self._track: Track | None = None
        self._track_start_s = 0.0
        self._steps_locked = 0

    def find(self, epoch: Epoch) -> Detection:
        usable = epoch.usable
        if usable.sum() < 3 * RATE_HZ:
            return Detection(np.zeros(0), np.zeros(0, bool), settled=False)
        breathing = self._breathing.estimate(epoch.displacement, usable) if self._breathing else None
        cardiac = epoch.displacement if breathing is None else epoch.displacement - breathing
        wave, level = whiten(acceleration(cardiac, usable), usable, epoch.bandwidth_hz)
        matcher = Matcher(wave, usable, self._search)

        found = self._follow(matcher, epoch.start_s)
        young = self._steps_locked < 4
        if usable.sum() >= MIN_LEARNING_S * RATE_HZ and (
            found is None or young or self._steps_locked % 6 == 0
        ):
            rival = learn(matcher, 10 if young else 4)
            if rival and (found is None or rival[1].fit > (1.02 if young else 1.15) * found[1].fit):
                found = rival
        LOG.append(
            found and (found[1], found[0].rhythm(), np.nanmedian(found[0].margins), usable.sum() / 100)
        )
        if found is None or found[1].contrast < CONTRAST:
            self._track, self._steps_locked = None, 0
            return Detection(np.zeros(0), np.zeros(0, bool), cardiac, breathing, settled=False)
        track, verdict = found
        self._steps_locked += 1
        self._track, self._track_start_s = track, epoch.start_s
        strength = np.arctanh(np.minimum(track.correlations, 0.98))
        clear = strength > FLOOR * median(strength)
        trusted = (track.margins >= MARGIN) & clear & np.roll(clear, 1)
        times_s = epoch.start_s + refine(matcher, track) / RATE_HZ
        template = matcher.average(track.positions, track.window)
        return Detection(times_s, trusted, cardiac, breathing, template, settled=self._steps_locked >= 4)

    def _follow(self, matcher: Matcher, start_s: float) -> tuple[Track, Verdict] | None:
        if self._track is None:
            return None
        old = self._track
        positions = old.positions + (self._track_start_s - start_s) * RATE_HZ
        inside = positions > 20
        inside[inside] = matcher.usable[np.minimum(positions[inside].astype(int), len(matcher.usable) - 1)]
        if inside.sum() < 6:
            return None
        known = Track(positions[inside], old.correlations[inside], old.margins[inside], old.window)
        track = matcher.retrack(known, old.rhythm())
        if self._steps_locked < 4 or self._steps_locked % 3 == 0:
            track, verdict = settle_rate(matcher, track)
        else:
            verdict = judge(matcher, track)
        return (track, verdict) if verdict.fit else None
