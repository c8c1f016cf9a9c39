"""Choose the beats among correlation peaks, and say how sure each interval is.

A path is any number of chains of peaks. It earns each peak's score, and pays for each chain, each
interval and each change of interval. A state is an interval: a peak, and how many peaks back the
previous beat lies. The best score up to a state plus the best from it on is the best of all paths
through it. So an interval's margin over the best path without it needs no second search.
"""

from numba import njit

from algorithms.kernels.formats import PATH_IMPOSSIBLE
from algorithms.kernels.native.arithmetic import Int32s


@njit
def _change_cost(first_ms: int, second_ms: int, log_interval: Int32s, change_cost: Int32s) -> int:
    return int(change_cost[min(abs(log_interval[first_ms] - log_interval[second_ms]), change_cost.size - 1)])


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
    for j in range(count):
        closed[j + 1] = closed[j]
        for i in range(max(earliest[j], j - steps), j):
            interval_ms = times_ms[j] - times_ms[i]
            if not shortest_ms <= interval_ms < interval_cost.size:
                continue
            clear = i
            while clear > 0 and times_ms[i] - times_ms[clear - 1] < shortest_ms:
                clear -= 1
            best = closed[clear] - chain_cost + scores[i]
            for back in range(min(steps, i)):
                if forward[i, back] != PATH_IMPOSSIBLE:
                    before_ms = times_ms[i] - times_ms[i - 1 - back]
                    cost = _change_cost(before_ms, interval_ms, log_interval, change_cost)
                    best = max(best, forward[i, back] - cost)
            forward[j, j - 1 - i] = best + scores[j] - interval_cost[interval_ms]
            closed[j + 1] = max(closed[j + 1], forward[j, j - 1 - i])

    opened[count] = 0
    for j in range(count - 1, -1, -1):
        clear = j + 1
        while clear < count and times_ms[clear] - times_ms[j] < shortest_ms:
            clear += 1
        opened[j] = opened[j + 1]
        for back in range(steps):
            if forward[j, back] != PATH_IMPOSSIBLE:
                backward[j, back] = opened[clear]
        for k in range(clear, min(count, j + 1 + steps)):
            if forward[k, k - 1 - j] == PATH_IMPOSSIBLE:
                continue
            interval_ms = times_ms[k] - times_ms[j]
            onward = backward[k, k - 1 - j] + scores[k] - interval_cost[interval_ms]
            opened[j] = max(opened[j], onward + scores[j] - chain_cost)
            for back in range(steps):
                if forward[j, back] != PATH_IMPOSSIBLE:
                    before_ms = times_ms[j] - times_ms[j - 1 - back]
                    cost = _change_cost(before_ms, interval_ms, log_interval, change_cost)
                    backward[j, back] = max(backward[j, back], onward - cost)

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
