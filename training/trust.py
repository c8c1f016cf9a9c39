"""Fit one model of the chance that a claim is right."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from algorithms.models.weights import Layer
from training.claims import Marked
from training.networks import FeedForward, deal, fit

log = logging.getLogger(__name__)


class Plan(NamedTuple):
    widths: tuple[int, ...]  # of the hidden layers
    batch_size: int
    epochs: int
    blur: (
        float  # a room's claims share many measures, and noise keeps the model from knowing the room by them
    )
    dropout: float
    decay: float


PLANS = {
    "track": Plan((48, 24), 128, 30, 0.12, 0.05, 0.2),
    "pulse": Plan((64, 32), 256, 25, 0.15, 0.05, 0.2),
    "interval": Plan((64, 32), 1024, 3, 0.35, 0.1, 0.3),
    "rate": Plan((64, 32), 256, 8, 0.35, 0.1, 0.3),
    "breath": Plan((64, 32), 256, 8, 0.4, 0.1, 0.3),
    "hrv": Plan((24, 12), 128, 15, 0.3, 0.1, 0.3),
}


def fit_trust(model: str, marked: Sequence[Marked], seed: int, start: Sequence[Layer] = ()) -> list[Layer]:
    plan = PLANS[model]
    measures, right = (
        torch.from_numpy(np.vstack([case[model][part] for case in marked if model in case]))
        for part in (0, 1)
    )
    log.info("%s: %d claims, of which %.0f %% are right", model, len(right), 100 * right[:, 0].float().mean())
    torch.manual_seed(seed)
    examples = measures[:: len(measures) // 50_000 + 1]
    network = FeedForward(examples, [*plan.widths, right.shape[1]], plan.dropout)
    weights = torch.tensor([1, *[0.4] * (right.shape[1] - 1)])

    def loss_of(batch: Tensor) -> Tensor:
        log_odds = network(network.blurred(measures[batch], plan.blur))
        return torch.nn.functional.binary_cross_entropy_with_logits(log_odds, right[batch].float(), weights)

    return fit(network, lambda: deal(len(right), plan.batch_size), loss_of, plan.epochs, plan.decay, start)
