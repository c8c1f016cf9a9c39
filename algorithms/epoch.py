"""The sliding minute of signal that every beat-finding method works on, and what a method returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from algorithms.results import Summary

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

RATE_HZ = 100  # every stage after conditioning runs at this rate
STEP_S = 10
STEP_SAMPLES = STEP_S * RATE_HZ
EPOCH_S = 60
TICKS_PER_S = 2  # occupancy and movement are judged so often
HEART_RANGE_BPM = (35, 192)
HEART_BAND_FROM_HZ = 0.75  # under this, the breath is far stronger

# (I/Q of shape (n, 2), usable samples, carrier in GHz) -> displacement, in any unit and of either sign.
Demodulator = Callable[[Floats, Mask, float], Floats]


@dataclass(frozen=True)
class Epoch:
    """Up to the last minute of one occupant. The arrays are valid until the next step."""

    start_s: float
    iq: Floats  # (n, 2) and finite; the second column is zero for a one-channel radar
    displacement: Floats
    usable: Mask  # false during movement, gaps and clipping
    carrier_ghz: float
    bandwidth_hz: float = 37.0  # less when the source is sampled under 100 Hz
    confirmed: bool = True  # false where the room may be empty, so that no template should be learned

    def last(self, samples: int) -> "Epoch":
        cut = max(len(self.usable) - samples, 0)
        arrays = self.iq[cut:], self.displacement[cut:], self.usable[cut:]
        return Epoch(
            self.start_s + cut / RATE_HZ, *arrays, self.carrier_ghz, self.bandwidth_hz, self.confirmed
        )


@dataclass(frozen=True)
class Detection:
    """The beats that a method found in a whole epoch."""

    times_s: Floats  # ascending, on the stream's clock
    trusted: Mask  # whether the interval that ends at each beat can be believed
    cardiac: Floats | None = None  # the separated waves, on the epoch's samples
    breathing: Floats | None = None
    template: Floats | None = None
    settled: bool = True  # false while a later epoch may still do better on these same beats
    new_occupant_s: float | None = None  # set when the beats from this time on are not the same person's
    clear: bool = False  # the beats stand far over the noise, and the method is settled
    # Ours alone: for each beat the measures of the interval that ends at it, or NaN where none does.
    by_interval: Floats | None = None
    by_track: Floats | None = None

    @classmethod
    def empty(cls, new_occupant_s: float | None = None) -> "Detection":
        return cls(np.zeros(0), np.zeros(0, bool), settled=False, new_occupant_s=new_occupant_s)


def believed_beats(trusted: Mask) -> Mask:
    """The beats at either end of a trusted interval. Any other is a guess."""
    believed = trusted.copy()
    believed[:-1] |= trusted[1:]
    return believed


class BeatFinder(Protocol):
    """One occupant's beat detector. The pipeline makes a new one for each occupant."""

    def find(self, epoch: Epoch) -> Detection: ...


@dataclass(frozen=True)
class StepTrace:
    """The workings of one step, for reports. There is no epoch while the room is vacant or in fault."""

    summary: Summary
    epoch: Epoch | None
    detection: Detection | None
    occupant_since_s: float | None = None  # this occupant's figures count from here; None with nobody there
