from dataclasses import replace

import numpy as np
import pytest

from hal.simulator import Curtain, PasserBy, Person, holding, moving, still, vacant, walking
from tests.algorithms.scenes import play, vital_signs
from tests.benchmarks import curtains, empty_room
from tests.benchmarks.bench import run_pipeline

both_carriers = pytest.mark.parametrize("carrier_ghz", [2.4, 24])


@pytest.mark.parametrize("kind", empty_room.KINDS)
@pytest.mark.parametrize(("carrier_ghz", "rate_hz"), empty_room.RADARS)
def test_an_empty_room_has_nobody_and_no_vital_sign(kind, carrier_ghz, rate_hz):
    assert empty_room.ghosts(kind, carrier_ghz, rate_hz, 240) == (24, [])


@pytest.mark.parametrize("kind", empty_room.FURNISHED)
@pytest.mark.parametrize(("carrier_ghz", "rate_hz"), empty_room.RADARS)
def test_things_that_move_are_nobody(kind, carrier_ghz, rate_hz):
    assert empty_room.ghosts(kind, carrier_ghz, rate_hz, 180, seed=3) == (18, [])


@pytest.mark.parametrize("seed", [0, 6, 8])
def test_a_billowing_curtain_is_no_restless_person(seed):
    assert empty_room.ghosts("curtain", 24, 250, 300, seed) == (30, [])


@pytest.mark.parametrize("seed", [0, 75, 105])
def test_a_distant_deep_breather_who_fidgets_is_no_curtain(seed):
    assert curtains.missed_steps(seed) == [False] * 21


def test_someone_who_walks_in_beside_a_curtain_stays():
    person = Person.random(4, reflectors=4, distance_m=2)
    run = play([vacant(100), walking(5, person), still(200, person)], 24, 250, things=[Curtain(0.02, 20)])
    assert run.changes() == [(30, "vacant"), (pytest.approx(101.5, abs=1), "occupied")]


@pytest.mark.parametrize(
    ("carrier_ghz", "rate_hz", "channels"), [(2.4, 100, 2), (24, 250, 2), (10.525, 250, 1)]
)
def test_a_walker_is_in_within_2_s_and_out_within_20(carrier_ghz, rate_hz, channels):
    person = replace(Person.random(2), reflectors=4)
    script = [vacant(43), walking(5, person), still(40, person), walking(40, person), still(30, person)]
    run = play([*script, walking(5, person), vacant(30)], carrier_ghz, rate_hz, channels=channels)
    times_s, words = zip(*run.changes(), strict=True)
    assert words == ("vacant", "occupied", "vacant")
    assert 43 < times_s[1] <= 45 and 163 < times_s[2] < 183
    assert {summary.state for summary in run.between(100, 120)} == {"moving"}
    moving_s = [event.time_s for event in run.events if event.moving]
    assert any(88 < time_s < 90 for time_s in moving_s) and not any(52 < time_s < 88 for time_s in moving_s)
    assert not any(map(vital_signs, run.between(180)))


def test_the_hold_sets_how_long_a_room_stays_occupied_and_no_vital_sign_outlasts_the_person():
    run = play([still(50), walking(5), vacant(100)], 24, 250, settings={"hold_s": 70})
    assert run.changes()[-1] == (pytest.approx(125, abs=2), "vacant")
    assert not any(map(vital_signs, run.between(70)))


def test_a_lower_sensitivity_shuts_out_the_corridor_and_not_the_door():
    def changes(sensitivity):
        script = [vacant(150), walking(5), still(10)]
        return play(script, 24, 250, things=[PasserBy()], settings={"sensitivity": sensitivity}).changes()

    assert any(time_s < 150 and word == "occupied" for time_s, word in changes(10))
    assert changes(3) == [(30, "vacant"), (pytest.approx(153, abs=2.5), "occupied")]


@both_carriers
def test_a_shallow_sleeper_stays_through_a_pause_of_70_s(carrier_ghz):
    person = Person(breath_mm=1, distance_m=2.5, reflectors=4, pulse_mm=0, vibration_mm=0)
    run = play([still(70, person), holding(70, person), still(30, person)], carrier_ghz)
    assert all(summary.occupied for summary in run.between(30))


