"""Watch the real agent follow a simulated occupant, through a broker of its own on loopback."""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from edge.agent.loop import Agent
from edge.demo.broker import loopback_broker
from edge.demo.story import Story
from edge.demo.viewer import Viewer
from edge.errors import RunError, UsageError
from edge.settings import Settings
from edge.settings.options import OPTIONS

_LAST_MESSAGE_TIMEOUT_S = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed", default="20", metavar="X", help="times real time (default: 20); 0 is flat out"
    )


def main(args: argparse.Namespace) -> int:
    try:
        speed = float(str(OPTIONS["speed"].parse(args.speed)))
    except ValueError as error:
        raise UsageError(f"--speed: {error}") from None
    story = Story()
    with loopback_broker() as broker, tempfile.TemporaryDirectory(prefix="radarbeat-demo-") as state_dir:
        # No file or variable is read, so that a demo never reaches a real unit's broker or outbox.
        settings = Settings(
            broker=broker, device_id="demo", state_dir=Path(state_dir), speed=speed, home_assistant=False
        )
        pace = f"at {speed:g} times real time" if speed else "flat out"
        carrier_ghz, duration_s = story.scene.front_end.carrier_ghz, story.scene.duration_s
        print(f"{duration_s:g} s of a simulated room and {carrier_ghz:g} GHz radar, {pace}.")
        print("Rates are per minute, rmssd is in ms, and - is unknown.", flush=True)
        with Viewer(settings, story) as viewer, Agent(story.scene.source(), settings) as agent:
            _play(agent, viewer)
    viewer.show_totals()
    return 0


def _play(agent: Agent, viewer: Viewer) -> None:
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(agent.run)
        try:
            while not running.done():
                viewer.show_next(0.1)
            running.result()
        finally:
            agent.stop()
    while not viewer.offline:
        if not viewer.show_next(_LAST_MESSAGE_TIMEOUT_S):
            raise RunError("the agent's last messages did not reach the subscriber")
