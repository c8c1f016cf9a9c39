"""Turns a LabJack's stream packets into whole scans, with each overflow as a gap where it happened."""

import struct
from typing import Any

import numpy as np

from hal.source import Block, SourceLost

PACKET_SAMPLES = 25
_PACKET = struct.Struct(f"<6xIBB{PACKET_SAMPLES}H2x")  # scans missed, packet counter, error, samples
_OVERFLOWING, _RECOVERED = 59, 60
_DUMMY = 0xFFFF


class StreamDecoder:
    def __init__(self, device: Any, inputs: list[int]) -> None:
        self._device = device
        self._keys = [f"AIN{number}" for number in inputs]
        # A packet ends between I and Q every other time, so its last sample waits here for the next.
        self._codes: list[int] = []
        self._volts: list[list[float]] = [[] for _ in inputs]
        self._next_packet: int | None = None
        self._missed: int | None = None  # scans lost at the dummy scan that is still to come
        self._lost = 0

    def rails_v(self, top_code: int) -> tuple[float, float]:
        """By the device's own calibration. Call it before streamStart(), which resets the decoder."""
        self._device.streamPacketOffset = 0
        low, high = (
            self._device.processStreamData(_PACKET.pack(0, 0, 0, *[code] * PACKET_SAMPLES))
            for code in (0, top_code)
        )
        return max(low[key][0] for key in self._keys), min(high[key][0] for key in self._keys)

    def feed(self, packets: bytes) -> list[Block]:
        if len(packets) % _PACKET.size:
            raise SourceLost("the LabJack sent part of a packet")
        runs: list[tuple[int, list[list[float]]]] = []
        for start in range(0, len(packets), _PACKET.size):
            self._take(packets[start : start + _PACKET.size])
            while len(self._codes) >= len(self._keys):
                codes = [self._codes.pop(0) for _ in self._keys]
                scan = [channel.pop(0) for channel in self._volts]
                if self._missed is not None and all(code == _DUMMY for code in codes):
                    # The dummy scan marks the place, and is itself one of the scans missed.
                    self._lost, self._missed = self._lost + max(1, self._missed), None
                    continue
                if self._lost or not runs:
                    runs.append((self._lost, []))
                runs[-1][1].append(scan)
                self._lost = 0
        return [Block(np.array(scans), lost) for lost, scans in runs]

    def _take(self, packet: bytes) -> None:
        missed, counter, error, *codes = _PACKET.unpack(packet)
        if self._next_packet not in (None, counter):
            raise SourceLost("a packet from the LabJack went missing, which would swap I and Q")
        self._next_packet = (counter + 1) % 256
        if error == _RECOVERED:
            self._missed = (self._missed or 0) + missed
        elif error not in (0, _OVERFLOWING):
            raise SourceLost(f"the LabJack reported stream error {error}: try a lower --rate")
        decoded = self._device.processStreamData(packet)
        self._codes += codes
        for channel, key in zip(self._volts, self._keys, strict=True):
            channel += decoded[key]
