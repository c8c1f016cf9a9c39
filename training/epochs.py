"""A drawn room's last minute, separated as in the pipeline. The truth marks the movement."""

from algorithms.choices import DEMODULATORS
from algorithms.conditioning.history import MOVING, TRAVELLING, History
from algorithms.conditioning.machines import Cleaned, Machines
from algorithms.conditioning.resampling import Conditioner
from algorithms.dsp import runs
from algorithms.separation.separator import Separated, Separator
from hal.simulator.rooms import Room


def last_epoch(room: Room, brief: bool) -> tuple[Cleaned, Separated]:
    """The cardiac waves of a `brief` one cover its newer half."""
    carrier_ghz = room.receiver.carrier_ghz
    conditioner = Conditioner(room.receiver.rate_hz)
    history = History(conditioner.delay_s)
    for step in conditioner.push(room.samples):
        history.append(step)
    for person in room.people[:1]:
        history.mark(MOVING, runs(person.moving) / room.truth_rate_hz)
        history.mark(TRAVELLING, runs(person.travelling) / room.truth_rate_hz)
    cleaned = Machines(carrier_ghz).process(history, 0)
    separator = Separator(carrier_ghz, DEMODULATORS[0], use_lopass=True)
    return cleaned, separator.process(cleaned, heart_is_clear=brief, confirmed=True)
