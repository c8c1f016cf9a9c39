"""The `time` field and pacing, on a simulated clock."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from edge.agent.clock import Clock, Timestamps
from edge.agent.loop import Agent
from edge.settings import Settings
from hal.simulator import FrontEnd, Scene, vacant
from hal.source import SourceInfo

EPOCH_S = 1_800_000_000
LIVE = SourceInfo("radar", 250, 2, live=True)


class FakeClock(Clock):
    now_s = offset_s = asleep_s = 0.0

    def monotonic_s(self):
        return self.now_s

    def utc_s(self):
        return EPOCH_S + self.now_s + self.offset_s + self.asleep_s

    def suspended_s(self):
        return self.asleep_s

    def wait(self, stop, duration_s):
        self.now_s += duration_s


@pytest.mark.parametrize("drift", [-0.002, 0.002])
def test_a_live_time_follows_the_host_through_a_day_of_drift(drift):
    clock = FakeClock()
    stamps = Timestamps(LIVE, clock)
    for signal_s in range(10, 86_401, 10):
        clock.now_s = signal_s * (1 + drift)
        stamps.follow(signal_s)
    assert stamps.at(86_400).timestamp() == pytest.approx(clock.utc_s(), abs=0.05)


def test_samples_that_waited_in_a_buffer_keep_their_time():
    clock = FakeClock()
    stamps = Timestamps(LIVE, clock)
    clock.now_s = 30
    stamps.follow(10)
    assert stamps.at(10).timestamp() == pytest.approx(EPOCH_S + 10, abs=1)


def test_a_step_is_reported_once_and_sleep_is_not_a_step():
    clock = FakeClock()
    stamps = Timestamps(LIVE, clock)
    clock.offset_s = -500
    assert [stamps.take_step_s(), stamps.take_step_s()] == [-500, 0]
    clock.asleep_s = 3000
    assert stamps.take_step_s() == 0
    assert stamps.at(0).timestamp() == EPOCH_S + 2500


def test_a_recording_with_a_clock_keeps_it():
    clock = FakeClock()
    stamps = Timestamps(replace(LIVE, live=False, start_time=datetime(2020, 5, 1, tzinfo=UTC)), clock)
    clock.offset_s = 500
    assert stamps.take_step_s() == 0
    assert stamps.at(70) == datetime(2020, 5, 1, 0, 1, 10, tzinfo=UTC)


@pytest.mark.parametrize(("speed", "due_s"), [(1, [10, 20, 30]), (4, [2.5, 5, 7.5]), (0, [0, 0, 0])])
def test_speed_paces_summaries_whatever_the_block_size(kernels, speed, due_s):
    clock, emitted_s, times = FakeClock(), [], []

    def note(payload):
        emitted_s.append(clock.now_s)
        times.append(datetime.fromisoformat(payload["time"]).timestamp() - EPOCH_S)

    source = Scene([vacant(35)], FrontEnd(rate_hz=50)).source(block_s=60)
    with Agent(source, Settings(speed=speed), clock, note) as agent:
        agent.run()
    assert emitted_s == pytest.approx(due_s, abs=0.001)
    assert times == [10, 20, 30]
