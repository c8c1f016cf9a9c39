"""Fit the network that finds the breath's pace, and says which view shows the chest best."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from algorithms.breath.pace import PACES_PER_MIN
from algorithms.models.weights import Layer
from training.breath_cases import Case
from training.networks import FeedForward, deal, fit


def fit_pace(cases: Sequence[Case], seed: int, epochs: int = 25, start: Sequence[Layer] = ()) -> list[Layer]:
    torch.manual_seed(seed)
    cases = [case for case in cases if PACES_PER_MIN[0] < case.per_min < PACES_PER_MIN[-1]]
    measures = torch.from_numpy(np.array([case.measures for case in cases]))
    faithful = torch.tensor(np.array([case.fidelities for case in cases]), dtype=torch.float32)
    paces = np.array([[case.per_min] for case in cases])
    apart = torch.tensor(np.log(PACES_PER_MIN / paces), dtype=torch.float32)
    wanted = torch.softmax(-0.5 * (apart / 0.03) ** 2, dim=1)
    network = FeedForward(measures[:4000].flatten(0, 1), [40, 24, 1 + faithful.shape[1]])

    def loss_of(batch: Tensor) -> Tensor:
        out = network(measures[batch])
        at_truth = (wanted[batch, :, None] * out[..., 1:]).sum(dim=1)
        pace_loss = torch.nn.functional.cross_entropy(out[..., 0], wanted[batch])
        view_loss = torch.nn.functional.binary_cross_entropy_with_logits(at_truth, faithful[batch])
        # Only differences between paces matter, so this keeps them within the kernels' range.
        return pace_loss + 8 * view_loss + 0.01 * (out[..., 0].logsumexp(dim=1) - 5).square().mean()

    return fit(network, lambda: deal(len(measures), 64), loss_of, epochs, decay=0.1, start=start)
