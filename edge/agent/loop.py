"""The agent's main loop."""

import logging
import os
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from algorithms.epoch import STEP_S
from algorithms.kernels import loader
from algorithms.results import Summary
from edge.agent.clock import Clock, Timestamps
from edge.agent.health import SignalCounts
from edge.agent.systemd import Notifier
from edge.errors import UsageError
from edge.payload import summary_payload, without_vitals
from edge.settings import Settings
from edge.stream import create_pipeline, feed
from hal.source import Block, Source

if TYPE_CHECKING:
    from edge.agent.delivery import Delivery

log = logging.getLogger(__name__)

_MAX_WAIT_S = 0.5  # between feeds of the watchdog, while pacing a file


class Agent:
    """Reads an unopened source until it ends or stop() is called.

        with Agent(source, settings) as agent:
            agent.run()

    `on_summary` gets each summary's payload, on the main loop, once it is safe in the outbox.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        clock: Clock | None = None,
        on_summary: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        if settings.occupancy_only and settings.publish_beats:
            raise UsageError("occupancy_only and publish_beats exclude each other: beats are vital signs")
        self.boot_id = os.urandom(8).hex()
        self.delivery: Delivery | None = None
        self._source = source
        self._settings = settings
        self._clock = clock or Clock()
        self._on_summary = on_summary
        self._notifier = Notifier()
        self._stop = threading.Event()
        self._seq = 0

    def __enter__(self) -> "Agent":
        """Everything that can fail on bad input happens here, before the broker hears from us."""
        with ExitStack() as resources:
            resources.callback(self._source.close)
            if self._settings.broker is not None:
                from edge.agent.delivery import Delivery

                self.delivery = Delivery(self._settings, self.boot_id, self._clock)
                resources.callback(self.delivery.close)
            self._info = self._source.open()
            self._pipeline = create_pipeline(self._info, self._settings)
            self._counts = SignalCounts(self._info.rate_hz)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._notifier.stopping()
        self._resources.close()

    def run(self) -> None:
        if self.delivery is not None:
            self.delivery.start(loader.status().mode, self._counts)
        self._timestamps = Timestamps(self._info, self._clock)
        self._started_s = self._clock.monotonic_s()
        self._notifier.ready()
        while not self._stop.is_set():
            block = self._source.read()
            if block is None:
                self._finish()
                return
            self._process(block)
            self._notifier.progress()

    def stop(self) -> None:
        """From any thread. The broker hears `offline` even if the main loop is stuck."""
        self._stop.set()
        if self.delivery is not None:
            self.delivery.request_stop()

    def _process(self, block: Block) -> None:
        summaries = feed(self._pipeline, block)
        self._timestamps.follow(self._pipeline.elapsed_s)
        self._count(block)
        for summary in summaries:
            self._pace(summary.end_s)
            if self._stop.is_set():
                return
            self._emit(summary)
            self._notifier.progress()

    def _count(self, block: Block) -> None:
        counts = self._counts
        missing = int(np.isnan(block.samples).any(axis=-1).sum())
        counts.samples += len(block.samples) - missing
        counts.lost_samples += int(block.lost_before) + missing
        counts.clipped_s = float(self._pipeline.clipped_s)
        counts.rate_hz = block.rate_hz or counts.rate_hz
        counts.measured_rate_hz = getattr(self._source, "measured_rate_hz", None)

    def _pace(self, signal_s: float) -> None:
        if self._info.live or not self._settings.speed:
            return
        due_s = self._started_s + signal_s / self._settings.speed
        while (wait_s := due_s - self._clock.monotonic_s()) > 1e-4 and not self._stop.is_set():
            self._clock.wait(self._stop, min(wait_s, _MAX_WAIT_S))
            self._notifier.progress()

    def _emit(self, summary: Summary) -> None:
        self._follow_clock()
        time = self._timestamps.at(summary.end_s)
        payload = summary_payload(summary, self._settings.device_id, self.boot_id, self._seq, time)
        self._seq += 1
        if self._settings.occupancy_only:
            payload = without_vitals(payload)
        if self.delivery is not None:
            if self._settings.publish_beats:
                self.delivery.send_beats(summary.beats, summary.end_s, time)
            self.delivery.send_summary(payload)
        if self._on_summary is not None:
            self._on_summary(payload)

    def _follow_clock(self) -> None:
        if step_s := self._timestamps.take_step_s():
            log.info(
                "the clock was stepped by %+.0f s; times follow it, and intervals are unaffected", step_s
            )
            if self.delivery is not None:
                self.delivery.correct_times(step_s)

    def _finish(self) -> None:
        elapsed_s = round(self._pipeline.elapsed_s, 3)
        if self._seq == 0 and not self._stop.is_set():
            raise UsageError(
                f"{self._info.name} is too short: {elapsed_s:.1f} s, and a summary needs {STEP_S} s"
            )
        if self.delivery is not None:
            if self._settings.publish_beats:
                self.delivery.send_beats(self._pipeline.finish(), elapsed_s, self._timestamps.at(elapsed_s))
            self.delivery.drain(self._stop, self._notifier.progress)
