"""Kinds of room that fool simple rules. Each is a share over several rooms, since a model is never sure."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms.pipeline import Pipeline
from algorithms.results import VITAL_FIELDS
from tests.algorithms.rooms import RADAR, empty, run_room, sitter, sitter_room
from tests.benchmarks.waves import wave_likeness


def occupied_share(visits):
    return np.mean([bool(summary.occupied) for visit in visits for summary in visit.summaries[2:]])


def test_an_even_breather_with_no_pulse_to_be_seen_is_there_and_breathes():
    visits = [sitter(seed, 80, pulse=0, per_min=12, unevenness=0.01) for seed in range(4)]
    assert occupied_share(visits) == 1
    for visit in visits:
        assert [s.breath_rate_bpm for s in visit.summaries[5:]] == [pytest.approx(12, abs=0.6)] * 3
        assert not visit.given("hr_bpm", 0)


def test_someone_in_a_rocking_chair_is_there():
    assert occupied_share([sitter(seed, 80, ["rocks"]) for seed in range(6)]) == 1


@pytest.mark.parametrize("thing", ["desk_fan", "plant", "pendulum", "other_radar"])
def test_a_thing_is_seldom_anybody_and_has_no_vital_sign(thing):
    visits = [empty(seed, thing) for seed in range(12)]
    assert occupied_share(visits) < 0.1
    assert not [field for visit in visits for field in VITAL_FIELDS if visit.given(field, 0)]


def test_another_radar_is_named():
    visits = [empty(seed, "other_radar", 200) for seed in range(10)]
    assert sum(visit.pipeline.hears_other_radar for visit in visits) >= 7


def test_a_person_is_not_taken_for_another_radar():
    assert not any(sitter(seed, 60, ["shifts"]).pipeline.hears_other_radar for seed in range(4))


@pytest.mark.parametrize("habit", ["taps", "jiggles", "rocks"])
def test_a_limb_that_keeps_time_is_not_the_pulse(habit):
    errors_bpm = np.concatenate([sitter(seed, 150, [habit]).bpm_errors() for seed in range(8)])
    assert len(errors_bpm) > 15 and np.mean(errors_bpm > 5) < 0.04


def test_bigeminy_has_its_own_rate_or_none_and_no_hrv():
    visits = [sitter(seed, 120, rhythm="bigeminy", bpm=69) for seed in range(5)]
    assert max(error for visit in visits for error in [0, *visit.bpm_errors()]) < 6
    assert not any(visit.given("rmssd_ms") for visit in visits)


def test_a_heart_under_the_stated_range_is_not_doubled():
    assert max(error for seed in range(5) for error in [0, *sitter(seed, 100, bpm=32).bpm_errors()]) < 5


@pytest.mark.parametrize("seed", range(3))
def test_a_steady_heart_is_no_machine(seed):
    visit = sitter(seed, 120, rhythm="steady", bpm=68, pulse=2)
    assert not [machine for machine in visit.pipeline.machines if machine.frequency_hz < 4]
    assert len(visit.given("hr_bpm")) == 7 and max(visit.bpm_errors()) < 2


def test_a_childs_shallow_uneven_breaths_are_counted():
    visits = [sitter(seed, 100, build="child", unevenness=0.12) for seed in range(5)]
    errors = [
        abs(s.breath_rate_bpm - 60 / np.diff(starts[(starts > s.end_s - 60) & (starts < s.end_s)]).mean())
        for visit in visits
        for starts in [visit.room.people[0].breaths_s]
        for s in visit.given("breath_rate_bpm")
    ]
    assert len(errors) >= 20 and max(errors) < 3


@pytest.mark.parametrize("high_pass_hz", [0, 0.3])
def test_the_breathing_wave_follows_the_chest(high_pass_hz):
    assert (
        np.median([wave_likeness(seed, replace(RADAR, high_pass_hz=high_pass_hz)) for seed in range(9)]) > 0.9
    )


@pytest.mark.parametrize("seed", range(3))
def test_every_beat_looks_alike_in_the_cardiac_wave_however_the_breath_turns_its_gain(seed):
    traces = []
    run_room(sitter_room(seed, 100, pulse=2), observer=traces.append)
    epoch, detection = traces[-1].epoch, traces[-1].detection
    beats_s = np.array([beat.time_s for trace in traces for beat in trace.summary.beats if beat.time_s > 72])
    marks = np.rint((beats_s - epoch.start_s) * 100).astype(int)
    beats = detection.cardiac[marks[:, None] + np.arange(-15, 25)]
    assert len(detection.cardiac) == len(epoch.usable) and detection.cardiac[:500].any()
    assert np.median([np.corrcoef(beat, beats.mean(axis=0))[0, 1] for beat in beats]) > 0.7


@pytest.mark.parametrize("seed", [11, 16, 17])
def test_a_beats_mark_keeps_its_place_in_the_cycle_when_the_template_is_learned_afresh(seed):
    visit = sitter(seed, 200, receiver=replace(RADAR, channels=1, high_pass_hz=0.3))
    times_s = np.array([beat.time_s for summary in visit.summaries for beat in summary.beats if beat.ibi_ms])
    beats_s = visit.room.people[0].beats_s
    delays_s = (times_s - beats_s[beats_s.searchsorted(times_s) - 1])[: len(times_s) // 10 * 10]
    assert len(delays_s) > 100 and np.ptp(np.median(delays_s.reshape(-1, 10), axis=1)) < 0.03


def test_each_missing_figure_says_why():
    summaries = [
        *sitter(0, 90, pulse=0).summaries,
        *sitter(1, 90).summaries,
        *empty(0, "clicks", 40).summaries,
    ]
    for summary in summaries:
        assert (summary.breath_rate_bpm is None) == (summary.breath_reason is not None)
        assert (summary.rmssd_ms is None) == (summary.hrv_reason is not None)
    assert {summary.hrv_reason for summary in summaries} >= {
        "warming_up",
        "too_few_intervals",
        "vacant",
        None,
    }


@pytest.mark.parametrize("slide_hz_s", [-500, 60, 250])
def test_a_carrier_that_drifts_through_ours_is_no_arrival_and_is_named(slide_hz_s):
    since_s = np.arange(120 * 250) / 250 % 40 - 33.3
    beat_note = np.exp(1j * np.pi * slide_hz_s * since_s**2) / np.hypot(1, (slide_hz_s * since_s / 90) ** 2)
    noise = np.random.default_rng(1).normal(size=(len(since_s), 2)) @ [1, 1j]
    events = []
    pipeline = Pipeline(250, 24, on_event=events.append)
    pipeline.push(80 * beat_note + noise)
    assert [event.occupancy for event in events] == ["vacant"] and pipeline.hears_other_radar
