"""What the main loop leaves for the publishing thread. Posting never waits for the network."""

import socket
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

_MAX_PENDING_STATES = 16
_MAX_PENDING_BEATS = 360  # an hour


@dataclass(frozen=True)
class Reading:
    payload: str
    occupancy: str
    posted_s: float


class Board:
    """Unlike the outbox, this holds nothing of an earlier run, so it has nothing old to say."""

    def __init__(self, stale_after_s: float) -> None:
        self.beats: deque[str] = deque(maxlen=_MAX_PENDING_BEATS)
        self.health_due = threading.Event()
        self._stale_after_s = stale_after_s
        self._mutex = threading.Lock()
        self._pending: deque[Reading] = deque(maxlen=_MAX_PENDING_STATES)
        self._newest: Reading | None = None
        self.bell, self._button = socket.socketpair()  # readable when there is news
        self.bell.setblocking(False)
        self._button.setblocking(False)

    def post(self, payload: str, occupancy: str) -> None:
        with self._mutex:
            self._newest = Reading(payload, occupancy, time.monotonic())
            self._pending.append(self._newest)
        self.ring()

    def take(self, *, newest_only: bool = False) -> list[Reading]:
        """The fresh readings not yet taken, in order; or the newest, taken before or not."""
        with self._mutex:
            readings = [self._newest] if newest_only and self._newest else list(self._pending)
            self._pending.clear()
        return [reading for reading in readings if self._is_fresh(reading)]

    @property
    def is_stale(self) -> bool:
        return self._newest is None or not self._is_fresh(self._newest)

    def ring(self) -> None:
        with suppress(OSError):  # already ringing, or closed
            self._button.send(b"!")

    def silence(self) -> None:
        with suppress(BlockingIOError):
            self.bell.recv(4096)

    def close(self) -> None:
        self.bell.close()
        self._button.close()

    def _is_fresh(self, reading: Reading) -> bool:
        return time.monotonic() - reading.posted_s <= self._stale_after_s
