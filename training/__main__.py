"""Fit every shipped model on drawn rooms, and write its weights into algorithms/models."""

import argparse
import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import torch

from algorithms.models import weights
from training import breath_cases, presence_cases, pulse_cases, rhythm_cases, track_cases, vitals_cases
from training.claims import marked_claims
from training.jobs import Seed, for_each
from training.lungs import fit_lungs
from training.pace import fit_pace
from training.presence import fit_presence
from training.rhythm import fit_rhythm
from training.trial import print_trial
from training.trust import fit_trust

_Case = TypeVar("_Case")
# For each set of rooms: its part of their seeds, and how many there are.
ROOMS = {
    "rhythm": (9, 270_000),
    "presence": (0, 42_000),
    "breath": (4, 18_000),
    "pulse": (6, 20_000),
    "track": (7, 10_000),
    "vitals": (1, 8000),
}


@dataclass(frozen=True)
class Recipe:
    """Each stage needs the weights of those before it."""

    seed: int
    keep: Path | None
    onward: bool

    def presence(self) -> None:
        halves = self._cases("rhythm", rhythm_cases.draw_case)
        rhythm = fit_rhythm(halves, self.seed, start=self._start("rhythm"))
        rooms = self._cases("presence", presence_cases.draw_case)
        presence = fit_presence(rooms, rhythm, self.seed, epochs=16, start=self._start("presence"))
        weights.ship("rhythm", rhythm)
        weights.ship("presence", presence)

    def breath(self) -> None:
        cases = [case for case in self._cases("breath", breath_cases.draw_case) if case]
        weights.ship("pace", fit_pace(cases, self.seed, start=self._start("pace")))
        weights.ship("lungs", fit_lungs(cases, self.seed, start=self._start("lungs")))

    def heart(self) -> None:
        for model, draw in (("pulse", pulse_cases.draw_case), ("track", track_cases.draw_case)):
            weights.ship(model, fit_trust(model, self._cases(model, draw), self.seed, self._start(model)))

    def trust(self) -> None:
        cases = self._cases("vitals", vitals_cases.draw_case)
        # A rate and HRV are judged on the intervals that were trusted.
        for models, fitted in ((("interval", "breath"), ()), (("rate", "hrv"), ("interval",))):
            marked = for_each(functools.partial(marked_claims, models=models, fitted=fitted), cases)
            for model in models:
                weights.ship(model, fit_trust(model, marked, self.seed, self._start(model)))

    def trial(self) -> None:
        halves = self._cases("rhythm", rhythm_cases.draw_case)
        print_trial(halves, self._cases("presence", presence_cases.draw_case), self.seed)

    def _start(self, model: str) -> Sequence[weights.Layer]:
        return weights.shipped(model) if self.onward else ()

    def _cases(self, name: str, draw: Callable[[Seed], _Case]) -> list[_Case]:
        part, count = ROOMS[name]
        seeds = [(self.seed, part, room) for room in range(count)]
        return for_each(draw, seeds, self.keep and self.keep / f"{name}-{self.seed}.pickle")


def main() -> None:
    stages = ("presence", "breath", "heart", "trust")
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=stages, help="run one stage, on the weights that are there")
    parser.add_argument(
        "--trial", action="store_true", help="ship nothing: score on kinds that were left out"
    )
    parser.add_argument("--onward", action="store_true", help="start from the shipped weights")
    parser.add_argument("--keep", type=Path, help="save the measured rooms here, or read them from here")
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    torch.set_num_threads(1)  # so that the sums, and the weights, do not depend on the number of cores
    recipe = Recipe(args.seed, args.keep, args.onward)
    for stage in ["trial"] if args.trial else [args.only] if args.only else stages:
        getattr(recipe, stage)()


if __name__ == "__main__":
    main()
