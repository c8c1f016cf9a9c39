"""Fit the network that turns the breath's views into the lungs' wave."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from algorithms.breath.lungs import lung_measures
from algorithms.breath.pace import find_pace
from algorithms.kernels.formats import NETWORK_VALUE_BITS
from algorithms.models.network import as_values
from algorithms.models.weights import Layer
from training.breath_cases import Case
from training.networks import Convolution, deal, fit

_ROWS = 160  # of each room: the newest, or all and some padding


def fit_lungs(cases: Sequence[Case], seed: int, epochs: int = 24, start: Sequence[Layer] = ()) -> list[Layer]:
    """On the paces that the shipped network finds, wrong ones too."""
    torch.manual_seed(seed)
    measures, truth = (torch.from_numpy(np.array(part)) for part in zip(*map(_example, cases), strict=True))
    network = Convolution(measures[:4000, -1], width=32, depth=5, outputs=2)

    def loss_of(batch: Tensor) -> Tensor:
        fullness, upper_half, seen = truth[batch].unbind(dim=2)
        blurred = network.blurred(measures[batch], 0.1, (len(batch), 1, measures.shape[2]))
        wave, log_odds = network(blurred, seen[..., None]).unbind(dim=2)
        # Swapping I and Q turns the chest's motion round, so either way up is right.
        losses = [
            torch.nn.functional.binary_cross_entropy_with_logits(
                sign * log_odds, upper_half, reduction="none"
            )
            + 0.4 * torch.nn.functional.smooth_l1_loss(sign * wave, fullness, reduction="none")
            for sign in (1, -1)
        ]
        return torch.minimum(*((loss * seen).sum(dim=1) for loss in losses)).sum() / seen.sum()

    return fit(network, lambda: deal(len(measures), 32), loss_of, epochs, start=start)


def _example(case: Case) -> tuple[np.ndarray, np.ndarray]:
    pace = find_pace(case.measures / 2**NETWORK_VALUE_BITS)
    places, measures, _ = lung_measures(case.views, pace.per_min, pace.fidelities)
    samples = np.arange(len(case.fullness))
    truth = [
        *(np.interp(places, samples, wave) for wave in (case.fullness, case.upper_half)),
        np.ones(len(places)),
    ]
    padding = ((max(_ROWS - len(places), 0), 0), (0, 0))
    return np.pad(as_values(measures[-_ROWS:]), padding), np.pad(
        np.array(truth, np.float32).T[-_ROWS:], padding
    )
