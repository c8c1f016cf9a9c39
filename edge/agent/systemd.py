"""Readiness and the watchdog, by systemd's notification protocol. Without systemd, nothing happens."""

import logging
import os
import socket
import time

log = logging.getLogger(__name__)


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._feed_every_s = int(watchdog_us) / 4e6 if watchdog_us.isdecimal() and ours else None
        self._next_feed_s = 0.0
        self._warned = False

    def ready(self) -> None:
        self._send("READY=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def progress(self) -> None:
        """Feed the watchdog. Only the main loop calls this, so a hang there gets the agent restarted."""
        if self._feed_every_s is not None and time.monotonic() >= self._next_feed_s:
            self._next_feed_s = time.monotonic() + self._feed_every_s
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            if not self._warned:
                self._warned = True
                log.warning("cannot notify systemd: %s", error)
