"""What the checks of an installed radarbeat share."""

import os
import shutil
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def run(*command, expect=0, **options):
    """Run a command away from the checkout, with nothing in its environment that leads back there."""
    clean = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "RADARBEAT_"))
    }
    environment = clean | options.pop("env", {})
    done = subprocess.run(
        command, cwd="/", env=environment, capture_output=True, text=True, timeout=1800, **options
    )
    assert done.returncode == expect, f"{command}\n{done.stdout}{done.stderr}"
    return done


def copy_checkout(target):
    """The tracked files as they are now, so that a stale build folder cannot supply a missing one."""
    for name in run("git", "-C", CHECKOUT, "ls-files", "-z").stdout.split("\0"):
        if (CHECKOUT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, target / name)
    return target
