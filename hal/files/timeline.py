"""Stamped rows as blocks whose signal time follows the stamps.

Samples are never altered. Where the stamps leap and stay ahead, samples were lost, and that becomes a gap.
Where they creep away from the count of samples, the rate is corrected. Jitter changes nothing.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from hal.files.stamps import Cadence
from hal.files.table import Floats, blocks_of, log, median, windows
from hal.source import Block

_STRETCH_S = 5.0
_CATCH_UP_S = 1.0  # late stamps that come back into step within this time hide no loss
_MOST_ROWS = 1 << 16


def place_rows(name: str, chunks: Iterable[Floats], cadence: Cadence, rate_hz: float) -> Iterator[Block]:
    """Each row is a stamp in seconds, then its samples."""
    size = min(_MOST_ROWS, math.ceil(max(_STRETCH_S, 15 * cadence.bunch_s) / cadence.step_s) + 16)
    margin = min(_MOST_ROWS, math.ceil(max(_CATCH_UP_S, 3 * cadence.bunch_s) / cadence.step_s))
    clock = _Clock(rate_hz)
    step_s = cadence.step_s
    gap_count, lost_s = 0, 0.0
    for rows, own in windows(chunks, size, margin):
        stamps_s, rate_before_hz = rows[:, 0], clock.rate_hz
        if len(rows) >= size and Cadence.rough_step(stamps_s):
            cadence = Cadence.of(stamps_s)
            if abs(cadence.step_s / step_s - 1) > (0.3 if cadence.bunch_s else 0.05):
                clock.restart(cadence.rate_hz)
                step_s = cadence.step_s
            elif not cadence.bunch_s:
                step_s = cadence.step_s
        gaps_s = _find_gaps(stamps_s, own, step_s, cadence.bunch_s, margin)
        lost = clock.advance(stamps_s[own], gaps_s, tolerance_s=max(step_s, 0.002, cadence.bunch_s / 2))
        gap_count += int(np.count_nonzero(lost))
        lost_s += lost.sum() / clock.rate_hz

        samples = np.ascontiguousarray(rows[own, 1:])
        if clock.rate_hz != rate_before_hz:  # on its own, as a block's gap is counted at the old rate
            yield Block(samples[:0], rate_hz=clock.rate_hz)
        for first, end in itertools.pairwise([0, *np.flatnonzero(lost[1:]) + 1, len(samples)]):
            yield from blocks_of(samples[first:end], clock.rate_hz, int(lost[first]))
    if gap_count:
        log.info("%s: gaps in the time stamps: %d, of %.3g s in all", name, gap_count, lost_s)


def _find_gaps(stamps_s: Floats, own: slice, step_s: float, bunch_s: float, reach: int) -> dict[int, float]:
    """The time lost before rows of `own`. A stamp can be late but not early, so the least lateness counts."""
    least_s = max(0.6 * step_s, bunch_s)
    excess_s = np.diff(stamps_s, prepend=stamps_s[0]) - step_s
    lateness_s = stamps_s - step_s * np.arange(len(stamps_s))
    gaps_s = {}
    for row in np.flatnonzero(excess_s[: own.stop] > least_s):
        ahead_s = lateness_s[row : row + reach].min() - lateness_s[max(0, row - reach) : row].min()
        gap_s = float(min(ahead_s, excess_s[row] + bunch_s))
        if gap_s > least_s:
            lateness_s[row:] -= gap_s
            if row >= own.start:
                gaps_s[int(row) - own.start] = gap_s
    return gaps_s


class _Clock:
    """Signal time as the reader of the blocks will count it, steered to stay with the stamps."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._elapsed_s = 0.0
        self._unplaced_s = 0.0  # what rounding gaps to whole samples has left over
        self._usual_error_s: float | None = None  # coarse or late stamps are off by a constant
        self._mark: tuple[float, float] | None = None  # time and error when the rate was last set
        self._least_error_s = 0.0
        self._next_rate_hz: float | None = None

    def restart(self, rate_hz: float) -> None:
        self.rate_hz, self._next_rate_hz, self._mark = rate_hz, None, None

    def advance(self, stamps_s: Floats, gaps_s: dict[int, float], tolerance_s: float) -> Floats:
        """Take the next rows, and say how many samples were lost before each."""
        self.rate_hz, self._next_rate_hz = self._next_rate_hz or self.rate_hz, None
        lost = np.zeros(len(stamps_s))
        for row, gap_s in gaps_s.items():
            self._unplaced_s += gap_s
            lost[row] = max(0, round(self._unplaced_s * self.rate_hz))
            self._unplaced_s -= lost[row] / self.rate_hz
        times_s = self._elapsed_s + (np.arange(len(lost)) + np.cumsum(lost)) / self.rate_hz
        self._elapsed_s = float(times_s[-1]) + 1 / self.rate_hz
        error_s = median(stamps_s - times_s)
        if self._usual_error_s is None:
            self._usual_error_s = error_s if abs(error_s) < 2 * tolerance_s else 0.0
        self._steer(median(times_s), error_s - self._usual_error_s, tolerance_s)
        return lost

    def _steer(self, time_s: float, error_s: float, tolerance_s: float) -> None:
        self._least_error_s = min(self._least_error_s, abs(error_s))
        if self._mark is None:
            self._mark = (time_s, error_s)
        elif abs(error_s) > max(tolerance_s, self._least_error_s + tolerance_s / 2):
            since_s = time_s - self._mark[0]
            creep = (error_s - self._mark[1]) / since_s
            # Work the error off no faster than it grew, so that intervals are barely stretched.
            stretch = creep + error_s / max(since_s, 6 * _STRETCH_S)
            self._next_rate_hz = self.rate_hz / (1 + min(max(stretch, -0.2), 0.2))
            self._mark, self._least_error_s = None, abs(error_s)
