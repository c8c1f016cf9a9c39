"""Simulated days through the real agent and a real Mosquitto: `python -m tests.benchmarks.soak [DAYS]`.

The agent runs in a process of its own, so that the broker's subscriber is not in its memory.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.processes import status_mib

STEPS_PER_HOUR = 360
OUTAGE_EVERY_HOURS = 9  # each lasts one simulated hour, and as long again as the agent takes to retry


def scene(days):
    """About three hours, played again and again with new beats and noise. A lamp swings throughout."""
    from hal.simulator import Lamp, Person, Scene, holding, moving, still, vacant, walking

    spans = []
    for identity in range(1, 7):
        person = Person.random(identity)
        spans += [walking(8, person), still(500, person), moving(5, person), still(300, person)]
        spans += [
            still(2, person, fault="gap"),
            still(100, person),
            holding(10 + 10 * identity, person),
            still(200, person),
        ]
        spans += [
            still(15 * identity, person, fault="gap"),
            still(300, person),
            walking(8, person),
            vacant(290),
        ]
    return Scene(spans, repeat=True, limit_s=days * 86_400, things=[Lamp()])


def occupancy_errors_pct(summaries, days):
    """Missed people and ghosts, from 30 s after each change and away from gaps, by seventh of the run."""
    missed, ghosts = [[] for _ in range(7)], [[] for _ in range(7)]
    changed_s, last = 0, None
    for start_s, end_s, span in scene(days).spans():
        if (kind := (span.activity == "vacant", span.fault)) != last:
            changed_s, last = start_s, kind
        for step in range(int(max(start_s, changed_s + 30) // 10), int(end_s // 10) * (not span.fault)):
            errors, owed = (ghosts, False) if kind[0] else (missed, True)
            errors[7 * step // len(summaries)].append(summaries[step]["occupied"] is not owed)
    return [[100 * float(np.mean(part or [0])) for part in errors] for errors in (missed, ghosts)]


def agent_main(port, folder, days):
    """Print a line for each simulated hour."""
    from edge.agent.clock import Clock
    from edge.agent.loop import Agent
    from edge.settings import Settings
    from edge.settings.model import Broker

    class SignalClock(Clock):
        """Runs with the signal, so that hourly and daily duties come as often as in a real week."""

        ahead_s = 0.0

        def monotonic_s(self):
            return super().monotonic_s() + self.ahead_s

        def utc_s(self):
            return super().utc_s() + self.ahead_s

        def suspended_s(self):
            return 0.0

    logging.disable(logging.WARNING)
    clock, step_ms, rates = SignalClock(), [], []
    last_s = time.thread_time()

    def on_summary(summary):
        nonlocal last_s
        clock.ahead_s += 10
        now_s = time.thread_time()
        if summary["hr_bpm"] is not None:
            step_ms.append(1000 * (now_s - last_s))
            rates.append(summary["hr_bpm"])
        if (summary["seq"] + 1) % STEPS_PER_HOUR == 0:
            hour = {
                "mib": status_mib(os.getpid(), "VmRSS"),
                "step_ms": sorted(step_ms)[len(step_ms) // 2],
            }
            print(json.dumps({**hour, "rates": len(rates), "bpm": [min(rates), max(rates)]}), flush=True)
            step_ms.clear()
            rates.clear()
        last_s = time.thread_time()

    source = scene(days).source()
    settings = Settings(
        broker=Broker("127.0.0.1", port), state_dir=Path(folder), speed=0, drain_timeout_s=1e9
    )
    with Agent(source, settings, clock, on_summary) as agent:
        agent.run()


def soak(days):
    from tests.support.mosquitto import Mosquitto, wait_until

    total_hours, hours, outages = round(days * 24), [], 0
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(folder, config="max_queued_messages 0", persistent=True) as broker,
        broker.subscribe("radarbeat/+/summary", durable=True) as heard,
    ):
        program = (
            f"from tests.benchmarks.soak import agent_main; agent_main({broker.port}, {folder!r}, {days})"
        )
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        with subprocess.Popen(
            [sys.executable, "-c", program], stdout=subprocess.PIPE, env=environment
        ) as agent:
            for line in agent.stdout:
                hours.append(json.loads(line))
                if broker.process is None:
                    broker.start()
                elif len(hours) % OUTAGE_EVERY_HOURS == 2 and len(hours) < total_hours:
                    broker.stop()
                    outages += 1
        assert agent.returncode == 0
        last_seq = total_hours * STEPS_PER_HOUR - 1
        wait_until(lambda: json.loads(heard.messages[-1].text)["seq"] == last_seq, "the last summary")
        summaries = {
            summary["seq"]: summary for summary in (json.loads(message.text) for message in heard.messages)
        }

    part = max(len(hours) // 7, 1)
    missed_pct, ghost_pct = occupancy_errors_pct(summaries, days)
    return {
        "missed_pct": missed_pct,
        "ghost_pct": ghost_pct,
        "late_growth_mib": max(hour["mib"] for hour in hours)
        - max(hour["mib"] for hour in hours[: 4 * part]),
        "growth_mib": max(hour["mib"] for hour in hours) - hours[0]["mib"],
        "first_step_ms": float(np.median([hour["step_ms"] for hour in hours[:part]])),
        "last_step_ms": float(np.median([hour["step_ms"] for hour in hours[-part:]])),
        "first_rates": sum(hour["rates"] for hour in hours[:part]),
        "last_rates": sum(hour["rates"] for hour in hours[-part:]),
        "outages": outages,
        "summaries": last_seq + 1,
        "whole": list(summaries) == list(range(last_seq + 1))
        and all(summary["end_s"] == 10 * (seq + 1) for seq, summary in summaries.items()),
    }


if __name__ == "__main__":
    print(soak(float(sys.argv[1]) if len(sys.argv) > 1 else 7))
