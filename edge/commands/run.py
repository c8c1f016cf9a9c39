"""Read a radar and publish a summary every 10 s. With no broker set, print the summaries instead."""

import argparse
import gc
import logging
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from algorithms.results import Summary
from edge import settings as settings_module
from edge.agent.signals import StopSignals
from edge.console.errors import UsageError
from edge.mqtt.lean_import import import_paho
from edge.schemas.payload import to_json
from edge.settings import Settings

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    settings_module.add_arguments(parser, "source", "signal", "analysis", "broker", "agent", "web")


def main(args: argparse.Namespace) -> int:
    settings = settings_module.load(args)
    if settings.source is None:
        raise UsageError("no source is set; give --source, such as serial:/dev/ttyACM0, a file, or sim")
    with StopSignals() as signals:
        if settings.broker is not None:
            import_paho()
        # Imported here so that a signal during the slowest imports is already a clean stop.
        from edge.agent.loop import Agent
        from hal.registry import create_source

        source = create_source(settings.source, settings.source_options())
        with Agent(source, settings, on_summary=_printer(settings)) as agent:
            signals.on_stop = agent.stop
            gc.freeze()  # or a full collection would walk every module, in the middle of some step
            agent.run()
    return 0


def _printer(settings: Settings) -> Callable[[dict[str, Any]], None] | None:
    if settings.json:
        return lambda payload: print(to_json(payload), flush=True)
    return _print_row if settings.broker is None else None


def _print_row(payload: dict[str, Any]) -> None:
    from edge.analysis import table

    if payload["seq"] == 0:
        log.info("no broker is set, so summaries are only printed; --broker publishes them")
        print(table.HEADER)
    shown = {field.name: payload[field.name] for field in fields(Summary) if field.name in payload}
    print(table.row(Summary(**shown)), flush=True)
