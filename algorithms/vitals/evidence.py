"""All that one step's stages measured of an occupant, and how the models are asked about it."""

from collections.abc import Callable
from dataclasses import dataclass

from algorithms.breath.breath import Breath
from algorithms.epoch import Floats
from algorithms.heart.heart import Heart
from algorithms.models.network import feed_forward
from algorithms.models.weights import shipped
from algorithms.presence.presence import Movement
from algorithms.results import Machine, Reason


@dataclass(frozen=True)
class Evidence:
    end_s: float
    heart: Heart
    breath: Breath | None
    movement: Movement
    machines: tuple[Machine, ...]
    radar: tuple[
        float, float, bool
    ]  # the carrier in GHz, the bandwidth in Hz, and whether it has one channel
    hindrance: Reason | None  # what has lately taken up too much of the signal
    present: float  # the mean chance that anyone was there, over as much of the epoch as was occupied


# A model's name, one row of measures for each claim, and the claims, which only the fit looks at.
# It returns one row of log-odds for each.
Judge = Callable[[str, Floats, Floats], Floats]


def shipped_judge(model: str, measures: Floats, claims: Floats) -> Floats:
    return feed_forward(shipped(model), measures)