def test_a_sitter_on_a_link_that_loses_frames_is_there_with_their_heart_rate():
    samples = play([still(90)], 24, 250).scene.samples()
    samples[np.repeat(np.random.default_rng(0).random(len(samples) // 15) < 0.02, 15)] = np.nan
    summaries = run_pipeline(samples, 250, 24)[0]
    assert [summary.hr_bpm for summary in summaries[3:]] == [pytest.approx(68, abs=2)] * 6


def test_movement_from_rail_to_rail_is_an_occupant_and_no_fault():
    samples = play(
        [vacant(35), walking(45)], 10.525, 250, channels=1, ac_coupling_hz=1, noise_density=1e-6
    ).scene.samples()
    clipped = np.clip(20 * samples, -0.02, 0.02)
    assert (np.abs(clipped[10_000:]) == 0.02).mean() > 0.5
    assert {(summary.state, summary.occupied) for summary in run_pipeline(clipped, 250, 10.525)[0][4:]} == {
        ("moving", True)
    }


@both_carriers
@pytest.mark.parametrize("identity", [4, 5, 9])
def test_a_visit_by_someone_who_comes_and_goes_slowly(carrier_ghz, identity):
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
    run = play([still(60), moving(50), still(40)], carrier_ghz)
    assert {summary.state for summary in run.between(70, 100)} == {"moving"}
    assert (run.at(90).hr_bpm, run.at(90).reason) == (None, "moving")
    assert run.at(150).state == "still"
    assert run.at(100).activity > run.at(150).activity


@both_carriers
def test_movement_from_the_very_start_is_an_occupant(carrier_ghz):
    run = play([moving(60)], carrier_ghz)
    assert all(summary.occupied for summary in run.between(20))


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


@pytest.mark.parametrize("identity", [1, 2])
def test_the_noise_after_a_slow_departure_has_no_pulse(identity):
    person = Person(identity, heart_bpm=78, breaths_per_min=16)
    run = play([vacant(40), moving(6, person), still(72, person), moving(6, person), vacant(70)], 24, 250)
    assert not any(map(vital_signs, run.between(140)))
    assert run.at(180).occupied is False


def test_a_sitter_who_has_walked_in_is_not_moving_with_every_deep_breath():
    person = Person(reflectors=4)
    run = play([vacant(42), walking(6, person), still(150, person)], 24, 250, seed=0)
    assert not [event for event in run.events if event.moving and event.time_s > 50]


@both_carriers
def test_six_breaths_a_minute_are_a_person_from_the_start(carrier_ghz):
    person = Person(breaths_per_min=6, breath_mm=3, pulse_mm=0, vibration_mm=0)
    assert [word for _, word in play([still(150, person)], carrier_ghz).changes()] == ["occupied"]


@pytest.mark.parametrize("noisy", [0, 1])
def test_a_noisy_channel_does_not_hide_the_breath_in_the_other(noisy):
    samples = play([still(60, Person(breath_mm=1, pulse_mm=0, vibration_mm=0))]).scene.samples()
    samples = samples[:, ::-1].copy() if noisy else samples
    samples[:, noisy] += np.random.default_rng(0).normal(0, samples.std(axis=0).max(), len(samples))
    assert all(summary.occupied for summary in run_pipeline(samples, 125, 24)[0][2:])


def test_bursts_of_noise_in_a_narrow_band_are_no_walk():
    assert empty_room.ghosts("noise bursts", 2.4, 100, 1800) == (180, [])


@pytest.mark.parametrize(
    ("kind", "carrier_ghz", "rate_hz"), [("swinging lamp", 24, 250), ("curtain", 2.4, 100)]
)
def test_a_thing_does_not_breathe_however_long_it_tries(kind, carrier_ghz, rate_hz):
    assert not any(map(vital_signs, empty_room.ghosts(kind, carrier_ghz, rate_hz, 700, seed=1)[1]))
