"""The shipped weights hold the figures of docs/models.md on rooms that no fit has seen.

These samples are small, so each bound leaves room for their scatter.
"""

import subprocess
import sys

import numpy as np
import pytest

from algorithms.intake import Intake
from algorithms.models.network import Recurrent, chance
from algorithms.models.weights import shipped
from algorithms.presence.model import PresenceModel
from hal.simulator.rooms import draw_room
from training import figures, presence_cases
from training.claims import OUTPUTS


def test_the_presence_model():
    found = figures.presence_figures([figures.presence_score((5, 2, room)) for room in range(200)])
    assert found["missed_pct"] < 7 and found["ghost_pct"] < 9 and found["calibration_error_pct"] < 4


@pytest.mark.parametrize("lost_s", [(0, 0), (18.2, 21.4)])
def test_the_fit_shows_the_presence_network_what_the_agent_does(lost_s):
    room = draw_room(3, 50, mover="comes_and_goes")
    rate_hz = room.receiver.rate_hz
    room.samples[round(lost_s[0] * rate_hz) : round(lost_s[1] * rate_hz)] = np.nan
    intake, model = Intake(rate_hz, room.receiver.carrier_ghz, None), PresenceModel()
    in_use = [
        model.process(ticks)
        for block in np.array_split(room.samples, 77)
        for ticks, _ in intake.process(block)
    ]
    measures = presence_cases.case_of(room).measures(shipped("rhythm")) / 256
    np.testing.assert_allclose(
        np.vstack(in_use), chance(Recurrent(shipped("presence")).process(measures)), atol=0.01
    )


@pytest.fixture(scope="module")
def marked():
    return [figures.vitals_claims((5, 3, room)) for room in range(160)]


def test_the_trust_models(marked):
    for model in OUTPUTS:
        found = figures.trust_figures(model, marked)
        # A room that goes wrong is wrong for minutes, and only a few dozen have any HRV.
        bound_pct, left = (32, 0.9) if model == "hrv" else (7, 0.25)
        assert max(found["wrong_after_pct"], found["calibration_error_pct"]) < bound_pct, model
        assert found["wrong_after_pct"] < left * found["wrong_before_pct"], model
        assert found["right_kept_pct"] > 75, model


def test_neither_the_agent_nor_these_tests_need_the_fits_library():
    program = "import sys, algorithms.pipeline, training.figures; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
