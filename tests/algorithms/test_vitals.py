"""Heart and breathing of simulated people, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest

from hal.simulator import Person, Scene, moving, still, typing, vacant
from tests.algorithms.scenes import play
from tests.benchmarks.bench import run_pipeline

both_carriers = pytest.mark.parametrize("carrier_ghz", [2.4, 24])


def assert_rates(run, first_s=60, breaths_within=1):
    for summary in run.between(first_s):
        assert summary.hr_bpm == pytest.approx(run.true_bpm(summary.end_s), abs=1)
        true_breaths = run.true_breaths_per_min(summary.end_s)
        assert summary.breath_rate_bpm == pytest.approx(true_breaths, abs=breaths_within)


@both_carriers
@pytest.mark.parametrize(("bpm", "breaths"), [(40, 5), (70, 6), (130, 20), (160, 40), (180, 25)])
def test_no_rate_in_the_range_is_halved_or_doubled(carrier_ghz, bpm, breaths):
    run = play([still(80, Person(bpm, heart_bpm=bpm, breaths_per_min=breaths))], carrier_ghz)
    assert_rates(run)
    assert run.interval_errors_ms().mean() < 5


@pytest.mark.parametrize(
    ("carrier_ghz", "rate_hz"),
    [(1, 100), (2.4, 50), (5.8, 97.3), (7.3, 20), (10.525, 1706.5), (24, 48_000), (60, 36), (125, 500)],
)
def test_any_sample_rate_and_carrier(carrier_ghz, rate_hz):
    assert_rates(play([still(61)], carrier_ghz, rate_hz))


@pytest.mark.parametrize(
    "front_end",
    [{"channels": 1}, {"ac_coupling_hz": 0.1}, {"hum": 0.2}, {"hum": 0.2, "mains_hz": 60, "rate_hz": 75}],
    ids=str,
)
def test_a_poor_front_end_at_2g4(front_end):
    assert_rates(play([still(70)], 2.4, **front_end))


@pytest.mark.parametrize("front_end", [{}, {"ac_coupling_hz": 1.0}, {"channels": 1}], ids=str)
def test_a_body_that_draws_loops_gives_both_rates_and_true_intervals(front_end):
    run = play([still(100, Person(reflectors=4))], 24, **front_end)
    assert_rates(run, breaths_within=3 if "ac_coupling_hz" in front_end else 1)  # it blurs each breath's end
    assert run.at(100).hr_source == "beats"
    assert np.mean(run.interval_errors_ms() > 50) < 0.02


@pytest.mark.parametrize("ratio", [1e-3, 4, 1e3])
def test_any_ratio_of_gains(ratio):
    run = play([still(60)])
    last = run_pipeline(run.scene.samples() * [1, ratio], 125, 24)[0][-1]
    assert last.hr_bpm == pytest.approx(run.true_bpm(60), abs=1)


def test_a_wild_sample_costs_only_the_seconds_around_it():
    samples = play([still(80)]).scene.samples()
    samples[4000:4002, 0], samples[7000] = (1e308, -1e308), 1e6
    summaries = run_pipeline(samples, 125, 24)[0]
    assert [summary.hr_bpm for summary in summaries[2:]] == [pytest.approx(68, abs=2)] * 6


@both_carriers
def test_a_person_at_a_desk_is_timed_between_the_bouts_of_typing(carrier_ghz):
    person = Person(reflectors=4)
    bout = [still(17, person), typing(8, person)]
    run = play([still(15, person), *bout * 4], carrier_ghz)
    for summary in run.between(40):
        assert summary.hr_bpm == pytest.approx(run.true_bpm(summary.end_s), abs=3)
    assert run.interval_errors_ms().max() < 50


@pytest.mark.parametrize("distance_m", [1.0, 1.6])
def test_two_people_give_one_persons_rates_or_none(distance_m):
    first, second = Person(1, 60, 11, reflectors=4), Person(2, 84, 19, reflectors=4, distance_m=distance_m)
    run = play([still(150, first)], second=[still(150, second)])
    assert sum(summary.hr_bpm is not None for summary in run.summaries) >= 5
    for summary in run.summaries:
        assert summary.hr_bpm is None or min(abs(summary.hr_bpm - bpm) for bpm in (60, 84)) < 4
        assert (
            summary.breath_rate_bpm is None
            or min(abs(summary.breath_rate_bpm - rate) for rate in (11, 19)) < 2
        )


def chest_with_beats(beats_s, sounds, duration_s=120):
    """A breathing chest at 100 Hz. Each sound is a delay in s, a pitch in Hz and a size by beat."""
    rng, time_s = np.random.default_rng(0), np.arange(100 * duration_s) / 100
    chest = np.sin(1.5 * time_s + np.sin(0.2 * time_s)) + rng.normal(0, 0.001, len(time_s))
    for delay_s, pitch_hz, sizes in sounds:
        for beat_s, size in zip(beats_s, np.broadcast_to(sizes, len(beats_s)), strict=True):
            since_s = time_s - beat_s - delay_s
            chest += size * np.sin(2 * np.pi * pitch_hz * since_s) * np.exp(-((since_s / 0.04) ** 2))
    return chest


@pytest.mark.parametrize("pitch_hz", [14.5, 17])
def test_a_second_sound_as_loud_as_the_first_near_mid_cycle_does_not_double_the_rate(pitch_hz):
    beats_s = np.cumsum(np.random.default_rng(0).normal(60 / 84, 0.025, 170))
    summaries, _ = run_pipeline(
        chest_with_beats(beats_s, [(0.1, 14, 0.02), (0.43, pitch_hz, 0.02)]), 100, 2.4
    )
    assert [summary.hr_bpm for summary in summaries[3:]] == [pytest.approx(84, abs=2)] * 9
    assert summaries[-1].sdnn_ms == pytest.approx(25, abs=3)


def test_an_irregular_rhythm_whose_early_beats_are_faint_is_counted_whole_or_not_at_all():
    lengths_s = np.random.default_rng(0).uniform(0.4, 1.1, 170)
    beats_s = np.cumsum(lengths_s)
    chest = chest_with_beats(beats_s, [(0.1, 14, np.where(lengths_s < 0.55, 0.003, 0.02))])
    rates = [
        (summary.end_s, summary.hr_bpm) for summary in run_pipeline(chest, 100, 2.4)[0] if summary.hr_bpm
    ]
    for end_s, bpm in rates:
        assert bpm == pytest.approx(
            60 / np.diff(beats_s[(beats_s > end_s - 30) & (beats_s < end_s)]).mean(), abs=7
        )


def test_where_no_beat_can_be_timed_the_rate_comes_from_the_rhythm_and_there_is_no_hrv():
    rng, time_s = np.random.default_rng(0), np.arange(12_000) / 100
    cycles = 1.25 * time_s + 0.15 * np.sin(1.5 * time_s)
    # Each beat only makes a tremor swell: it has no shape of its own.
    tremor = 0.004 * rng.normal(size=len(time_s)) * (1 + 0.9 * np.cos(2 * np.pi * cycles))
    summaries, _ = run_pipeline(np.sin(0.75 * time_s + np.sin(0.2 * time_s)) ** 4 + tremor, 100, 2.4)
    given = [summary for summary in summaries[3:] if summary.hr_bpm]
    errors_bpm = np.abs([summary.hr_bpm - 75 for summary in given])
    assert len(given) >= 6 and np.median(errors_bpm) < 2 and errors_bpm.max() < 10
    assert {(summary.hr_source, summary.rmssd_ms) for summary in given} == {("rhythm", None)}


@both_carriers
def test_hrv_is_the_truths_and_its_window_grows_to_300_s(carrier_ghz):
    run = play([still(320)], carrier_ghz)
    beats_s = run.scene.beats_s()
    truth_ms, last = 1000 * np.diff(beats_s[beats_s > 20]), run.at(320)
    assert [run.at(end_s).hrv_window_s for end_s in (40, 100, 300, 320)] == [None, 100, 300, 300]
    assert last.sdnn_ms == pytest.approx(truth_ms.std(), abs=1)
    assert last.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(truth_ms) ** 2)), abs=1)
    assert last.lf_hf == pytest.approx(last.lf_ms2 / last.hf_ms2, abs=0.01)
    assert last.rsa_ms == pytest.approx(70, abs=15)
    assert last.coverage > 0.9


@both_carriers
def test_breathing_without_a_visible_heart_gives_no_heart_rate(carrier_ghz):
    run = play([still(150, Person(pulse_mm=0, vibration_mm=0))], carrier_ghz)
    assert not run.beats
    assert {(summary.hr_bpm, summary.reason) for summary in run.between(40)} == {(None, "weak_signal")}
    assert run.at(150).breath_rate_bpm == pytest.approx(14, abs=1.5)


@both_carriers
@pytest.mark.parametrize(
    "span", [moving(4), still(4, fault="gap"), still(4, fault="railed")], ids=["move", "gap", "clip"]
)
def test_damage_costs_only_the_seconds_it_touches(carrier_ghz, span):
    run = play([still(63), span, still(43)], carrier_ghz)
    assert not run.trusted_s(64, 67)
    assert np.diff(run.trusted_s(1)).max() < 4 + 4.5
    assert run.interval_errors_ms().max() < 20
    assert all(summary.hr_bpm for summary in run.between(30))
    assert run.at(110).hrv_window_s == 110


@both_carriers
def test_a_swap_of_occupants_starts_a_new_window(carrier_ghz):
    first = Person.random(5)
    second = replace(Person.random(6), heart_bpm=first.heart_bpm)
    run = play([still(70, first), moving(4, first), moving(4, second), still(72, second)], carrier_ghz)
    assert run.at(150).hrv_window_s == pytest.approx(72, abs=4)
    assert run.interval_errors_ms().mean() < 5


def test_a_short_vacancy_starts_a_new_window_even_for_a_like_beat():
    run = play([still(60), moving(6), vacant(28), moving(6), still(60)])
    assert run.at(160).hrv_window_s <= 70


def test_the_template_follows_a_slow_change_of_shape():
    time_s = np.arange(24_000) / 100
    beats_s = np.cumsum(0.85 + np.random.default_rng(0).normal(0, 0.02, 280))
    since_s = time_s - np.append(-1, beats_s)[np.searchsorted(beats_s, time_s)]
    ring_hz = np.interp(time_s, [0, 240], [7, 17])
    chest = 0.02 * np.sin(2 * np.pi * ring_hz * since_s) * np.exp(-(((since_s - 0.1) / 0.06) ** 2))
    chest += np.sin(1.5 * time_s + np.sin(0.2 * time_s)) + np.random.default_rng(1).normal(
        0, 0.002, len(time_s)
    )
    summaries, _ = run_pipeline(chest, 100, 2.4)
    assert all(summary.coverage > 0.85 for summary in summaries[3:])
    assert summaries[-1].hrv_window_s == 240


@pytest.mark.parametrize(("identity", "bpm", "carrier_ghz"), [(16, 81, 24), (39, 90, 24), (5, 110, 10.5)])
def test_four_beats_to_a_breath_are_not_halved_by_one_channel(identity, bpm, carrier_ghz):
    person = Person.random(identity, reflectors=4, distance_m=2.3)
    script = [still(120, replace(person, heart_bpm=bpm, breaths_per_min=bpm / 4))]
    run = play(script, carrier_ghz, 250, identity, channels=1)
    assert run.at(120).breath_rate_bpm == pytest.approx(bpm / 4, abs=2)
    assert not [summary for summary in run.summaries if summary.hr_bpm and summary.hr_bpm < 0.8 * bpm]


@pytest.mark.parametrize("per_min", [96, 108])
def test_a_foot_that_starts_tapping_is_not_the_pulse_of_a_new_occupant(per_min):
    person = Person(heart_bpm=65, reflectors=4)
    samples = Scene([still(60, person), moving(4, person), still(176, person)]).samples()
    time_s = np.arange(len(samples)) / 250
    turns = per_min / 60 * time_s + 0.15 * np.sin(0.31 * time_s) + 0.1 * np.sin(0.83 * time_s)
    phase = 3 * np.maximum(np.sin(2 * np.pi * turns), 0) * np.clip(time_s - 60, 0, 1)
    foot = 0.15 * samples.std(axis=0).mean() * np.column_stack([np.cos(phase), np.sin(phase)])
    summaries = run_pipeline(samples + foot, 250, 24)[0]
    rates = [summary.hr_bpm for summary in summaries if summary.hr_bpm]
    assert len(rates) >= 4 and max(rates) < 75
