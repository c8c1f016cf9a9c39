"""Measure `radarbeat watch` in tmux with many units: `python -m tests.external.watch_load [--show]`."""

import argparse
import itertools
import math
import os
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

from tests.support.mosquitto import Mosquitto
from tests.support.terminal import Terminal
from tests.support.units import state_message

UNITS = 500
KEY_PRESSES = 100


def publish_in_turn(client, period_s, stop):
    started_s = time.monotonic()
    for count in itertools.count():
        turn, unit = divmod(count, UNITS)
        if stop.wait(max(0, started_s + count * period_s / UNITS - time.monotonic())):
            return
        vitals = {"breath_rate_bpm": 11 + unit % 70 / 10, "sdnn_ms": 48, "rmssd_ms": 37, "lf_hf": 1.4}
        message = state_message(hr_bpm=60 + unit % 30 + 6 * math.sin(unit + turn / 2), activity=0.1, **vitals)
        if unit % 4 == 3:
            message = state_message("vacant", False, activity=0, reason="vacant")
        client.publish(f"radarbeat/room-{unit}/state", message)


def seconds_until_shown(terminal, text, action, *arguments):
    started_s = time.monotonic()
    action(*arguments)
    while text not in terminal.text():
        assert time.monotonic() < started_s + 30, terminal.text()
    return time.monotonic() - started_s


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(period_s, show):
    stop = threading.Event()
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(folder) as broker,
        broker.subscribe("nothing") as units,
        Terminal([sys.executable, "-m", "edge", "watch", "--broker", broker.url], 120, 40) as terminal,
    ):
        publisher = threading.Thread(target=publish_in_turn, args=(units.client, period_s, stop), daemon=True)
        publisher.start()
        terminal.wait_for(f"{UNITS} units")
        pid = terminal.program_pid()
        before_s = cpu_s(pid)
        time.sleep(10)
        cpu_share = (cpu_s(pid) - before_s) / 10
        screen = terminal.text()
        keys = [
            seconds_until_shown(terminal, f"\n{row + 2}-", terminal.press, "Down")
            for row in range(KEY_PRESSES)
        ]
        terminal.press("Home")
        messages = [
            seconds_until_shown(
                terminal, f"mark{n}", units.publish, "radarbeat/a/state", state_message(reason=f"mark{n}")
            )
            for n in range(20)
        ]
        peak_mib = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
        stop.set()
        publisher.join()
    if show:
        print(screen)
    print(
        f"{UNITS / period_s:5.0f} messages/s: key to screen {statistics.median(keys) * 1000:.0f} ms "
        f"(worst {max(keys) * 1000:.0f}), message to screen {max(messages) * 1000:.0f} ms at worst, "
        f"CPU {cpu_share:.1%}, {peak_mib:.0f} MiB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--show", action="store_true", help="also print the screen")
    show = parser.parse_args().show
    for period_s in (10, 0.5):
        measure(period_s, show)
