"""A sequence of beats in one epoch, and the rhythm that the next search expects from it."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp import changes, median, quantile
from algorithms.epoch import RATE_HZ, Floats, Mask, believed_beats
from algorithms.kernels.calls import Int32s, PathCosts

SHORTEST_MS = 280  # 180 a minute, less its variation
LONGEST_MS = 1900  # 40 a minute, plus its variation
STEPS_PER_NAT = 64  # scores and costs are log-likelihoods, in these steps
_LOG_STEPS = 1024
_LOG_INTERVAL = np.log(np.maximum(np.arange(LONGEST_MS + 1), 1) / 1000)
_LOG_INTERVAL_STEPS = np.rint(_LOG_STEPS * _LOG_INTERVAL).astype(np.int32)
_LOG_CHANGE = np.arange(_LOG_STEPS // 2) / _LOG_STEPS

# Costs in nats. The first is a cap, so that a clear early beat or pause is believed.
_ODD_BEAT = 5.0
_NEW_CHAIN = 16.0
_LEAST_CHANGE = 0.02
_LEAST_SPREAD = 0.05


@dataclass(frozen=True)
class Rhythm:
    """What to expect of the intervals. It chooses among peaks; it never moves one."""

    period_s: float | None
    spread: float = 0.15  # of log intervals about the period
    change: float = 0.07  # of the log ratio of successive intervals

    def costs(self) -> PathCosts:
        interval = np.zeros(len(_LOG_INTERVAL))
        if self.period_s is not None:
            interval = _heavy_tailed((_LOG_INTERVAL - math.log(self.period_s)) / self.spread)
        change = _heavy_tailed(_LOG_CHANGE / self.change)
        chain = round(_NEW_CHAIN * STEPS_PER_NAT)
        return PathCosts(in_steps(interval), _LOG_INTERVAL_STEPS, in_steps(change), SHORTEST_MS, chain)


def strength(correlations: Floats) -> Floats:
    """Fisher's transform, under which a correlation's noise does not depend on its size."""
    return np.arctanh(np.minimum(np.maximum(correlations, 0), 0.98))


def in_steps(nats: Floats) -> Int32s:
    return np.rint(STEPS_PER_NAT * nats).astype(np.int32)


def _heavy_tailed(deviation: Floats) -> Floats:
    return np.asarray(np.minimum(2 * np.log1p(deviation**2 / 3), _ODD_BEAT))


@dataclass(frozen=True)
class Window:
    """The samples that make up a beat: `lead` before its mark, `length` in all."""

    lead: int
    length: int

    def widened(self, reach: int) -> "Window":
        return Window(self.lead + reach, self.length + 2 * reach)


@dataclass(frozen=True)
class Match:
    """A correlation that is 1 for a perfect beat and 0 on average, by the position of the beat's mark."""

    correlation: Floats
    chance: float  # its standard deviation
    own_share: float  # by which it flatters a beat that the template holds
    weights: Floats  # of matching along the bearing, in pieces and by the envelope; they sum to 1
    ways: NDArray[np.float32]  # each one's own correlation, by where the beat's window starts


@dataclass(frozen=True)
class Track:
    positions: Floats  # in samples of the epoch
    strengths: Floats
    margins: Floats  # in nats, of the interval that ends at each beat; NaN where none does
    window: Window
    match: Match

    @classmethod
    def empty(cls, window: Window) -> "Track":
        nothing = np.zeros(0)
        return cls(
            nothing,
            nothing,
            nothing,
            window,
            Match(nothing, 1.0, 0.0, np.ones(3) / 3, np.zeros((3, 0), np.float32)),
        )

    def __len__(self) -> int:
        return len(self.positions)

    @functools.cached_property
    def intervals_s(self) -> Floats:
        """By the beat at which each ends; NaN where none does."""
        return np.where(np.isnan(self.margins), np.nan, changes(self.positions) / RATE_HZ)

    @property
    def period_s(self) -> float:
        """NaN for a track too short to have one."""
        return self._rhythm.period_s or math.nan

    @functools.cached_property
    def usual_strength(self) -> float:
        return quantile(self.strengths, 0.6) + 1e-9

    def rhythm(self) -> Rhythm:
        return self._rhythm

    @functools.cached_property
    def _rhythm(self) -> Rhythm:
        logs = np.log(self.intervals_s)
        steps = np.abs(logs[1:] - logs[:-1])
        logs, steps = logs[~np.isnan(logs)], steps[~np.isnan(steps)]
        if len(steps) < 3:
            return Rhythm(None)
        centre = median(logs)
        spread = max(_LEAST_SPREAD, 1.2 * quantile(np.abs(logs - centre), 0.7))
        return Rhythm(math.exp(centre), spread, max(_LEAST_CHANGE, 1.3 * quantile(steps, 0.6)))

    def keeping(self, trusted: Mask) -> "Track":
        """Only the beats at either end of a trusted interval."""
        return self._only(believed_beats(trusted), self.positions)

    def shifted(self, samples: float, usable: Mask) -> "Track":
        """The beats that lie in usable signal once they are moved by this much."""
        positions = self.positions + samples
        inside = (
            (positions >= 0) & (positions < len(usable)) & usable.take(positions.astype(np.intp), mode="clip")
        )
        return self._only(inside, positions)

    def _only(self, kept: Mask, positions: Floats) -> "Track":
        margins = self.margins.copy()
        margins[1:][~kept[:-1]] = np.nan
        return Track(positions[kept], self.strengths[kept], margins[kept], self.window, self.match)
