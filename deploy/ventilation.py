"""Set a zone's ventilation back while its radarbeat units all say that it is empty.

An example to copy and adapt: it needs only paho-mqtt. Put your own fan's call in `drive_fan`.
"""

import argparse
import json
import re
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

# Percent of the design air flow. In any doubt the zone gets what it would get without a sensor.
SAFE_PCT = 100
BUSY_PCT = 100
QUIET_PCT = 60
SETBACK_PCT = 20
REPEAT_S = 10

Demand = tuple[int, str]  # the level, and the reason for it


def drive_fan(level_pct: int, reason: str) -> None:
    """Called on each change. Unlike the MQTT topic, this still works when the broker is lost."""
    print(f"{level_pct}% {reason}", flush=True)


class Unit:
    def __init__(self, hold_s: float, stale_s: float) -> None:
        self.hold_s, self.stale_s = hold_s, stale_s
        self.doubt("not heard yet")

    def doubt(self, reason: str) -> None:
        self.latest: Demand = (SAFE_PCT, reason)
        self.heard_s: float | None = None
        self.vacant_since_s: float | None = None

    def take_state(self, payload: bytes, now_s: float) -> None:
        try:
            summary = json.loads(payload)
            occupied = summary["occupied"] if summary["schema"] == 1 else None
        except (ValueError, TypeError, KeyError, RecursionError):
            occupied = None
        if occupied is True:
            activity = summary.get("activity")
            if type(activity) not in (int, float) or not 0 <= activity <= 1:
                activity = 1
            self.latest = (round(QUIET_PCT + (BUSY_PCT - QUIET_PCT) * activity), "occupied")
            self.vacant_since_s = None
        elif occupied is False:
            if self.vacant_since_s is None or self._is_stale(now_s):
                self.vacant_since_s = now_s
            held = now_s - self.vacant_since_s >= self.hold_s
            self.latest = (SETBACK_PCT, "vacant") if held else (QUIET_PCT, "recently vacant")
        else:
            self.doubt("unknown")
        self.heard_s = now_s

    def _is_stale(self, now_s: float) -> bool:
        return self.heard_s is not None and now_s - self.heard_s > self.stale_s

    def demand(self, now_s: float) -> Demand:
        return (SAFE_PCT, "stale") if self._is_stale(now_s) else self.latest


def control(client: Client, args: argparse.Namespace, stop: threading.Event) -> None:
    units = {name: Unit(args.hold_s, args.stale_s) for name in args.units}
    topic = f"ventilation/{args.zone}/level"
    lock = threading.Lock()

    def on_connect(client: Client, _userdata: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            print(f"the broker refused the connection: {reason}", file=sys.stderr)
            return
        doubt_all("not heard yet")
        client.subscribe(
            [(f"{args.prefix}/{name}/{leaf}", 1) for name in units for leaf in ("state", "availability")]
        )

    def on_message(_client: Client, _userdata: Any, message: MQTTMessage) -> None:
        name, leaf = message.topic.split("/")[-2:]
        with lock:
            if leaf == "state" and not message.retain:  # a retained summary could be of any age
                units[name].take_state(bytes(message.payload), time.monotonic())
            elif leaf == "availability" and message.payload != b"online":
                units[name].doubt("offline")

    def doubt_all(reason: str) -> None:
        with lock:
            for unit in units.values():
                unit.doubt(reason)

    client.on_connect, client.on_message = on_connect, on_message
    client.on_disconnect = lambda *_: doubt_all("broker lost")
    client.on_connect_fail = lambda *_: doubt_all("broker unreachable")
    # Repeated and never retained, so that an old set-back cannot outlive this program.
    client.will_set(topic, str(SAFE_PCT), qos=1)
    client.loop_start()
    applied, sent_s = None, 0.0
    try:
        while not stop.is_set():
            now_s = time.monotonic()
            with lock:
                (level_pct, reason), name = max((unit.demand(now_s), name) for name, unit in units.items())
            wanted = (level_pct, f"{name}: {reason}")
            if wanted != applied or now_s - sent_s >= REPEAT_S:
                client.publish(topic, str(level_pct))  # QoS 0 is dropped while offline, not sent late
                sent_s = now_s
            if wanted != applied:
                drive_fan(*wanted)
                applied = wanted
            time.sleep(0.1)
    finally:
        drive_fan(SAFE_PCT, "stopping")  # leaving without a disconnect makes the broker send the will


def topic_level(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+", text):
        raise argparse.ArgumentTypeError(f"{text!r} may hold only letters, digits, '_', '-' and '.'")
    return text


def create_client(args: argparse.Namespace) -> Client:
    url = urlsplit(args.broker)
    if url.scheme not in ("mqtt", "mqtts") or not url.hostname:
        raise ValueError("--broker must look like mqtt://HOST:PORT or mqtts://HOST:PORT")
    if args.ca_file and url.scheme == "mqtt":
        raise ValueError("--ca-file needs an mqtts:// broker")
    if set(args.prefix) & set("+#"):
        raise ValueError("--prefix cannot hold a wildcard")
    client = Client(CallbackAPIVersion.VERSION2)
    if args.username:
        password = args.password_file.read_text().rstrip("\r\n") if args.password_file else None
        client.username_pw_set(args.username, password)
    if url.scheme == "mqtts":
        client.tls_set(ca_certs=args.ca_file)
    client.reconnect_delay_set(1, 10)
    client.connect_async(url.hostname, url.port or (8883 if url.scheme == "mqtts" else 1883), keepalive=15)
    return client


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zone", type=topic_level, help="the level is published on ventilation/ZONE/level")
    parser.add_argument("units", type=topic_level, nargs="+", help="device ids of the units in the zone")
    parser.add_argument("--broker", default="mqtt://localhost", help="default: %(default)s")
    parser.add_argument("--prefix", default="radarbeat", help="the units' topic prefix")
    parser.add_argument("--username")
    parser.add_argument("--password-file", type=Path)
    parser.add_argument("--ca-file", help="for mqtts:// with your own certificate authority")
    parser.add_argument("--hold-s", type=float, default=600, help="vacancy before the set-back (600)")
    parser.add_argument("--stale-s", type=float, default=35, help="silence before a unit is doubted (35)")
    args = parser.parse_args()
    try:
        client = create_client(args)
    except (OSError, ValueError) as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    control(client, args, stop)


if __name__ == "__main__":
    main()
