"""One connection to the broker, from `online` to `offline`.

Each connection has a new paho client, driven from one thread. paho's own queue therefore never carries
anything over a reconnection, where it would arrive after newer messages.
"""

import logging
import math
import select
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from edge.mqtt import topics
from edge.mqtt.board import Board
from edge.mqtt.connection import Connection
from edge.outbox import Batch, Outbox
from edge.payload import occupancy_word

log = logging.getLogger(__name__)

UNKNOWN = occupancy_word(None)
BATCH_SIZE = 16
# Brokers drop what a slow subscriber cannot take (Mosquitto past 1000 messages), so a backlog is paced.
MAX_SUMMARIES_PER_S = 500
RETRY_REFUSED_S = 10.0
ACK_TIMEOUT_S = 60.0
HEALTH_OVERDUE_S = 65.0  # the main loop asks for it each minute of signal
_MAX_IN_FLIGHT = 20  # past this, paho would queue messages, and they could be overtaken


class ConnectionLost(Exception):
    pass


@dataclass
class Discovery:
    topic: str
    payload: str
    birth_topic: str
    not_before_s: float = 0.0


@dataclass(frozen=True)
class Unit:
    """What outlives a connection."""

    topic: Callable[[str], str]
    outbox: Outbox
    board: Board
    health: Callable[[], str]
    discovery: Discovery | None


