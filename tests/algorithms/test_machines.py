"""Fans, lamps and hum are named, cancelled where they can be, and never a vital sign."""

import functools

import pytest

from hal.simulator import CeilingFan, Lamp, Person, moving, still, vacant, walking
from tests.algorithms.scenes import play, vital_signs
from tests.algorithms.test_vitals import assert_rates, both_carriers
from tests.benchmarks import fans

HEARTLESS = Person(pulse_mm=0, vibration_mm=0)


@both_carriers
def test_a_fan_of_the_room_is_not_taken_for_a_faint_heart(carrier_ghz):
    person = Person(pulse_mm=0, vibration_mm=0)
    run = play([vacant(70), moving(6, person), still(84, person)], carrier_ghz, fan=0.01)
    assert run.at(160).occupied
    assert not any(summary.hr_bpm for summary in run.summaries)


@pytest.mark.parametrize(("mains_hz", "rate_hz"), [(60, 75), (50, 64), (60, 100), (50, 128)])
def test_hum_that_folds_into_the_band_is_no_heart(mains_hz, rate_hz):
    run = play([still(90, Person(pulse_mm=0, vibration_mm=0))], 2.4, rate_hz, hum=0.1, mains_hz=mains_hz)
    assert all(summary.occupied and summary.state == "still" for summary in run.between(30))
    assert not run.beats


@both_carriers
def test_the_heart_is_found_beside_a_fan(carrier_ghz):
    assert_rates(play([vacant(40), moving(6), still(74)], carrier_ghz, fan=0.03), first_s=110)


@functools.cache
def leaving_a_ceiling_fan(carrier_ghz):
    person = Person(reflectors=4)
    script = [still(90, person), walking(5, person), vacant(95)]
    return play(script, carrier_ghz, 1000, things=[CeilingFan(turns_per_min=85)])


@both_carriers
def test_a_ceiling_fan_never_seen_in_the_empty_room_does_not_outlast_the_person(carrier_ghz):
    assert leaving_a_ceiling_fan(carrier_ghz).changes()[-1] == (pytest.approx(108, abs=7), "vacant")


@both_carriers
def test_a_ceiling_fan_never_seen_in_the_empty_room_is_cancelled(carrier_ghz):
    run = leaving_a_ceiling_fan(carrier_ghz)
    given = [summary for summary in run.between(40, 90) if summary.hr_bpm]
    assert len(given) >= 4
    for summary in given:
        assert summary.hr_bpm == pytest.approx(run.true_bpm(summary.end_s), abs=1.5)
    assert not any(map(vital_signs, run.between(120))) and run.changes()[-1][1] == "vacant"
    assert ("fan", pytest.approx(85 / 60, rel=0.02)) in [(m.kind, m.frequency_hz) for m in run.machines]


@pytest.mark.parametrize("rate_hz", [125, 250, 1000])
def test_a_ceiling_fan_is_not_the_pulse_of_someone_whose_heart_is_hidden_even_where_it_aliases(rate_hz):
    run = play([still(120, HEARTLESS)], 24, rate_hz, things=[CeilingFan()])
    assert run.at(120).occupied
    assert not any(summary.hr_bpm for summary in run.summaries)


def test_a_lamp_and_hum_are_named():
    (swing,) = play([vacant(60)], things=[Lamp(cord_m=1)]).machines
    assert (swing.kind, swing.frequency_hz) == ("swing", pytest.approx(0.5, abs=0.02))
    assert ("hum", 60) in [
        (m.kind, m.frequency_hz) for m in play([vacant(60)], 2.4, 75, hum=0.1, mains_hz=60).machines
    ]


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("seed", range(24))
def test_no_ceiling_fan_in_an_empty_room_is_a_person(seed, channels):
    run = fans.run_room("Nobody", (24, 250, channels), seed, 130)
    assert not any(summary.occupied or vital_signs(summary) for summary in run.summaries)


@pytest.mark.parametrize("seed", [5, 7, 13])
def test_what_is_left_of_a_fan_gives_no_rate_by_its_rhythm(seed):
    run = fans.run_room("A sitter with no pulse to be seen", (24, 250, 2), seed, 100)
    assert all(summary.occupied and not summary.hr_bpm for summary in run.between(30))


@pytest.mark.parametrize("seed", [8, 15])
def test_a_fan_that_repeats_best_over_several_turns_is_named_by_one(seed):
    run = fans.run_room("A sitter", (2.4, 100, 2), seed, 50)
    slowest_hz = min(machine.frequency_hz for machine in run.machines)
    assert 60 * slowest_hz == pytest.approx(fans.random_fan(seed).turns_per_min, rel=0.02)


@pytest.mark.parametrize(
    ("carrier_ghz", "rate_hz", "channels", "seed", "fan"),
    [
        (2.4, 100, 2, 9, CeilingFan(0.11, 21, 5)),
        (24, 250, 2, 4, CeilingFan(0.11, 25.74, 6)),
        (24, 250, 2, 17, CeilingFan(0.1, 18.4, 5)),
        (24, 250, 1, 5, CeilingFan(0.1, 32, 5)),
        (10.525, 250, 1, 16, CeilingFan(0.08, 24, 3)),
    ],
)
def test_a_slow_fan_neither_breathes_nor_beats_and_is_named(carrier_ghz, rate_hz, channels, seed, fan):
    run = play([vacant(90)], carrier_ghz, rate_hz, seed, things=[fan], channels=channels)
    assert not any(summary.occupied or vital_signs(summary) for summary in run.summaries)
    paces_rpm = [60 * machine.frequency_hz for machine in run.machines if machine.kind == "fan"]
    assert pytest.approx(fan.turns_per_min, rel=0.03) in paces_rpm


def sitter_under(fan, seed):
    return play([still(90, Person.random(seed, reflectors=4, distance_m=1.5))], 2.4, 100, seed, things=[fan])


def test_a_heart_at_four_beats_to_a_slow_fans_turn_is_withheld_and_the_blades_do_not_stand_in():
    run = sitter_under(CeilingFan(0.08, 20.7, 3), 0)
    assert run.true_bpm(80) == pytest.approx(4 * 20.7, rel=0.05)
    assert run.at(90).occupied and not any(summary.hr_bpm for summary in run.summaries)


def test_a_slow_fan_at_a_low_carrier_is_cancelled_and_the_heart_under_it_is_found():
    run = sitter_under(CeilingFan(0.08, 24, 3), 16)
    errors_bpm = [abs(s.hr_bpm - run.true_bpm(s.end_s)) for s in run.summaries if s.hr_bpm]
    assert len(errors_bpm) >= 5 and max(errors_bpm) < 3


def test_someone_who_breathes_near_a_slow_fans_pace_is_there():
    person = Person(breaths_per_min=20, reflectors=4, distance_m=2, pulse_mm=0, vibration_mm=0)
    run = play([still(120, person)], 2.4, 100, things=[CeilingFan(0.08, 22.5, 4)])
    assert all(summary.occupied for summary in run.between(50))
