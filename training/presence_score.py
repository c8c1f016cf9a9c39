"""Score a presence model and its gate on drawn rooms. It needs none of the fit's libraries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algorithms.choices import HOLD_S, SENSITIVITY
from algorithms.epoch import TICKS_PER_S, Floats, Mask
from algorithms.kernels.formats import NETWORK_VALUE_BITS
from algorithms.models.network import Recurrent, chance
from algorithms.models.weights import Layer
from algorithms.presence.gate import Gate
from training.presence_cases import Case

_START_S, _ARRIVE_S, _LEAVE_S = 30, 3, 30  # allowed before the right word is owed


@dataclass(frozen=True)
class Score:
    missed: Mask  # for each tick at which `occupied` was owed
    ghost: Mask  # and for each at which `vacant` was
    chances: Floats
    present: Mask


def score_case(rhythm: Sequence[Layer], presence: Sequence[Layer], case: Case) -> Score:
    outputs = chance(Recurrent(presence).process(case.measures(rhythm) / 2**NETWORK_VALUE_BITS))
    chances = outputs[:, 0]
    gate, present = Gate(HOLD_S, SENSITIVITY), case.truth[:, 0]
    occupied = np.zeros(len(chances), bool)
    for tick, (likely, travelling) in enumerate(outputs[:, :2].tolist()):
        gate.process((tick + 2) / TICKS_PER_S, likely, travelling, echo_db=0)
        occupied[tick] = gate.occupancy == "occupied"

    def throughout(mask: Mask, span_s: int) -> Mask:
        held = np.convolve(mask, np.ones(span_s * TICKS_PER_S))[: len(mask)] == span_s * TICKS_PER_S
        return np.asarray(held & (np.arange(len(mask)) >= _START_S * TICKS_PER_S))

    return Score(
        ~occupied[throughout(present, _ARRIVE_S)], occupied[throughout(~present, _LEAVE_S)], chances, present
    )


def percent(masks: Sequence[Mask]) -> float:
    joined = np.concatenate([np.zeros(0, bool), *masks])
    return 100 * float(joined.mean()) if len(joined) else np.nan


def calibration_error_pct(chances: Floats, right: Mask) -> float:
    """The mean gap between the stated chance and how often it came true, over ten bins."""
    bins = np.minimum((10 * chances).astype(int), 9)
    return 100 * float(np.abs(np.bincount(bins, chances - right)).sum() / len(chances))
