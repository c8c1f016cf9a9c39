"""Up to a minute of one person's breathing, as the pace and lungs networks meet it."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from algorithms.breath.breath import LEAST_SEEN_S
from algorithms.breath.lungs import as_displacements
from algorithms.breath.pace import pace_measures
from algorithms.breath.views import VIEW_RATE_HZ, Views, read_views
from algorithms.dsp import runs
from algorithms.epoch import RATE_HZ, Floats, Mask
from algorithms.kernels.calls import Int16s
from algorithms.models.network import as_values
from hal.simulator.rooms import Traits, draw_room
from hal.simulator.rooms.canvas import Dice
from training.epochs import last_epoch
from training.jobs import Seed
from training.truth import truths
from training.vitals_rooms import home_receiver


@dataclass(frozen=True)
class Case:
    views: Views
    measures: Int16s  # by pace
    per_min: float  # NaN in a pause
    fidelities: Floats  # each view's correlation with the lungs
    # On the views' samples.
    fullness: Floats  # at unit RMS
    upper_half: Mask


def draw_case(seed: Seed) -> Case | None:
    """None where the breath is hidden."""
    dice = Dice(np.random.default_rng([*seed, 1]))
    length_s = dice.pick([20, 30, 40, 60], [1, 2, 2, 6])
    traits = Traits(per_min=dice.scale(4.5, 44) if dice.chance(0.2) else None)
    receiver = home_receiver(dice) if dice.chance(0.35) else None
    room = draw_room(seed, length_s, mover="stays", traits=traits, receiver=receiver)
    cleaned, separated = last_epoch(room, brief=True)
    if cleaned.calm.sum() < LEAST_SEEN_S * RATE_HZ:
        return None
    views, person, per_min = (
        read_views(separated, cleaned.calm),
        room.people[0],
        truths(room)[0].breaths_per_min(length_s),
    )
    end_s = cleaned.start_s + len(cleaned.calm) / RATE_HZ
    times_s = end_s - (np.arange(len(views.clear))[::-1] + 0.5) / VIEW_RATE_HZ
    lungs = person.fullness.take(np.rint(times_s * room.truth_rate_hz).astype(int), mode="clip")
    fullness = (lungs - lungs.mean()) / max(lungs.std(), 0.1)
    waves = as_displacements(views.velocities, 60 * VIEW_RATE_HZ / np.nan_to_num(per_min, nan=14))
    return Case(
        replace(views, velocities=views.velocities.astype(np.float32)),
        as_values(pace_measures(views)),
        per_min,
        np.minimum(np.abs(waves @ fullness) / len(lungs), 1),
        fullness,
        _upper_half(lungs, times_s.searchsorted(person.breaths_s)),
    )


def _upper_half(lungs: Floats, starts: np.ndarray) -> Mask:
    """Of each breath that counts, however shallow it is."""
    upper, edges = np.zeros(len(lungs), bool), np.unique([0, *starts, len(lungs)])
    for start, stop in itertools.pairwise(edges):
        part = lungs[start:stop]
        # The breaths at both ends are cut short, and borrow a level from the rest.
        bottom = part[0] if start else np.quantile(lungs, 0.1)
        top = part.max() if start and stop < len(lungs) else max(part.max(), np.quantile(lungs, 0.85))
        for first, last in runs(part > (bottom + top) / 2)[:1]:
            upper[start + first : start + last] = True
    return upper
