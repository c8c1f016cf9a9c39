import json
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.deploy import DEPLOY

UNIT = DEPLOY / "system" / "radarbeat.service"


def run_tool(*command):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, capture_output=True, text=True)


def test_shellcheck_passes():
    scripts = [*DEPLOY.glob("*.sh"), *(DEPLOY.parent / "tests" / "external").glob("*.sh")]
    done = run_tool("shellcheck", "--external-sources", "--source-path=SCRIPTDIR", *scripts)
    assert (done.returncode, done.stdout) == (0, "")


def test_systemd_verifies_the_unit(tmp_path):
    program = tmp_path / "current" / "venv" / "bin" / "radarbeat"  # verify wants it to exist
    program.parent.mkdir(parents=True)
    program.touch(0o755)
    (tmp_path / UNIT.name).write_text(UNIT.read_text().replace("/opt/radarbeat", str(tmp_path)))
    done = run_tool("systemd-analyze", "verify", tmp_path / UNIT.name)
    # A misspelt key is only a warning, and other units on this machine may have warnings of their own.
    assert done.returncode == 0 and UNIT.name not in done.stderr, done.stderr


def test_systemd_rates_the_unit_as_hardened():
    done = run_tool("systemd-analyze", "security", "--offline=true", "--threshold=20", "--json=short", UNIT)
    assert done.returncode == 0, [item["name"] for item in json.loads(done.stdout) if not item["set"]]


def test_the_dashboard_is_yaml_with_built_in_cards():
    views = yaml.safe_load((DEPLOY / "home-assistant-dashboard.yaml").read_text())["views"]
    kinds = {card["type"] for view in views for card in view["cards"]}
    assert kinds == {"entities", "glance", "history-graph", "markdown"}


def test_a_release_is_tried_on_the_units_settings(tmp_path):
    script = DEPLOY / "system" / "try_release.py"
    assert "Kernels: " in run_tool(sys.executable, script, DEPLOY / "radarbeat.toml").stdout
    (tmp_path / "newer.toml").write_text("version = 99\n")
    done = run_tool(sys.executable, script, tmp_path / "newer.toml")
    assert done.returncode == 1 and "version 99" in done.stderr
