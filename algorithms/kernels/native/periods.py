"""Follow the period of a repeating signal through time, on int16 samples."""

import numpy as np
from numba import njit

from algorithms.kernels.formats import PATH_IMPOSSIBLE
from algorithms.kernels.native.arithmetic import Int16s, Int32s, dot


@njit
def self_likeness(signal: Int16s, channels: int, block: int, margin: int, out: Int32s) -> None:
    """For each block and lag, the product of the two stretches that lie that far apart about the block.

    The channels are interleaved, and `margin` frames of zeros stand at each end.
    """
    length = block * channels
    for row in range(out.shape[0]):
        for lag in range(out.shape[1]):
            early = (margin + row * block - (lag >> 1)) * channels
            late = early + lag * channels
            out[row, lag] = dot(signal[early : early + length], signal[late : late + length])


@njit
def _relax(best: Int32s, earlier: Int32s, cost: int) -> None:
    narrow = np.int32(cost)
    for k in range(best.size):
        best[k] = max(best[k], np.int32(earlier[k] - narrow))


@njit
def follow_period(evidence: Int32s, change_cost: Int32s, totals: Int32s, path: Int32s) -> None:
    """The best path through evidence by block and period. `totals` becomes each state's best score."""
    blocks, periods = evidence.shape
    reach = min(change_cost.size, periods)
    for k in range(periods):  # copying a whole row would compile its error message, which takes seconds
        totals[0, k] = evidence[0, k]
    for row in range(1, blocks):
        best, earlier = totals[row], totals[row - 1]
        best[:] = PATH_IMPOSSIBLE
        for change in range(reach):
            _relax(best[change:], earlier[: periods - change], change_cost[change])
            _relax(best[: periods - change], earlier[change:], change_cost[change])
        for k in range(periods):
            best[k] += evidence[row, k]
    path[blocks - 1] = totals[blocks - 1].argmax()
    for row in range(blocks - 2, -1, -1):
        later, score = path[row + 1], np.int64(PATH_IMPOSSIBLE)  # numba can take a bare constant for fixed
        for k in range(max(later - reach + 1, 0), min(later + reach, periods)):
            if totals[row, k] - change_cost[abs(k - later)] > score:
                path[row], score = k, totals[row, k] - change_cost[abs(k - later)]
