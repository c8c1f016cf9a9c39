"""The XM125 as a user meets it: in `doctor`, and as a record that reaches a subscriber."""

import json
import re
import subprocess
from types import SimpleNamespace

import pytest

from edge.cli import main
from hal.drivers import acconeer
from tests.deploy import DEPLOY
from tests.hal.drivers import fake_xm125
from tests.hal.ranges.room import body, empty, spread
from tests.support.mosquitto import DEADLINE_S, Mosquitto
from tests.support.serial_port import FakeSerialPort


@pytest.fixture
def doctor(capsys, tmp_path, monkeypatch):
    def doctor(about=lambda number, config: {}):
        fake_xm125.hasten(monkeypatch)
        with FakeSerialPort(tmp_path) as port:
            fake_xm125.FakeXm125(port, empty(120) + spread(body(120, 1), 1.02), about)
            main(["doctor", "--json", "--source", f"acconeer:{port.path}"])
        return {finding["topic"]: finding for finding in json.loads(capsys.readouterr().out)["findings"]}

    return doctor


def test_doctor_finds_nothing_to_mend_in_a_sound_board(doctor):
    found = doctor()
    assert "carrier" not in found
    assert {found[topic]["level"] for topic in ("source", "gaps", "level", "clipping", "arc")} == {"ok"}


@pytest.mark.parametrize(
    ("about", "topic", "advice"),
    [
        (lambda number, _: {"data_saturated": number > 100}, "clipping", "saturated"),
        (lambda number, _: {"periods": 1 + (number % 20 == 0)}, "gaps", "--span-m"),
    ],
)
def test_doctors_advice_fits_a_board_with_no_amplifier(doctor, about, topic, advice):
    found = doctor(about)
    assert found[topic]["level"] in ("warn", "fail") and advice in found[topic]["remedy"]
    assert not re.search("amplifier|regulator", json.dumps(found))


def test_doctor_and_the_udev_rule_know_the_same_boards(monkeypatch, capsys):
    rules = (DEPLOY / "system" / "99-radarbeat.rules").read_text()
    named = re.findall(r'Vendor}=="(\w+)", ATTRS{idProduct}=="(\w+)".*radarbeat-xm125', rules)
    ports = [
        (f"port-{vendor}", SimpleNamespace(vid=int(vendor, 16), pid=int(product, 16), description="a port"))
        for vendor, product in [*named, ("2e8a", "0005")]
    ]
    monkeypatch.setattr(acconeer.serial_port, "usb_ports", lambda: ports)
    main(["doctor", "--json"])
    assert re.findall(r"--source acconeer:port-(\w+)", capsys.readouterr().out) == ["1a86", "10c4"]


@pytest.fixture
def last_heard(shared_dir, tmp_path):
    """The last summary of a real record, as `mosquitto_sub` hears it."""
    record = shared_dir / "recordings" / "a121-breathing-sitting.h5"
    with Mosquitto(tmp_path) as broker:
        # A lasting session, so that the broker keeps for it what the agent sends in between.
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-c", "-i", "listener"]
        listen += ["-q", "1", "-t", "radarbeat/+/summary"]
        subprocess.run([*listen, "-E"], check=True, timeout=DEADLINE_S)
        flags = ["--source", str(record), "--broker", broker.url, "--state-dir", str(tmp_path / "state")]
        assert main(["run", *flags, "--speed", "0"]) == 0
        lines = subprocess.check_output([*listen, "-C", "3"], timeout=DEADLINE_S).splitlines()
    return json.loads(lines[-1])


@pytest.mark.broker
@pytest.mark.shared
def test_a_real_record_reaches_mosquitto_sub_as_occupied_with_no_wrong_breathing_rate(last_heard):
    assert (last_heard["end_s"], last_heard["occupied"]) == (30, True)
    assert last_heard["breath_rate_bpm"] in (None, pytest.approx(17.5, abs=3))


@pytest.mark.broker
@pytest.mark.shared
@pytest.mark.xfail(reason="its first 10 s show no clear breath", raises=AssertionError, strict=True)
def test_that_record_has_a_breathing_rate_by_30_s(last_heard):
    assert last_heard["breath_rate_bpm"] is not None
