"""Up to a minute of a room, as the pulse network meets it: the tracker's candidates, right or wrong."""

import numpy as np

from algorithms.heart.rate_tracker import RateTracker
from algorithms.models.network import as_values
from hal.simulator.rooms.canvas import Dice
from training.claims import Marked, mark_rates
from training.epochs import last_epoch
from training.jobs import Seed
from training.truth import truths
from training.vitals_rooms import draw_vitals_room


def draw_case(seed: Seed) -> Marked:
    length_s = Dice(np.random.default_rng([*seed, 2])).pick([20, 30, 40, 60], [1, 4, 2, 3])
    room = draw_vitals_room(seed, length_s)
    candidates = RateTracker().candidates(last_epoch(room, brief=False)[1])
    if candidates is None:
        return {}
    rates_bpm, measures = candidates
    right = np.zeros((len(rates_bpm), 2), bool)
    for person in truths(room):
        right |= mark_rates(person, rates_bpm[:, None], length_s)
    return {"pulse": (as_values(measures), right)}
