"""Fit the network that follows the ticks."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from algorithms.epoch import TICKS_PER_S
from algorithms.models.weights import Layer
from training.networks import Recurrent, fit
from training.presence_cases import LENGTHS_S, Case

_BATCH_S = 2500
_OUTPUT_WEIGHTS = torch.tensor([1.0, 0.12, 0.35, 0.08, 0.3])


def fit_presence(
    cases: Sequence[Case], rhythm: Sequence[Layer], seed: int, epochs: int, start: Sequence[Layer] = ()
) -> list[Layer]:
    """The `rhythm` network has seen none of these rooms, so its verdicts are no better than in use."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    inputs = [case.measures(rhythm) for case in cases]
    examples = torch.from_numpy(np.vstack([rows[::20] for rows in inputs[:3000]]))
    network = Recurrent(examples, width=64, memories=32, blocks=2, outputs=len(_OUTPUT_WEIGHTS))
    # The ticks' own measures would tell these few rooms apart, so they are blurred more than the verdict.
    spreads = torch.full(examples.shape[1:], 0.35)
    spreads[-len(rhythm[-1].biases) :] = 0.1
    lengths = np.searchsorted(LENGTHS_S, [len(case.truth) / TICKS_PER_S for case in cases])

    def batches() -> list[list[int]]:
        dealt = []
        for length, length_s in enumerate(LENGTHS_S):
            numbers = rng.permutation(np.flatnonzero(lengths == length))
            dealt += np.array_split(numbers, len(numbers) * length_s // _BATCH_S + 1) if len(numbers) else []
        return [dealt[k].tolist() for k in rng.permutation(len(dealt))]

    def loss_of(batch: list[int]) -> Tensor:
        measures = _padded([inputs[room] for room in batch])
        # Every measure is off by a little in a real room, and stays so.
        measures = network.blurred(measures, spreads, (len(batch), 1, measures.shape[2]))
        truth = _padded([cases[room].truth for room in batch]).float()
        seen = _padded([np.ones((len(inputs[room]), 1), bool) for room in batch])
        losses = torch.nn.functional.binary_cross_entropy_with_logits(
            network(measures), truth, seen * _OUTPUT_WEIGHTS, reduction="sum"
        )
        return losses / seen.sum()

    return fit(network, batches, loss_of, epochs, decay=0.15, start=start)


def _padded(arrays: Sequence[np.ndarray]) -> Tensor:
    return torch.nn.utils.rnn.pad_sequence([torch.from_numpy(array) for array in arrays], batch_first=True)
