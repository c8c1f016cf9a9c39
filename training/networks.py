"""The float networks that are fitted, and their conversion to the kernels' integers."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import torch
from numba import njit
from torch import Tensor, nn

from algorithms.kernels import formats
from algorithms.models.network import LEAST_SHARE
from algorithms.models.weights import Layer

log = logging.getLogger(__name__)
_Batch = TypeVar("_Batch")
_VALUE_MAX = formats.NETWORK_VALUE_MAX / 2**formats.NETWORK_VALUE_BITS
_WEIGHT_MAX = formats.NETWORK_WEIGHT_MAX / 2**formats.NETWORK_WEIGHT_BITS
_TOP_RATE = 4e-3


class Network(nn.Module):
    """It takes Q8 measures. Their centring and scaling end up in the first layer."""

    def __init__(self, examples: Tensor, shapes: Sequence[tuple[int, int]]) -> None:
        super().__init__()
        values = examples.float() / 2**formats.NETWORK_VALUE_BITS
        self.centre, self.scale = values.mean(dim=0), 1 / values.std(dim=0).clamp(min=0.35)
        self.linears = [nn.Linear(*shape) for shape in shapes]
        self.registered = nn.ModuleList(self.linears)

    def entered(self, measures: Tensor) -> Tensor:
        weights, biases = self._first_layer()
        return _rectified(
            nn.functional.linear(measures.float(), weights / 2**formats.NETWORK_VALUE_BITS, biases)
        )

    def blurred(self, measures: Tensor, spread: float | Tensor, shape: Sequence[int] = ()) -> Tensor:
        """With noise of this many standard deviations, so that no room is known by its exact measures."""
        noise = torch.rand(tuple(shape) or measures.shape) - 0.5
        return torch.addcmul(
            measures.float(), noise, spread * 12**0.5 * 2**formats.NETWORK_VALUE_BITS / self.scale
        )

    def keep_in_range(self) -> None:
        with torch.no_grad():
            for linear in self.linears:
                limit = _WEIGHT_MAX / (self.scale if linear is self.linears[0] else torch.tensor(1.0))
                linear.weight.clamp_(-limit, limit)

    def layers(self) -> list[Layer]:
        pairs = [self._first_layer(), *((linear.weight, linear.bias) for linear in self.linears[1:])]
        return [
            Layer(
                _integers(weights, formats.NETWORK_WEIGHT_BITS), _integers(biases, formats.NETWORK_VALUE_BITS)
            )
            for weights, biases in pairs
        ]

    def adopt(self, layers: Sequence[Layer]) -> None:
        """Start from these weights: the reverse of `layers`."""
        for linear, layer in zip(self.linears, layers, strict=True):
            weights = torch.tensor(layer.weights / 2**formats.NETWORK_WEIGHT_BITS).float()
            biases = torch.tensor(layer.biases / 2**formats.NETWORK_VALUE_BITS).float()
            if linear is self.linears[0]:
                weights, biases = weights / self.scale, biases + weights @ self.centre
            linear.load_state_dict({"weight": weights, "bias": biases})

    def _first_layer(self) -> tuple[Tensor, Tensor]:
        weights = self.linears[0].weight * self.scale
        return weights, self.linears[0].bias - weights @ self.centre


class FeedForward(Network):
    def __init__(self, examples: Tensor, widths: Sequence[int], dropout: float = 0.0) -> None:
        super().__init__(examples, list(zip([examples.shape[1], *widths], widths, strict=False)))
        self._dropout = dropout

    def forward(self, measures: Tensor) -> Tensor:
        values = _dropped(self.entered(measures), self._dropout)
        for linear in self.linears[1:-1]:
            values = _rectified(linear(values))
        return self.linears[-1].forward(values)


class Convolution(Network):
    def __init__(self, examples: Tensor, width: int, depth: int, outputs: int) -> None:
        super().__init__(
            examples, [(examples.shape[1], width), *[(3 * width, width)] * depth, (width, outputs)]
        )
        with torch.no_grad():
            for linear in self.linears[1:-1]:
                linear.weight[:, width:-width] += 0.8 * torch.eye(width)  # so that it starts as a bypass

    def forward(self, measures: Tensor, seen: Tensor) -> Tensor:
        """By room, row and measure. `seen` is 0 for the rows that only pad a room."""
        values, rows = self.entered(measures), measures.shape[1]
        for number, linear in enumerate(self.linears[1:-1]):
            reach = 1 << number
            padded = nn.functional.pad(values * seen, (0, 0, reach, reach))
            values = _rectified(linear(torch.cat([padded[:, :rows], values, padded[:, -rows:]], dim=2)))
        return self.linears[-1].forward(values)


class Pooled(Network):
    """`examples` hold the measures alone. The waves are of about unit size already."""

    def __init__(
        self, examples: Tensor, frame: int, width: int, channels: int, outputs: int, dropout: float
    ) -> None:
        waves = [(frame, channels), *[(3 * channels, channels)] * 2, (3 * channels, 2 * channels)]
        ends = [(width + 2 * channels, width // 2), (width // 2, outputs)]
        super().__init__(examples, [(examples.shape[1], width), *waves, *ends])
        self._dropout = dropout

    def forward(self, measures: Tensor, frames: Tensor) -> Tensor:
        _, framing, *halving, joining, last = self.linears
        places = _rectified(framing(frames / 2**formats.NETWORK_VALUE_BITS))
        for linear in halving:
            places = _rectified(
                linear(torch.cat([places[:, :-2:2], places[:, 1:-1:2], places[:, 2::2]], dim=2))
            )
        both = torch.cat([_dropped(self.entered(measures), self._dropout), places.mean(dim=1)], dim=1)
        return last.forward(_rectified(joining(both)))


class Recurrent(Network):
    def __init__(self, examples: Tensor, width: int, memories: int, blocks: int, outputs: int) -> None:
        block = [(width, 2 * memories), (width + memories, width)]
        super().__init__(examples, [(examples.shape[1], width), *block * blocks, (width, outputs)])
        with torch.no_grad():
            for proposing, mixing in zip(self.linears[1:-1:2], self.linears[2:-1:2], strict=True):
                proposing.bias[memories:] = torch.linspace(-5, 1, memories)  # from a minute to a tick
                mixing.weight[:, :width] += 0.8 * torch.eye(width)  # so that a block starts as a bypass

    def forward(self, measures: Tensor) -> Tensor:
        """By room, tick and measure."""
        values = self.entered(measures)
        for proposing, mixing in zip(self.linears[1:-1:2], self.linears[2:-1:2], strict=True):
            proposed, gates = nn.functional.hardtanh(proposing(values), -_VALUE_MAX, _VALUE_MAX).chunk(
                2, dim=2
            )
            recalled = _Memory.apply(proposed, LEAST_SHARE + (1 - LEAST_SHARE) * gates.sigmoid())
            values = _rectified(mixing(torch.cat([values, recalled], dim=2)))
        return self.linears[-1].forward(values)


def fit(
    network: Network,
    batches: Callable[[], Sequence[_Batch]],
    loss_of: Callable[[_Batch], Tensor],
    epochs: int,
    decay: float = 0.05,
    start: Sequence[Layer] = (),
) -> list[Layer]:
    """`batches` deals one epoch's batches anew. Steps from a fitted `start` are smaller."""
    top_rate = _TOP_RATE / 2 if start else _TOP_RATE
    if start:
        network.adopt(start)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=decay, betas=(0.9, 0.98), fused=True)
    for epoch in range(epochs):
        dealt, total = batches(), 0.0
        for number, batch in enumerate(dealt):
            done = (epoch + (number + 0.5) / len(dealt)) / epochs
            optimiser.param_groups[0]["lr"] = top_rate * min(done / 0.03, math.cos(math.pi / 2 * done) ** 2)
            optimiser.zero_grad()
            loss = loss_of(batch)
            loss.backward()
            nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimiser.step()
            network.keep_in_range()
            total += loss.item()
        log.info("epoch %d of %d: loss %.4f", epoch + 1, epochs, total / len(dealt))
    return network.layers()


