"""Follow the period of something that repeats, with no need to find each repeat.

Several waves are compared with themselves at every lag, block by block. A good path through that map is a
candidate for the period. Noise has many paths that are about as good as each other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.epoch import Floats
from algorithms.heart.track import STEPS_PER_NAT
from algorithms.kernels import calls
from algorithms.kernels.formats import PATH_MAX_SCORE

_UNIT_COUNTS = 384  # a wave's level is about 1, and its peaks are clipped at about 5


@dataclass(frozen=True)
class PeriodModel:
    rate_hz: float  # of the waves
    block: int  # in their samples
    shortest_s: float
    longest_s: float
    grid: float  # the log ratio of neighbouring periods
    wander: float  # the usual log change of period from one block to the next
    nats: float  # what a correlation of 1 in one block is worth
    multiples: tuple[tuple[float, float], ...]  # of the period, and the weight of the correlation there
    usual_s: float
    rarity: float  # the correlation by which a period must do better, for each squared log ratio to the usual
    same_within: float  # the log ratio up to which another path is no rival


class PeriodTracker:
    def __init__(self, model: PeriodModel) -> None:
        self._model = model
        self._logs = np.arange(np.log(model.shortest_s), np.log(model.longest_s), model.grid)
        lags = np.exp(self._logs) * model.rate_hz
        self._lags = int(lags[-1] * max(multiple for multiple, _ in model.multiples)) + 2
        # Takes correlations by lag to nats by period, reading between the lags.
        self._reading = sum(
            np.float32(weight * model.nats)
            * np.maximum(1 - np.abs(np.arange(self._lags)[:, None] - multiple * lags), 0, dtype=np.float32)
            for multiple, weight in model.multiples
        )
        self._bias = (model.nats * model.rarity * (self._logs - np.log(model.usual_s)) ** 2).astype(
            np.float32
        )
        changes = np.arange(round(8 * model.wander / model.grid) + 1) * model.grid / model.wander
        self._change_cost = np.rint(STEPS_PER_NAT * 2.5 * np.log1p(changes**2 / 4)).astype(np.int32)

    def compare(self, waves: Floats) -> NDArray[np.float32]:
        """The correlation by block and lag. `waves` has one wave a column, with powers that sum to their
        number, and the last block ends where they do."""
        block = self._model.block
        products = calls.self_likeness(waves[len(waves) % block :] * _UNIT_COUNTS, block, self._lags)
        return products.astype(np.float32) / np.float32(_UNIT_COUNTS**2 * block * waves.shape[1])

    def follow(self, likeness: NDArray[np.float32], seen: Floats, hint_s: float) -> tuple[Floats, Floats]:
        """Each block's period on three paths, and their scores in nats: the best, the best that keeps away
        from it, and the best that keeps near the hint. `seen` is each block's share of usable signal."""
        model = self._model
        nats = likeness @ self._reading - seen[:, None].astype(np.float32) * self._bias
        evidence = np.rint(np.clip(nats * STEPS_PER_NAT, -PATH_MAX_SCORE, PATH_MAX_SCORE)).astype(np.int32)
        reach = round(model.same_within / model.grid)
        best, best_score = calls.follow_period(evidence, self._change_cost)
        first = max(int(self._logs.searchsorted(np.log(hint_s))) - reach // 2, 0)
        hinted, hinted_score = calls.follow_period(
            evidence[:, first : first + reach + 1].copy(), self._change_cost
        )
        near = np.abs(np.arange(len(self._logs), dtype=np.int32) - best[:, None]) < reach
        rival, rival_score = calls.follow_period(
            np.minimum(evidence, 0, out=evidence, where=near), self._change_cost
        )
        scores = np.array([best_score, rival_score, hinted_score]) / STEPS_PER_NAT
        return np.exp(self._logs[np.array([best, rival, hinted + first])]), scores
