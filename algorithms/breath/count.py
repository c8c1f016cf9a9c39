"""Count breaths one by one. A spectrum runs on through a skipped breath, and a count does not."""

import math

import numpy as np

from algorithms.breath.lungs import POINTS_PER_BREATH, Lungs
from algorithms.dsp import changes, mean, median, runs, spread
from algorithms.epoch import Floats, Mask

LONGEST_BREATH_S = 20  # a longer one is a pause, and no part of the rate


def count_breaths(lungs: Lungs, clear: Mask, pace_per_min: float) -> tuple[list[float], list[float]]:
    """The rate of the breaths that are likelier than not, and that of the deep ones among them alone. Then
    measures of how sure and even they are."""
    upper_half = lungs.upper_half
    point_s = 60 / pace_per_min / POINTS_PER_BREATH
    rises = runs(upper_half[1:] > upper_half[:-1])
    heights = upper_half[rises[:, 1]] - upper_half[rises[:, 0]]
    doubts = np.sort(np.append([0, 0], np.minimum(heights, 1 - heights)[clear[rises[:, 1]]]))
    shared = [
        6 * doubts[-1],
        6 * doubts[-2],
        2 * math.log1p(doubts.sum()),
        3 * mean(np.abs(upper_half - 0.5)),
    ]
    starts = np.array(_starts(upper_half), np.intp)
    lengths_s = (starts[1:] - starts[:-1]) * point_s
    whole = (changes((~clear).cumsum()[starts])[1:] == 0) & (lengths_s <= LONGEST_BREATH_S)
    if np.count_nonzero(whole) < 2:
        return [pace_per_min] * 2, [*shared, 0, 0, 0, 3, 3, 3, 3, 3]
    lengths_s = lengths_s[whole]
    crests = np.maximum.reduceat(np.where(upper_half > 0.5, lungs.fullness, -np.inf), starts)
    depths = (crests - np.minimum.reduceat(lungs.fullness, starts))[:-1][whole]
    depths = np.sort(depths) / (median(depths) + 1e-9)
    deep = np.minimum(np.maximum(4 * depths - 1.6, 0), 1).sum()
    ratios = np.log(lengths_s * (pace_per_min / 60))
    return [60 / mean(lengths_s), 60 * max(deep, 1) / lengths_s.sum()], [
        *shared,
        *(3 * depths[:2]),
        lengths_s.sum() / 30,
        math.log1p(60 * spread(ratios)),
        2 * ratios.max(),
        -2 * ratios.min(),
        (len(upper_half) - starts[-1]) * point_s / 8,
        starts[0] * point_s / 8,
    ]


def _starts(upper_half: Floats) -> list[int]:
    """Where the chance rises through even odds. The gap between the two levels ignores a waver."""
    starts, is_upper = [], True
    for point, chance in enumerate(upper_half.tolist()):
        if chance > 0.55 and not is_upper:
            starts.append(point)
        is_upper = chance > (0.45 if is_upper else 0.55)
    return starts
