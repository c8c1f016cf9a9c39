"""The installer in a scratch root: install, run, upgrade, fail an upgrade, run again and uninstall.

Run with `pytest tests/external/installer_check.py`. It needs the package index and /usr/bin/python3 with
venv and headers, and takes some minutes. As root it also covers the account and the file owners.
"""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.external.commands import copy_checkout, run
from tests.support.mosquitto import DEADLINE_S, Mosquitto, wait_until

MACHINE = ["/etc/passwd", "/etc/group", "/etc/shadow", "/etc/systemd", "/etc/udev", "/etc/sysusers.d"]
MACHINE += ["/etc/radarbeat", "/opt/radarbeat", "/var/lib/radarbeat", "/usr/local/bin"]


def listing(*places):
    paths = [path for place in map(Path, places) if place.exists() for path in (place, *place.rglob("*"))]
    return {path: path.lstat().st_mtime_ns for path in paths}


@pytest.fixture
def root():
    with tempfile.TemporaryDirectory() as folder:  # only its owner may enter tmp_path
        os.chmod(folder, 0o755)
        yield Path(folder)


def as_service(root):
    if os.geteuid() != 0:
        return {}
    user, group = re.search(r"^radarbeat:x:(\d+):(\d+)", (root / "etc/passwd").read_text(), re.M).groups()
    assert int(user) != 0
    return {"user": int(user), "group": int(group), "extra_groups": []}


def start_as_the_unit_says(root):
    unit = (root / "etc/systemd/system/radarbeat.service").read_text()
    unit = re.sub(r"(?<=[= ])/(opt|etc)/", rf"{root}/\1/", unit)
    environment = dict(re.findall(r"^Environment=(\w+)=(.*)", unit, re.M))
    environment["STATE_DIRECTORY"] = f"{root}/var/lib/radarbeat"
    command = shlex.split(re.search(r"^ExecStart=(.*)", unit, re.M)[1])
    with (root / "printed").open("w") as printed:
        return subprocess.Popen(command, cwd="/", env=environment, stdout=printed, **as_service(root))


def run_agent_until(root, condition):
    with start_as_the_unit_says(root) as agent:
        try:
            wait_until(lambda: agent.poll() is not None or condition())
        finally:
            agent.terminate()
        assert agent.wait(DEADLINE_S) == 0


def test_the_life_of_an_installation(root, tmp_path):
    machine = listing(*MACHINE)
    checkout = copy_checkout(tmp_path / "checkout")
    install = [checkout / "deploy/install.sh", "--root", root]
    current, settings = root / "opt/radarbeat/current", root / "etc/radarbeat/radarbeat.toml"
    launcher = root / "usr/local/bin/radarbeat"

    sources = listing(checkout)
    assert "built ahead of time" in run(*install, "--extras", "labjack").stdout
    assert listing(checkout) == sources
    assert (root / "etc/udev/rules.d/99-radarbeat.rules").is_file()
    assert (root / "etc/systemd/system/multi-user.target.wants/radarbeat.service").is_symlink()
    if os.geteuid() == 0:
        writable = run("find", f"{current}/", "-writable", "-prune", **as_service(root)).stdout
        assert writable.split() == [f"{current}/kernels"]

    broker = Mosquitto(tmp_path)  # not started, so that the outbox fills
    mine = f'source = "sim"\nspeed = 20\njson = true\ndevice_id = "office"\nbroker = "{broker.url}"\n'
    settings.write_text(mine)
    run_agent_until(root, lambda: (root / "printed").read_text().count("\n") >= 3)
    queued = (root / "printed").read_text().splitlines()
    doctor = run(launcher, "doctor", expect=1, **as_service(root))  # with the service's settings
    assert f"cannot reach {broker.url}" in " ".join(doctor.stdout.split())

    first = current.resolve()
    version_file = checkout / "edge/__init__.py"
    version_file.write_text(version_file.read_text() + '__version__ = "99.0"\n')
    run(*install)
    assert not first.exists() and "99.0" in run(launcher, "--version").stdout
    assert "LabJackPython" in run(current / "venv/bin/pip", "list").stdout

    second = current.resolve()
    (checkout / "algorithms/pipeline.py").write_text("raise ImportError('a broken release')\n")
    assert "a broken release" in run(*install, expect=1).stderr
    assert list(second.parent.glob("release-*")) == [second] == [current.resolve()]

    kernels = listing(current / "kernels")
    with broker, broker.subscribe("radarbeat/office/#") as heard:
        run_agent_until(root, lambda: heard.on("health") and len(heard.on("summary")) > len(queued))
    assert heard.texts("summary")[: len(queued)] == queued
    assert heard.json("health")[0]["kernels"] == "aot" and listing(current / "kernels") == kernels

    run(current / "install.sh", "--root", root, "--uninstall")
    assert not second.parent.exists() and not launcher.is_symlink()
    assert settings.read_text() == mine and any((root / "var/lib/radarbeat").iterdir())
    run(*install, "--uninstall", "--purge")
    assert not list(root.rglob("*radarbeat*"))
    assert listing(*MACHINE) == machine
