"""A quick part of the bench, held to the bench's own targets."""

import pytest

from tests.benchmarks import bench, limits

pytestmark = [pytest.mark.shared, pytest.mark.usefixtures("shared_dir")]


@pytest.mark.parametrize(
    "pattern", ["[sv]*-0[3-5]-2g4", "[sv]*-0[3-5]-24g", "scene-*", "nobody-*", "irregular-0[14]-*"]
)
def test_every_target_holds(pattern):
    ((group, figures),) = bench.score(pattern).items()
    short = {
        name: figures[name]
        for name, (way, bound) in bench.scorer().TARGETS[group].items()
        if not (figures[name] >= bound if way == ">" else figures[name] <= bound)
    }
    assert not short


@pytest.mark.parametrize("change", ["Noise up 6 dB", "Sampled at 50 Hz"])
def test_a_second_sound_midway_between_beats_does_not_double_the_rate(change):
    figures = bench.pool_figures([limits.observe(change, "variable-04-2g4")])["rest-2g4"]
    assert figures["hr_gross"] == 0
    assert figures["hr_cover"] == 100
