"""Real radar files, through the real command. None has a reference sensor; the expectations are
model-labelled from plots."""

import itertools
import json
import statistics

import pytest

from algorithms.results import VITAL_FIELDS
from edge.cli import main

pytestmark = pytest.mark.shared
LAB_FLAGS = "--variable data2file --columns 0,1 --rate 128 --carrier-ghz 2.4"


@pytest.fixture
def analyze(shared_dir, capsys):
    def run(name, flags):
        assert main(["analyze", str(shared_dir / "recordings" / name), "--json", *flags.split()]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def known(summaries, field):
    return [summary[field] for summary in summaries if summary[field] is not None]


def assert_occupied(summaries):
    assert all(summary["occupied"] for summary in summaries[2:])
    assert "vacant" not in known(summaries, "state")


def test_breathing_with_the_heart_under_the_noise(analyze):
    summaries = analyze("lab-iq-15min.mat", LAB_FLAGS)
    assert len(summaries) == 90
    assert_occupied(summaries)
    assert statistics.median(known(summaries, "breath_rate_bpm")) == pytest.approx(16, abs=1)
    assert "moving" in known(summaries[53:55], "state")
    # There is no reference. Null is right, and a rate that jumps is wrong.
    rates = known(summaries, "hr_bpm")
    assert all(abs(later - earlier) < 8 for earlier, later in itertools.pairwise(rates))
    assert max(rates, default=0) - min(rates, default=0) < 15


def test_a_real_sitter_is_seldom_moving(analyze):
    assert known(analyze("lab-iq-15min.mat", LAB_FLAGS), "state").count("moving") <= 6


def test_the_heart_shows_in_a_breath_hold(analyze):
    summaries = analyze("hb100-breath-hold.csv", "--carrier-ghz 10.525")
    assert_occupied(summaries)
    assert known(summaries, "hr_bpm") == [pytest.approx(80, abs=5)] * 2


@pytest.mark.parametrize(("name", "count"), [("hb100-mains-hum.csv", 12), ("hb100-torn-line.csv", 6)])
def test_breathing_under_hum(analyze, name, count):
    summaries = analyze(name, "--carrier-ghz 10.525")
    assert len(summaries) == count
    assert_occupied(summaries)


def test_noise_is_nobody(analyze):
    summaries = analyze("hb100-noise.csv", "--carrier-ghz 10.525")
    assert set(known(summaries, "occupied")) == {False}
    assert not any(known(summaries, field) for field in VITAL_FIELDS)


@pytest.mark.parametrize("carrier_ghz", [2.4, 24])
def test_one_channel_with_much_movement(analyze, carrier_ghz):
    summaries = analyze("daq-one-channel.csv", f"--rate 100 --carrier-ghz {carrier_ghz}")
    assert_occupied(summaries)
    assert "moving" in known(summaries, "state")
