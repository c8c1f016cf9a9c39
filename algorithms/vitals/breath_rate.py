"""Decide whether to give a breathing rate, and which reading of it."""

import numpy as np

from algorithms.epoch import Floats
from algorithms.models.network import chance
from algorithms.vitals.context import lately, near_machines
from algorithms.vitals.evidence import Evidence, Judge

GIVEN_FROM = 0.8


def breath_rate(evidence: Evidence, earlier_per_min: Floats, judge: Judge) -> float | None:
    """`earlier_per_min` are the stage's first readings in this occupant's last steps."""
    breath, pulse = evidence.breath, evidence.heart.pulse
    if breath is None:
        return None
    rates = breath.rates_per_min
    beside_heart = np.log(pulse.bpm / rates / 4) if pulse and pulse.guides else np.zeros(len(rates))
    unlike = (
        np.abs(rates[:, None] - earlier_per_min).mean(axis=1)
        if len(earlier_per_min)
        else np.full(len(rates), 2)
    )
    shared = [*lately(evidence), bool(pulse and pulse.guides), len(earlier_per_min) / 3]
    measures = np.column_stack(
        [
            breath.measures,
            beside_heart,
            np.log1p(unlike),
            near_machines(rates, evidence.machines),
            np.tile(shared, (len(rates), 1)),
        ]
    )
    # A thing that is half taken for a person is so because it seems to breathe.
    right, exact = chance(judge("breath", measures, rates[:, None])).T * evidence.present
    best = int(((3 * right + exact) * (right >= GIVEN_FROM)).argmax())
    return float(rates[best]) if right[best] >= GIVEN_FROM else None
