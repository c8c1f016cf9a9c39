"""The shipped models' figures on drawn rooms that no fit has seen: `python -m training.figures [SEED]`."""

import sys
from collections.abc import Sequence

import numpy as np

from algorithms.epoch import Floats, Mask
from algorithms.kernels.formats import NETWORK_VALUE_BITS
from algorithms.models.network import chance, feed_forward
from algorithms.models.weights import shipped
from algorithms.vitals import breath_rate, heart_rate, hrv_trust, intervals
from training import presence_cases, vitals_cases
from training.claims import OUTPUTS, Marked, marked_claims
from training.jobs import Seed, for_each
from training.presence_score import Score, calibration_error_pct, percent, score_case

GIVEN_FROM = {
    "interval": intervals.TRUSTED_FROM,
    "rate": heart_rate.GIVEN_FROM,
    "breath": breath_rate.GIVEN_FROM,
    "hrv": hrv_trust.GIVEN_FROM,
}


def presence_score(seed: Seed) -> Score:
    return score_case(shipped("rhythm"), shipped("presence"), presence_cases.draw_case(seed))


def presence_figures(scores: Sequence[Score]) -> dict[str, float]:
    chances, present = (
        np.concatenate(parts) for parts in zip(*((s.chances, s.present) for s in scores), strict=True)
    )
    return {
        "missed_pct": percent([score.missed for score in scores]),
        "ghost_pct": percent([score.ghost for score in scores]),
        "calibration_error_pct": calibration_error_pct(chances, present),
    }


def vitals_claims(seed: Seed) -> Marked:
    return marked_claims(vitals_cases.draw_case(seed), OUTPUTS, OUTPUTS)


def trust_figures(model: str, marked: Sequence[Marked]) -> dict[str, float]:
    measures = np.vstack([case[model][0] for case in marked if model in case])
    right: Mask = np.vstack([case[model][1] for case in marked if model in case])[:, 0]
    chances: Floats = chance(feed_forward(shipped(model), measures / 2**NETWORK_VALUE_BITS))[:, 0]
    passed = chances >= GIVEN_FROM[model]
    return {
        "wrong_before_pct": percent([~right]),
        "wrong_after_pct": percent([~right[passed]]),
        "right_kept_pct": percent([passed[right]]),
        "calibration_error_pct": calibration_error_pct(chances, right),
    }


def main() -> None:
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 12
    figures = {
        "presence": presence_figures(for_each(presence_score, [(seed, 2, room) for room in range(400)]))
    }
    marked = for_each(vitals_claims, [(seed, 3, room) for room in range(400)])
    figures |= {model: trust_figures(model, marked) for model in OUTPUTS}
    for model, row in figures.items():
        print(model, *(f"{name}={value:.1f}" for name, value in row.items()))


if __name__ == "__main__":
    main()
