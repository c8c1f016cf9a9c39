"""Up to a minute of one person's breathing, as the pace network meets it."""

from dataclasses import dataclass

import numpy as np

from algorithms.breath.breath import LEAST_SEEN_S, view_waves
from algorithms.breath.pace import PACES_PER_MIN, pace_measures
from algorithms.breath.views import VIEW_RATE_HZ, Views, read_views
from algorithms.choices import DEMODULATORS
from algorithms.conditioning.history import MOVING, TRAVELLING, History
from algorithms.conditioning.machines import Machines
from algorithms.conditioning.resampling import Conditioner
from algorithms.dsp import runs
from algorithms.epoch import RATE_HZ, Floats
from algorithms.kernels.calls import Int16s
from algorithms.models.network import as_values
from algorithms.separation.separator import Separator
from hal.simulator.rooms import Room, Traits, draw_room
from hal.simulator.rooms.canvas import Dice
from training.jobs import Seed
from training.truth import truths


@dataclass(frozen=True)
class Case:
    measures: Int16s  # by pace
    per_min: float
    fidelities: Floats  # each view's correlation with the lungs


def draw_case(seed: Seed) -> Case | None:
    """None where the breath is hidden, or has no rate."""
    dice = Dice(np.random.default_rng([*seed, 1]))
    length_s = dice.pick([20, 30, 40, 60], [1, 2, 2, 5])
    traits = Traits(per_min=dice.scale(4.5, 44) if dice.chance(0.25) else None)
    room = draw_room(seed, length_s, mover="stays", traits=traits)
    per_min = truths(room)[0].breaths_per_min(length_s)
    if not PACES_PER_MIN[0] < per_min < PACES_PER_MIN[-1] or (seen := last_views(room)) is None:
        return None
    views, lungs = seen
    fidelities = np.abs(view_waves(views, per_min)[0] @ lungs) / len(lungs)
    return Case(as_values(pace_measures(views)), per_min, fidelities)


def last_views(room: Room) -> tuple[Views, Floats] | None:
    """The views at the room's end, and the lungs' fullness at unit RMS. The truth marks the movement."""
    person, carrier_ghz = room.people[0], room.receiver.carrier_ghz
    conditioner = Conditioner(room.receiver.rate_hz)
    history = History(conditioner.delay_s)
    for step in conditioner.push(room.samples):
        history.append(step)
    history.mark(MOVING, runs(person.moving) / room.truth_rate_hz)
    history.mark(TRAVELLING, runs(person.travelling) / room.truth_rate_hz)
    cleaned = Machines(carrier_ghz).process(history, 0)
    if cleaned.calm.sum() < LEAST_SEEN_S * RATE_HZ:
        return None
    separator = Separator(carrier_ghz, DEMODULATORS[0], use_lopass=True)
    views = read_views(separator.process(cleaned, heart_is_clear=True, confirmed=True), cleaned.calm)
    times_s = history.end_s - (np.arange(len(views.clear))[::-1] + 0.5) / VIEW_RATE_HZ
    lungs = person.fullness.take(np.rint(times_s * room.truth_rate_hz).astype(int), mode="clip")
    return views, (lungs - lungs.mean()) / (lungs.std() + 1e-9)
