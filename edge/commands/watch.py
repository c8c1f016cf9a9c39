"""Show all units on a broker in a live table. In a pipe or a file, print the table every 10 s."""

import argparse
import os
import signal
import sys
import time
from datetime import datetime

from edge import settings
from edge.errors import RunError
from edge.watch.feed import Feed
from edge.watch.fleet import SUMMARY_PERIOD_S
from edge.watch.table import Layout, blocks_for, totals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--once", action="store_true", help="listen until every unit has had its turn, print a table and exit"
    )
    settings.add_arguments(parser, "broker")


def main(args: argparse.Namespace) -> int:
    with Feed(settings.load(args)) as feed:
        if args.once:
            time.sleep(SUMMARY_PERIOD_S + 1)
            if problem := feed.problem:
                raise RunError(problem)
            _print_table(feed)
        elif not _show_full_screen(feed):
            time.sleep(1)  # for the retained messages, which name the units
            while True:
                _print_table(feed)
                print(flush=True)
                time.sleep(SUMMARY_PERIOD_S)
    return 0


def _show_full_screen(feed: Feed) -> bool:
    """False, at once, where there is no terminal fit for it."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        from edge.watch import screen
    except ImportError:  # a Python without curses
        return False
    if not screen.is_available():
        return False
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the terminal is put back
    screen.show(feed, colour=not os.environ.get("NO_COLOR"))
    return True


def _print_table(feed: Feed) -> None:
    rows = feed.fleet.rows(time.monotonic())
    width = os.get_terminal_size(sys.stdout.fileno()).columns if sys.stdout.isatty() else 0
    layout = Layout(rows, width or None, blocks_for(sys.stdout.encoding))
    heading = f"{datetime.now():%Y-%m-%d %H:%M:%S}  {feed.status()}"
    print(heading, totals(rows), layout.header(), *map(layout.line, rows), sep="\n")