def deal(count: int, batch_size: int) -> Sequence[Tensor]:
    return list(torch.randperm(count).split(batch_size))


def _dropped(values: Tensor, share: float) -> Tensor:
    return values * ((torch.rand(values.shape) > share) / (1 - share)) if share else values


def _rectified(values: Tensor) -> Tensor:
    return nn.functional.hardtanh(values, 0, _VALUE_MAX, inplace=True)


def _integers(values: Tensor, bits: int) -> Any:
    return np.rint(values.detach().numpy() * 2**bits).astype(np.int16)


class _Memory(torch.autograd.Function):
    """A loop over ticks in torch itself would take most of the fit's time."""

    @staticmethod
    def forward(context: Any, proposed: Tensor, shares: Tensor) -> Tensor:
        context.arrays = [np.ascontiguousarray(each.detach().numpy()) for each in (proposed, shares)]
        context.arrays.append(_recall(*context.arrays))
        return torch.from_numpy(context.arrays[-1])

    @staticmethod
    def backward(context: Any, *slopes: Tensor) -> tuple[Tensor, ...]:
        return tuple(map(torch.from_numpy, _blame(*context.arrays, np.ascontiguousarray(slopes[0].numpy()))))


@njit(fastmath=True)
def _recall(proposed: Any, shares: Any) -> Any:
    recalled = np.empty_like(proposed)
    for room in range(proposed.shape[0]):
        held = np.zeros(proposed.shape[2], np.float32)
        for tick in range(proposed.shape[1]):
            for unit in range(len(held)):
                held[unit] += shares[room, tick, unit] * (proposed[room, tick, unit] - held[unit])
                recalled[room, tick, unit] = held[unit]
    return recalled


@njit(fastmath=True)
def _blame(proposed: Any, shares: Any, recalled: Any, slopes: Any) -> Any:
    by_proposal, by_share = np.empty_like(proposed), np.empty_like(proposed)
    for room in range(proposed.shape[0]):
        owed = np.zeros(proposed.shape[2], np.float32)
        for tick in range(proposed.shape[1] - 1, -1, -1):
            for unit in range(len(owed)):
                total = owed[unit] + slopes[room, tick, unit]
                before = recalled[room, tick - 1, unit] if tick else np.float32(0)
                by_proposal[room, tick, unit] = total * shares[room, tick, unit]
                by_share[room, tick, unit] = total * (proposed[room, tick, unit] - before)
                owed[unit] = total - by_proposal[room, tick, unit]
    return by_proposal, by_share
