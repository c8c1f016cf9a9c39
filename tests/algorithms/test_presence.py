import numpy as np
import pytest

from hal.simulator import Person, holding, moving, still, vacant
from tests.algorithms.scenes import play, vital_signs
from tests.benchmarks import empty_room
from tests.benchmarks.bench import run_pipeline

both_carriers = pytest.mark.parametrize("carrier_ghz", [2.4, 24])


@pytest.mark.parametrize("kind", empty_room.KINDS)
@pytest.mark.parametrize(("carrier_ghz", "rate_hz"), empty_room.RADARS)
def test_an_empty_room_has_nobody_and_no_vital_sign(kind, carrier_ghz, rate_hz):
    assert empty_room.ghosts(kind, carrier_ghz, rate_hz, 240) == (24, [])


@both_carriers
@pytest.mark.parametrize("identity", [4, 5, 9])
def test_a_visit(carrier_ghz, identity):
    person = Person.random(identity)
    run = play(
        [vacant(42), moving(7, person), still(63, person), moving(7, person), vacant(71)],
        carrier_ghz,
        seed=identity,
    )
    assert [summary.occupied for summary in run.between(10, 50)] == [None, None, False, False, True]
    assert (run.at(50).state, run.at(90).state, run.at(120).state) == ("moving", "still", "moving")
    assert all(summary.occupied for summary in run.between(50, 120))
    assert run.at(100).hr_bpm == pytest.approx(run.true_bpm(100), abs=1)
    assert not any(map(vital_signs, run.between(140)))
    assert not run.trusted_s(119.5)
    assert {(summary.state, summary.occupied, summary.reason) for summary in run.between(180)} == {
        ("vacant", False, "vacant")
    }


@both_carriers
def test_a_long_breath_hold_keeps_the_person_and_their_heart_but_no_breathing_rate(carrier_ghz):
    run = play([still(50), holding(90), still(20)], carrier_ghz)
    assert all(
        summary.state == "still" and summary.occupied and summary.hr_bpm for summary in run.between(30)
    )
    assert not any(summary.breath_rate_bpm for summary in run.between(80, 140))


def test_a_40_s_hold_keeps_a_person_whose_heart_cannot_be_seen():
    person = Person(pulse_mm=0, vibration_mm=0)
    run = play([still(50, person), holding(40, person), still(20, person)], 2.4)
    assert all(summary.occupied for summary in run.between(30))


@both_carriers
def test_movement_that_goes_on_stays_movement(carrier_ghz):
    run = play([still(40), moving(70), still(40)], carrier_ghz)
    assert {summary.state for summary in run.between(50, 110)} == {"moving"}
    assert (run.at(110).hr_bpm, run.at(110).reason) == (None, "moving")
    assert run.at(110).activity > 0.95
    assert run.at(150).state == "still"
    assert run.at(150).activity == pytest.approx(20 / 60, abs=0.05)


@both_carriers
def test_movement_from_the_very_start_is_an_occupant(carrier_ghz):
    run = play([moving(60)], carrier_ghz)
    assert all(summary.occupied for summary in run.between(20))
    assert sum(summary.state == "moving" for summary in run.summaries) >= 4


@pytest.mark.parametrize(
    ("fault", "reason"), [("gap", "gap"), ("flat", "no_signal"), ("railed", "no_signal")]
)
def test_a_fault_is_unknown_and_the_occupant_is_still_there_after_it(fault, reason):
    run = play([still(60), still(30, fault=fault), still(40)])
    for summary in run.between(70, 90):
        assert (summary.state, summary.occupied, summary.reason) == ("fault", None, reason)
        assert not vital_signs(summary)
    assert run.at(100).occupied
    assert run.at(130).hr_bpm == pytest.approx(run.true_bpm(130), abs=1)


def test_someone_who_left_during_a_fault_leaves_no_vital_signs():
    run = play([still(60), vacant(20, fault="gap"), vacant(70)])
    assert not any(map(vital_signs, run.between(70)))
    assert run.at(140).occupied is False


def test_breathing_as_even_as_a_metronome_is_a_person_if_a_heart_beats_under_it():
    rng, time_s = np.random.default_rng(0), np.arange(15_000) / 100
    beats_s = np.cumsum(rng.normal(0.85, 0.03, 190))
    since_s = time_s - np.append(-1, beats_s)[np.searchsorted(beats_s, time_s)]
    chest = 0.004 * np.sin(2 * np.pi * 12 * since_s) * np.exp(-(((since_s - 0.1) / 0.05) ** 2))
    chest += np.sin(np.pi / 2 * time_s) + rng.normal(0, 0.0005, len(time_s))
    assert all(summary.occupied for summary in run_pipeline(chest, 100, 2.4)[0][2:])
