import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from edge import cli


@pytest.fixture(autouse=True)
def restored_environment(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")


def test_the_version_is_the_packages(capsys):
    assert cli.main(["--version"]) == 0
    assert capsys.readouterr().out == f"radarbeat {version('radarbeat')}\n"


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_each_command_has_help(command, capsys):
    with pytest.raises(SystemExit) as caught:
        cli.main([command, "--help"])
    assert caught.value.code == 0
    assert f"usage: radarbeat {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "choose a command"),
        ("analyse", "did you mean analyze?"),
        ("run", "no source is set"),
        ("run --source", "expected one argument"),
        ("run file.csv", "unexpected argument 'file.csv'"),
        ("run --password hunter2", "did you mean --password-file?"),
        ("run --password=hunter2", "unknown flag --password;"),
        ("run --source sim --speed fast", "--speed: 'fast' is not a number"),
        ("run --config /no/such.toml", "cannot read the settings file /no/such.toml"),
        ("run --source sim --occupancy-only --publish-beats", "exclude each other"),
        ("run --source sim --broker 127.0.0.1:9 --state-dir /dev/null", "is not a directory"),
        ("demo --speed -3", "--speed: -3 is outside"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(arguments, words, capsys):
    assert cli.main(arguments.split()) == 2
    output = capsys.readouterr()
    assert output.out == ""
    assert len(output.err.splitlines()) == 1
    assert words in output.err
    assert "hunter2" not in output.err


def test_blas_is_limited_before_numpy_is_imported():
    program = (
        "import os, sys, edge.cli; early = 'numpy' in sys.modules; edge.cli.main(['--help']); "
        "print(early, os.environ['OPENBLAS_NUM_THREADS'])"
    )
    env = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    done = subprocess.run(
        [sys.executable, "-c", program], env=env, capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "False 1"