class Session:
    def __init__(self, connection: Connection, unit: Unit) -> None:
        self.client = connection.client
        self.summaries_refused = False
        self._unit = unit
        self._window = min(connection.receive_maximum, _MAX_IN_FLIGHT)
        self._in_flight: dict[int, tuple[str, float]] = {}  # by message id: topic, and when it was sent
        self._refused_topics: set[str] = set()
        self._batch: Batch | None = None
        self._batch_refused = False
        self._next_batch_s = 0.0
        self._next_health_s = 0.0
        self._occupancy: str | None = None
        self._subscribed = False
        self._announce_due = True
        self._repeat_state = True
        self._cause = "the connection broke"
        self.client.on_publish = self._on_acknowledged
        self.client.on_message = self._on_message
        self.client.on_disconnect = self._on_disconnect
        if isinstance(sock := self.client.socket(), socket.socket):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def awaits_discovery(self) -> bool:
        return self._unit.discovery is not None and self._awaits(self._unit.discovery.topic)

    def greet(self) -> None:
        # Occupancy first: whoever sees `online` must not find the last run's retained value beside it.
        newest = self._unit.board.take(newest_only=True)
        self._set_occupancy(newest[0].occupancy if newest else UNKNOWN)
        self._publish(self._unit.topic(topics.AVAILABILITY), topics.ONLINE, qos=1, retain=True)

    def step(self, timeout_s: float = 1.0) -> None:
        """Send what is due, then wait for news from either side. Raises ConnectionLost."""
        if not self.client.want_write() and len(self._in_flight) < self._window:
            self._announce()
            self._send_live()
            self._send_backlog()
        if self._batch is None and len(self._unit.outbox) and len(self._in_flight) < self._window:
            timeout_s = min(timeout_s, max(self._next_batch_s - time.monotonic(), 0.002))
        self._exchange(timeout_s)

    def part(self, deadline_s: float, *, keep_occupancy: bool) -> None:
        """Say `offline`. If that is not acknowledged in time, no DISCONNECT goes, and the will says it."""
        self._unit.board.health_due.set()
        self._send_live()
        if not keep_occupancy:
            self._set_occupancy(UNKNOWN)
        self._publish(self._unit.topic(topics.AVAILABILITY), topics.OFFLINE, qos=1, retain=True)
        while self._in_flight and time.monotonic() < deadline_s:
            self._exchange(0.05)
        if not self._in_flight:
            self.client.disconnect()

    def _announce(self) -> None:
        discovery = self._unit.discovery
        if discovery is None or not self._announce_due or time.monotonic() < discovery.not_before_s:
            return
        if not self._subscribed:
            self._subscribed = True
            self.client.subscribe(discovery.birth_topic)
        self._announce_due = False
        self._publish(discovery.topic, discovery.payload, qos=1, retain=True)

    def _send_live(self) -> None:
        board = self._unit.board
        for reading in board.take(newest_only=self._repeat_state):
            self._set_occupancy(reading.occupancy)
            # Neither retained nor queued by the broker: a state that arrives is a current one.
            self._publish(self._unit.topic(topics.STATE), reading.payload, qos=0)
        self._repeat_state = False
        if board.is_stale:
            self._set_occupancy(UNKNOWN)
        while board.beats:
            self._publish(self._unit.topic(topics.BEATS), board.beats.popleft(), qos=0)
        if board.health_due.is_set() or time.monotonic() >= self._next_health_s:
            board.health_due.clear()
            self._next_health_s = time.monotonic() + HEALTH_OVERDUE_S
            self._publish(self._unit.topic(topics.HEALTH), self._unit.health(), qos=0)

    def _send_backlog(self) -> None:
        room = min(BATCH_SIZE, self._window - len(self._in_flight))
        if self._batch is not None or room <= 0 or time.monotonic() < self._next_batch_s:
            return
        batch = self._unit.outbox.peek(1 if self.summaries_refused else room)
        if batch.payloads:
            self._batch, self._batch_refused = batch, False
            self._next_batch_s = time.monotonic() + len(batch.payloads) / MAX_SUMMARIES_PER_S
            for payload in batch.payloads:
                self._publish(self._unit.topic(topics.SUMMARY), payload, qos=1)

    def _settle_batch(self) -> None:
        if self._batch is None or self._awaits(self._unit.topic(topics.SUMMARY)):
            return
        self.summaries_refused = self._batch_refused
        if self._batch_refused:
            self._next_batch_s = time.monotonic() + RETRY_REFUSED_S
        else:
            self._unit.outbox.remove(self._batch)
        self._batch = None

    def _set_occupancy(self, word: str) -> None:
        if word != self._occupancy:
            self._occupancy = word
            self._publish(self._unit.topic(topics.OCCUPANCY), word, qos=1, retain=True)

    def _publish(self, topic: str, payload: str, *, qos: int, retain: bool = False) -> None:
        message = self.client.publish(topic, payload, qos, retain)
        if qos:
            self._in_flight[message.mid] = (topic, time.monotonic())

    def _awaits(self, topic: str) -> bool:
        return any(sent == topic for sent, _ in self._in_flight.values())

    def _exchange(self, timeout_s: float) -> None:
        sock: Any = self.client.socket()
        if sock is None:
            raise ConnectionLost(self._cause)
        if not (hasattr(sock, "pending") and sock.pending()):  # TLS may have read ahead
            bell = self._unit.board.bell
            select.select([sock, bell], [sock] if self.client.want_write() else [], [], timeout_s)
            self._unit.board.silence()
        if hasattr(socket, "TCP_QUICKACK"):
            # Mosquitto holds a batch's later acknowledgements until TCP has confirmed the first: 40 ms.
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        status = self.client.loop(0)
        self._settle_batch()
        if status != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise ConnectionLost(self._cause)
        oldest_s = min((sent_s for _, sent_s in self._in_flight.values()), default=math.inf)
        if time.monotonic() - oldest_s > ACK_TIMEOUT_S:
            raise ConnectionLost("it has stopped acknowledging messages")

    def _on_acknowledged(
        self, client: Client, data: Any, mid: int, reason: ReasonCode, properties: Any
    ) -> None:
        if mid not in self._in_flight:
            return
        topic, _ = self._in_flight.pop(mid)
        if not reason.is_failure:
            return
        is_summary = topic == self._unit.topic(topics.SUMMARY)
        self._batch_refused |= is_summary
        if topic not in self._refused_topics:
            self._refused_topics.add(topic)
            outcome = "; they stay in the outbox" if is_summary else ""
            log.warning("the broker refuses messages on %s (%s)%s; check its ACL", topic, reason, outcome)

    def _on_message(self, client: Client, data: Any, message: MQTTMessage) -> None:
        if message.payload == b"online" and not message.retain:  # Home Assistant has just started
            self._announce_due = self._repeat_state = True
            self._unit.board.health_due.set()
            self._unit.board.ring()

    def _on_disconnect(
        self, client: Client, data: Any, flags: Any, reason: ReasonCode, properties: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server or reason == "Keep alive timeout":
            self._cause = str(reason).lower()
