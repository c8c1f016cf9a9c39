"""Decide whether to give a breathing rate, and which reading of it."""

import numpy as np

from algorithms.epoch import Floats
from algorithms.models.network import beside, chance
from algorithms.vitals.context import lately, near_machines
from algorithms.vitals.evidence import Evidence, Judge

GIVEN_FROM = 0.8


def breath_rate(evidence: Evidence, earlier_per_min: Floats, judge: Judge) -> float | None:
    """`earlier_per_min` are the stage's first readings in this occupant's last steps."""
    breath, heart_bpm = evidence.breath, evidence.heart.bpm
    if breath is None:
        return None
    rates = breath.rates_per_min
    beside_heart = np.log(heart_bpm / rates / 4) if heart_bpm else np.zeros(len(rates))
    unlike = (
        np.abs(rates[:, None] - earlier_per_min).sum(axis=1) / len(earlier_per_min)
        if len(earlier_per_min)
        else np.full(len(rates), 2)
    )
    shared = [*lately(evidence), bool(heart_bpm), len(earlier_per_min) / 3]
    own = np.array([beside_heart, np.log1p(unlike), near_machines(rates, evidence.machines)]).T
    measures = beside(np.concatenate([breath.measures, own], axis=1), shared)
    # A thing that is half taken for a person is so because it seems to breathe.
    right = chance(judge("breath", measures, rates[:, None])[:, 0]) * evidence.present
    # The first reading is the mean of the others, and stands unless one of them is clearly likelier.
    best = int((right * (right >= GIVEN_FROM) + 0.05 * (np.arange(len(rates)) == 0)).argmax())
    return float(rates[best]) if right[best] >= GIVEN_FROM else None
