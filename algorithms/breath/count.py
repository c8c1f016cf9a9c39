"""Count breaths one by one. A spectrum runs on through a missed breath, and a count does not."""

import numpy as np

from algorithms.dsp import quantile, runs
from algorithms.epoch import Floats, Indices


def find_crests(wave: Floats, share: float) -> Indices:
    """The maxima that the wave rises to and falls from by this share of its usual depth."""
    swing = share * (quantile(wave, 0.92) - quantile(wave, 0.08))
    turns = np.append(runs(wave[1:] > wave[:-1]), len(wave) - 1)
    crests: list[int] = []
    crest, top, trough, rising = 0, 0.0, float(wave[0]), False
    for k, level in zip(turns.tolist(), wave[turns].tolist(), strict=True):
        if level > (top if rising else trough + swing):
            rising, crest, top = True, k, level
        elif rising and level < top - swing:
            crests.append(crest)
            rising, trough = False, level
        trough = min(trough, level)
    return np.array(crests, np.intp)
