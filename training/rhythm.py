"""Fit the network that judges half a minute's rhythms."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from algorithms.models.weights import Layer
from algorithms.motion.rhythms import no_rhythms
from training.networks import Pooled, deal, fit
from training.rhythm_cases import Case

_PRESENT_WEIGHT = 6.0  # beside that of each other output


def fit_rhythm(
    cases: Sequence[Case], seed: int, epochs: int = 24, start: Sequence[Layer] = ()
) -> list[Layer]:
    torch.manual_seed(seed)
    rows = torch.from_numpy(np.vstack([case.measures for case in cases]))
    truth = torch.from_numpy(np.vstack([case.truth for case in cases])).float()
    weights = torch.ones(truth.shape[1])
    weights[0] = _PRESENT_WEIGHT
    waves = no_rhythms()[1]
    measures, frames = rows[:, : -waves.size], rows[:, -waves.size :].unflatten(1, waves.shape)
    network = Pooled(measures[:50_000], waves.shape[1], 160, 40, truth.shape[1], dropout=0.08)

    def loss_of(batch: Tensor) -> Tensor:
        log_odds = network(network.blurred(measures[batch], 0.1), frames[batch])
        return torch.nn.functional.binary_cross_entropy_with_logits(log_odds, truth[batch], weights)

    return fit(network, lambda: deal(len(truth), 256), loss_of, epochs, decay=0.12, start=start)
