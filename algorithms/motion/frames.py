"""Cut the raw samples into one short stretch for each tick, before any low-pass has hidden a walker."""

import math
from collections.abc import Callable

import numpy as np

from algorithms.conditioning.damage import LARGEST_SAMPLE
from algorithms.epoch import TICKS_PER_S, Floats

_TOP_RATE_HZ = 600  # a faster source is averaged down; a walk shows well enough in this band
_MOST_LOST = 0.25


class Framer:
    """A tick's stretch is two windows of one tick each, which overlap by half."""

    def __init__(self, rate_hz: float, ticks: int = 0) -> None:
        self._stride = math.ceil(rate_hz / _TOP_RATE_HZ)
        self.rate_hz = rate_hz / self._stride
        self.half = round(self.rate_hz / TICKS_PER_S / 2)  # of a window, in samples
        self._held = np.full(((3 * self.half + 1) * self._stride, 2), np.nan)
        self.ticks = ticks

    def suits(self, rate_hz: float) -> bool:
        """A window that is a little too long or short does no harm."""
        return abs(rate_hz / (self.rate_hz * self._stride) - 1) < 0.1

    def process(self, rows: Floats, samples_until: Callable[[float], int]) -> Floats:
        """The changes from sample to sample, by tick, channel and sample, for the ticks that end in `rows`.

        `samples_until` counts from the first row to a time. A tick that is mostly lost is all zeros.
        """
        joined = np.zeros((len(self._held) + len(rows), 2))
        joined[: len(self._held)], joined[len(self._held) :, : rows.shape[1]] = self._held, rows
        self._held = joined[-len(self._held) :].copy()
        ends: list[int] = []
        while (end := samples_until((self.ticks + len(ends) + 1) / TICKS_PER_S)) <= len(rows):
            ends.append(max(end, 0))
        self.ticks += len(ends)
        if not ends:
            return np.zeros((0, 2, 3 * self.half))
        joined[~(np.abs(joined) < LARGEST_SAMPLE)] = np.nan
        stretches = np.array([joined[end : end + len(self._held)].T for end in ends])
        if self._stride > 1:
            stretches = stretches.reshape(len(ends), 2, -1, self._stride).mean(axis=3)
        changes = stretches[..., 1:] - stretches[..., :-1]
        for tick in np.flatnonzero(np.isnan(changes.reshape(len(ends), -1).sum(axis=1))):
            _bridge(changes[tick])
        return np.asarray(changes)


def _bridge(changes: Floats) -> None:
    """In place. The edges of an open hole would look like a jolt."""
    lost = np.isnan(changes).any(axis=0)
    if lost.mean() > _MOST_LOST:
        changes[:] = 0
        return
    for channel in changes:
        channel[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), channel[~lost])
