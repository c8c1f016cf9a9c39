"""Choose the beats among correlation peaks, and say how sure each interval is.

A path is any number of chains of peaks. It earns each peak's score, and pays for each chain, each
interval and each change of interval. A state is an interval: a peak, and how many peaks back the
previous beat lies. The best score up to a state plus the best from it on is the best of all paths
through it. So an interval's margin over the best path without it needs no second search.
"""

import numpy as np
from numba import njit

from algorithms.kernels.formats import PATH_IMPOSSIBLE
from algorithms.kernels.native.arithmetic import Int32s


@njit
def _list_states(times_ms: Int32s, peak: int, states: Int32s, log_interval: Int32s, listed: Int32s) -> int:
    """In the rows of `listed`: how far back each of the peak's states reaches, and its log interval."""
    count = 0
    for back in range(states.size):
        if states[back] != PATH_IMPOSSIBLE:
            listed[0, count], listed[1, count] = (
                back,
                log_interval[times_ms[peak] - times_ms[peak - 1 - back]],
            )
            count += 1
    return count


@njit(inline="always")
def _change_cost(first_log: int, second_log: int, change_cost: Int32s) -> int:
    return int(change_cost[np.uint32(min(abs(first_log - second_log), change_cost.size - 1))])


@njit
def search_path(
    times_ms: Int32s,
    scores: Int32s,
    earliest: Int32s,
    interval_cost: Int32s,
    log_interval: Int32s,
    change_cost: Int32s,
    shortest_ms: int,
    chain_cost: int,
    forward: Int32s,
    backward: Int32s,
    closed: Int32s,
    opened: Int32s,
    listed: Int32s,
    previous: Int32s,
    margins: Int32s,
) -> None:
    """Write each chosen interval's first peak and margin at its last peak; -1 and 0 elsewhere.

    `earliest[j]` is the first peak that may precede peak j. `closed[j]` becomes the best score of
    the peaks before j, and `opened[j]` that of the peaks from j on.
    """
    count, steps = times_ms.size, forward.shape[1]
    forward[:count] = PATH_IMPOSSIBLE
    backward[:count] = PATH_IMPOSSIBLE

    closed[0] = 0
    for i in range(count):
        states = _list_states(times_ms, i, forward[i], log_interval, listed)
        closed[i + 1] = closed[i]
        for state in range(states):
            closed[i + 1] = max(closed[i + 1], forward[i, listed[0, state]])
        clear = i
        while clear > 0 and times_ms[i] - times_ms[clear - 1] < shortest_ms:
            clear -= 1
        for j in range(i + 1, min(count, i + 1 + steps)):
            interval_ms = times_ms[j] - times_ms[i]
            if i < earliest[j] or not shortest_ms <= interval_ms < interval_cost.size:
                continue
            best, log = closed[clear] - chain_cost + scores[i], log_interval[interval_ms]
            for state in range(states):
                cost = _change_cost(listed[1, state], log, change_cost)
                best = max(best, forward[i, np.uint32(listed[0, state])] - cost)
            forward[j, j - 1 - i] = best + scores[j] - interval_cost[interval_ms]

    opened[count] = 0
    for j in range(count - 1, -1, -1):
        clear = j + 1
        while clear < count and times_ms[clear] - times_ms[j] < shortest_ms:
            clear += 1
        opened[j] = opened[j + 1]
        states = _list_states(times_ms, j, forward[j], log_interval, listed)
        for state in range(states):
            backward[j, listed[0, state]] = opened[clear]
        for k in range(clear, min(count, j + 1 + steps)):
            if forward[k, k - 1 - j] == PATH_IMPOSSIBLE:
                continue
            interval_ms = times_ms[k] - times_ms[j]
            onward = backward[k, k - 1 - j] + scores[k] - interval_cost[interval_ms]
            opened[j] = max(opened[j], onward + scores[j] - chain_cost)
            log = log_interval[interval_ms]
            for state in range(states):
                at, cost = np.uint32(listed[0, state]), _change_cost(listed[1, state], log, change_cost)
                backward[j, at] = max(backward[j, at], onward - cost)

    best, last = closed[count], 0
    for j in range(count):
        previous[j], margins[j] = -1, 0
        for back in range(steps):
            i = j - 1 - back
            if i >= last and forward[j, back] + backward[j, back] == best:
                previous[j], last = i, j
                margins[j] = best - _best_rival(
                    times_ms, i, j, shortest_ms, forward, backward, closed, opened
                )
                break


@njit
def _best_rival(
    times_ms: Int32s,
    first: int,
    last: int,
    shortest_ms: int,
    forward: Int32s,
    backward: Int32s,
    closed: Int32s,
    opened: Int32s,
) -> int:
    """The best path that crosses the moment after peak `first` by another interval, or by none."""
    count, steps = times_ms.size, forward.shape[1]
    rival = 0
    for j in range(first + 1, min(count, first + 1 + steps)):
        for back in range(j - 1 - first, steps):
            if j != last or j - 1 - back != first:
                rival = max(rival, forward[j, back] + backward[j, back])
    for resume in range(first + 1, count + 1):
        clear = first + 1
        while resume < count and clear > 0 and times_ms[resume] - times_ms[clear - 1] < shortest_ms:
            clear -= 1
        rival = max(rival, closed[clear] + opened[resume])
        if clear == first + 1:
            break
    return rival
