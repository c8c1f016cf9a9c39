"""A quick part of each bench, held to the bench's own targets."""

import pytest

from tests.benchmarks import bench, field, limits, varied

pytestmark = [pytest.mark.shared, pytest.mark.usefixtures("shared_dir")]


LAB = ["[sv]*-0[3-5]-2g4", "[sv]*-0[3-5]-24g", "scene-*", "nobody-*", "irregular-0[14]-*"]
FIELD = [
    *("real-fmcw60-*", "real-cw61-*", "real-present-*", "real-vacant-0[1-4]"),
    *("body-0[2-4]-24g", "body-0[67]-2g4", "coupled-0[12]-*", "single-*", "desk-03-*", "pair-02-*"),
    *("fan-01-*", "visit-01-*", "sleep-02-*", "empty-*-24g"),
]


@pytest.mark.parametrize(
    ("cases", "pattern"),
    [*((bench, name) for name in LAB), *((field, name) for name in FIELD)],
    ids=[*LAB, *FIELD],
)
def test_each_target_holds(cases, pattern):
    ((group, figures),) = cases.score(pattern).items()
    short = bench.short_of(cases.scorer().TARGETS[group], figures)
    assert not short


@pytest.mark.parametrize("change", ["Noise up 6 dB", "Sampled at 50 Hz"])
def test_a_second_sound_midway_between_beats_does_not_double_the_rate(change):
    figures = bench.pool_figures([limits.observe(change, "variable-04-2g4")])["rest-2g4"]
    assert figures["hr_gross"] == 0
    assert figures["hr_cover"] > 95


def changed(name, **change):
    (figures,) = field.pool_figures([varied.observe(name, **change)]).values()
    return figures


def test_one_channel_does_not_halve_a_fast_heart_whose_beats_the_breath_makes_unlike():
    figures = changed("body-05-24g", channel=0)
    assert figures["hr_gross"] == 0 and figures.get("hrv_gross", 0) == 0 and figures["hr_cover"] > 90


@pytest.mark.parametrize(("speed", "cut_s"), [(0.88, 2), (1.15, 0)])
def test_a_lamp_whose_swing_dies_and_starts_again_does_not_breathe(speed, cut_s):
    figures = changed("empty-lamp-24g", speed=speed, cut_s=cut_s)
    assert figures["ghost_person"] == figures["ghost_vitals"] == 0


def test_a_sitter_who_breathes_once_in_five_turns_of_a_fan_is_there():
    assert changed("fan-03-24g", speed=1.15)["missed_person"] == 0


@pytest.mark.parametrize("name", ["variable-06-24g", "variable-06-2g4"])
def test_three_beats_to_a_quick_breath_are_not_taken_for_one(name):
    (figures,) = bench.pool_figures([limits.observe("Played at 170 bpm", name)]).values()
    assert figures.get("hr_gross", 0) == 0 and figures["hr_cover"] > 80
