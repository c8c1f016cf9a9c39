"""A program in a real terminal: a private tmux server, driven by keys and read from its screen."""

import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.mosquitto import wait_until


class Terminal:
    """When the program ends, its exit code and the terminal's echo setting are printed below it."""

    def __init__(self, command, width=100, height=20):
        if shutil.which("tmux") is None:
            pytest.skip("tmux is not installed")
        self._folder = tempfile.TemporaryDirectory()  # tmp_path can be too long for a socket's name
        report = "echo exit=$? $(stty -a | grep -o -- '-*echo ')"
        line = f"trap : INT; {shlex.join(map(str, command))}; {report}; read _"
        self._tmux("new-session", "-d", "-x", width, "-y", height, "sh", "-c", line)

    def _tmux(self, *arguments):
        command = ["tmux", "-u", "-f", "/dev/null", "-S", f"{self._folder.name}/tmux", *map(str, arguments)]
        environment = os.environ | {"LC_ALL": "C.UTF-8"}
        return subprocess.run(command, env=environment, check=True, capture_output=True).stdout.decode()

    def text(self):
        return self._tmux("capture-pane", "-p")

    def title(self):
        return self._tmux("display-message", "-p", "#{pane_title}")

    def program_pid(self):
        shell = int(self._tmux("display-message", "-p", "#{pane_pid}"))
        return int(Path(f"/proc/{shell}/task/{shell}/children").read_text())

    def press(self, *keys):
        self._tmux("send-keys", *keys)

    def resize(self, width, height):
        self._tmux("resize-window", "-x", width, "-y", height)

    def wait_for(self, *shown, without=None):
        def screen():
            text = self.text()
            return all(part in text for part in shown) and not (without and without in text) and text

        return wait_until(screen, lambda: f"{shown} in\n{self.text()}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._tmux("kill-server")
        self._folder.cleanup()
