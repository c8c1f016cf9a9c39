"""Run a model in integers: measures in, log-odds out."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from algorithms.epoch import Floats
from algorithms.kernels import calls, float_calls
from algorithms.kernels.calls import Int16s
from algorithms.kernels.formats import MEMORY_BITS, NETWORK_VALUE_BITS, NETWORK_VALUE_MAX
from algorithms.models.weights import Layer

LEAST_SHARE = 1 / 256  # of a memory is replaced with every row, so whatever came first is lost in the end


def as_values(measures: Floats) -> Int16s:
    """In Q8, clipped to about 8 each way. A NaN is the lowest value."""
    return float_calls.rounded(np.asarray(measures), 2**NETWORK_VALUE_BITS, NETWORK_VALUE_MAX)


def beside(own: Floats, shared: ArrayLike) -> Floats:
    """Each row of measures, followed by those that all rows share."""
    shared = np.asarray(shared, float)
    rows = np.empty((len(own), own.shape[1] + len(shared)))
    rows[:, : own.shape[1]], rows[:, own.shape[1] :] = own, shared
    return rows


def chance(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-log_odds)))


def feed_forward(layers: Sequence[Layer], measures: Floats) -> Floats:
    """One row of log-odds for each row of measures."""
    values = as_values(measures)
    for layer in layers[:-1]:
        values = _dense(layer, values, rectified=True)
    return _log_odds(layers[-1], values)


def convolve(layers: Sequence[Layer], measures: Floats) -> Floats:
    """One row of outputs for each row of measures. Each inner layer also sees a row before and a row after
    its own, twice as far off as the last layer's."""
    values = _dense(layers[0], as_values(measures), rectified=True)
    for number, layer in enumerate(layers[1:-1]):
        reach, width = 1 << number, values.shape[1]
        around = np.zeros((len(values), 3 * width), np.int16)
        around[reach:, :width], around[:-reach, -width:] = values[:-reach], values[reach:]
        around[:, width:-width] = values
        values = _dense(layer, around, rectified=True)
    return _log_odds(layers[-1], values)


def pooled(layers: Sequence[Layer], rows: Floats) -> Floats:
    """One row of log-odds for each row, which holds some measures and then the frames of some waves.

    The first layer reads the measures, and the second each frame. Each of the next sees three neighbours at
    every other place. The last two weigh what the measures gave, beside the mean over the places.
    """
    own, framing, *halving, joining, last = layers
    values, known = as_values(rows), own.weights.shape[1]
    frames = values[:, known:].reshape(-1, framing.weights.shape[1])
    places = _dense(framing, frames, rectified=True).reshape(len(rows), -1, len(framing.biases))
    for layer in halving:
        threes = np.concatenate([places[:, :-2:2], places[:, 1:-1:2], places[:, 2::2]], axis=2)
        places = _dense(layer, threes.reshape(-1, threes.shape[2]), rectified=True)
        places = places.reshape(*threes.shape[:2], -1)
    means = (places.sum(axis=1) + places.shape[1] // 2) // places.shape[1]
    measured = _dense(own, np.ascontiguousarray(values[:, :known]), rectified=True)
    both = np.concatenate([measured, means], axis=1, dtype=np.int16)
    return _log_odds(last, _dense(joining, both, rectified=True))


class Recurrent:
    """An input layer, some blocks of gated memories, and an output layer.

    No gate or proposal depends on its own block's memories. With no such loop, nothing can latch.
    """

    def __init__(self, layers: Sequence[Layer]) -> None:
        self._layers = layers
        self._memories = [np.zeros(len(layer.biases) // 2, np.int32) for layer in layers[1:-1:2]]

    def process(self, measures: Floats) -> Floats:
        """One row of log-odds for each row of measures. The rows follow those of the last call."""
        layers = self._layers
        values = _dense(layers[0], as_values(measures), rectified=True)
        for proposing, mixing, memories in zip(layers[1:-1:2], layers[2:-1:2], self._memories, strict=True):
            recalled = calls.remember(_dense(proposing, values, rectified=False), _shares(), memories)
            values = _dense(mixing, np.concatenate([values, recalled], axis=1), rectified=True)
        return _log_odds(layers[-1], values)


def _log_odds(layer: Layer, values: Int16s) -> Floats:
    return np.asarray(_dense(layer, values, rectified=False) / 2**NETWORK_VALUE_BITS)


def _dense(layer: Layer, values: Int16s, rectified: bool) -> Int16s:
    return calls.dense(values, layer.weights, layer.biases, rectified)


@functools.cache
def _shares() -> Int16s:
    gates = np.arange(-NETWORK_VALUE_MAX, NETWORK_VALUE_MAX + 1) / 2**NETWORK_VALUE_BITS
    return np.asarray(np.rint(2**MEMORY_BITS * (LEAST_SHARE + (1 - LEAST_SHARE) * chance(gates))), np.int16)
