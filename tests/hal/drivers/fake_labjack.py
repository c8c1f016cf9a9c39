"""A U3 or U6 at the USB level, under the real LabJackPython: its commands and its stream decoder run."""

import queue
import struct
from types import SimpleNamespace

import numpy as np
import pytest


class FakeLabJack:
    def __init__(self, product_id):
        self.product_id = product_id
        self.plugged = True
        self.claimed = False
        self.streaming = False
        self.is_open = False
        self.config = None
        self.analog_mask = 0
        self._packets = queue.Queue()
        self._counter = 0

    def produce(self, codes, marks=None):
        """Queue packets of 25 codes. `marks` gives a packet's (error, scans missed), or None to lose it."""
        codes = np.ravel(codes).astype(int)
        for index in range(len(codes) // 25):
            mark = (marks or {}).get(index, (0, 0))
            if mark is not None:
                part = codes[25 * index : 25 * index + 25]
                self._packets.put(struct.pack("<6xIBB25H2x", mark[1], self._counter, mark[0], *part))
            self._counter = (self._counter + 1) % 256

    def replay(self, codes, marks=None):
        self._packets = queue.Queue()
        self.produce(codes, marks)

    def unplug(self):
        self.plugged = False

    def read(self, size, stream=False):
        if not self.plugged:
            return ""
        packets = b""
        try:
            while len(packets) < size:
                packets += self._packets.get(timeout=0.001 if packets else 0.5)
        except queue.Empty:
            pass
        return packets or ""  # as the Exodriver's timeout comes through

    def command(self, command, length, *_):
        reply = [0] * length
        if command[0] in (0xA8, 0xB0):
            starting = command[0] == 0xA8
            reply[2] = {(True, True): 48, (False, False): 52}.get((starting, self.streaming), 0)
            self.streaming = starting
        elif command[3] == 0x11:
            self.config = list(command)
        elif command[3] == 0x0B:
            self.analog_mask = reply[10] = command[10] if command[6] & 4 else self.analog_mask
        return reply


def install(monkeypatch, model="u3"):
    library = pytest.importorskip("LabJackPython")
    device_class = getattr(pytest.importorskip(model), model.upper())
    fake = FakeLabJack(int(model[1]))

    def open_device(device, firstFound=True, serial=None):
        if fake.claimed or serial not in (None, 320012345):
            raise library.NullHandleException("Device access or claim error.")
        device.handle, device.isHV, fake.is_open = 1, False, True

    exodriver = SimpleNamespace(
        LJUSB_GetDevCount=lambda product_id: int(fake.plugged and product_id == fake.product_id),
        LJUSB_CloseDevice=lambda handle: setattr(fake, "is_open", False),
    )
    monkeypatch.setattr(library, "staticLib", exodriver)
    monkeypatch.setattr(device_class, "open", open_device)
    monkeypatch.setattr(device_class, "read", staticmethod(fake.read))
    monkeypatch.setattr(device_class, "_writeRead", staticmethod(fake.command))
    return fake
