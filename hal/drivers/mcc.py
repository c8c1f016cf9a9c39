"""`mcc:[NAME][@VOLTS]`: a Measurement Computing USB DAQ, through uldaq."""

import re
import time
from contextlib import suppress
from typing import Any

import numpy as np

from hal.drivers.common import (
    DEFAULT_DAQ_RATE_HZ,
    Device,
    checked_rate_hz,
    import_library,
    input_numbers,
    split_setting,
)
from hal.source import Block, SourceError, SourceInfo, SourceLost, SourceOptions

DEFAULT_RANGE_V = 5.0
RING_S = 10.0
# The library fills the ring before it counts what it wrote, so the oldest part cannot be trusted.
SAFE_SHARE = 0.75
POLL_S = 0.05
_REMEDIES = {
    "USB_DEV_NO_PERMISSION": "install libuldaq's udev rules and plug the device in again",
    "USB_INTERFACE_CLAIMED": "stop the radarbeat service or the other program that uses it",
    "BAD_RATE": "choose another --rate",
}


def _import_uldaq() -> Any:
    native_help = "libuldaq is not installed: build it from Measurement Computing's uldaq sources"
    return import_library("uldaq", package="uldaq", extra="mcc", native_help=native_help)


def find_devices() -> list[Device]:
    uldaq = _import_uldaq()
    found = uldaq.get_daq_device_inventory(uldaq.InterfaceType.USB)
    return [Device(f"mcc:{descriptor.unique_id}", descriptor.product_name) for descriptor in found]


class MccSource:
    def __init__(self, address: str, options: SourceOptions) -> None:
        self._wanted, range_v = split_setting(address, "the input range in volts")
        self._range_v = range_v or DEFAULT_RANGE_V
        self._options = options
        self._rate_hz = checked_rate_hz(DEFAULT_DAQ_RATE_HZ if options.rate_hz is None else options.rate_hz)
        self._device: Any = None
        self._position = 0  # in scans since the start

    def open(self) -> SourceInfo:
        self.close()
        self._uldaq = _import_uldaq()
        try:
            descriptor = self._find()
            self._device = self._uldaq.DaqDevice(descriptor)
            return self._start_scan(f"mcc:{descriptor.unique_id}", descriptor.product_name)
        except self._uldaq.ULException as error:
            self.close()
            remedy = _REMEDIES.get(error.error_code.name, "check its cable")
            raise SourceError(f"the MCC device refused ({error.error_message}): {remedy}") from error

    def read(self) -> Block:
        time.sleep(POLL_S)
        end = self._scans_done()
        safe = int(SAFE_SHARE * len(self._ring))
        start = max(self._position, end - safe)
        samples = self._ring[np.arange(start, end) % len(self._ring)][:, self._columns]
        # A lapped ring raises nothing, so look again: the scan went on while we copied.
        overwritten = min(len(samples), max(0, self._scans_done() - safe - start))
        lost, self._position = start + overwritten - self._position, end
        return Block(samples[overwritten:], lost)

    def close(self) -> None:
        device, self._device = self._device, None
        if device is None:
            return
        with suppress(self._uldaq.ULException, AttributeError):  # it may have no analog input
            device.get_ai_device().scan_stop()
        for step in (device.disconnect, device.release):
            with suppress(self._uldaq.ULException):
                step()

    def _find(self) -> Any:
        found = self._uldaq.get_daq_device_inventory(self._uldaq.InterfaceType.USB)
        for descriptor in found:
            if self._wanted.lower() in ("", descriptor.unique_id.lower(), descriptor.product_name.lower()):
                return descriptor
        if not found:
            raise SourceError("no MCC device is plugged in: check its cable")
        choices = ", ".join(f"mcc:{each.unique_id} ({each.product_name})" for each in found)
        raise SourceError(f"no MCC device is called {self._wanted!r}: choose from {choices}")

    def _start_scan(self, name: str, product: str) -> SourceInfo:
        uldaq = self._uldaq
        self._analog = self._device.get_ai_device()
        if self._analog is None or not self._analog.get_info().has_pacer():
            raise SourceError(f"the {product} has no analog input with a hardware clock: use another DAQ")
        self._device.connect()
        facts = self._analog.get_info()
        mode = uldaq.AiInputMode.SINGLE_ENDED
        if facts.get_num_chans_by_mode(mode) <= 0:
            mode = uldaq.AiInputMode.DIFFERENTIAL
        inputs = input_numbers(self._options, facts.get_num_chans_by_mode(mode), f"the {product}")
        input_range, (low_v, high_v) = self._choose_range(facts.get_ranges(mode))

        low, high = min(inputs), max(inputs)
        self._columns = [number - low for number in inputs]
        scans = int(RING_S * self._rate_hz)
        # The C library writes here until the scan stops. The array holds the buffer alive.
        buffer = uldaq.create_float_buffer(high - low + 1, scans)
        self._ring = np.frombuffer(buffer, np.float64).reshape(scans, -1)
        self._position = 0
        options, flags = uldaq.ScanOption.CONTINUOUS, uldaq.AInScanFlag.DEFAULT
        rate_hz = self._analog.a_in_scan(
            low, high, mode, input_range, scans, self._rate_hz, options, flags, buffer
        )
        step_v = (high_v - low_v) / 2 ** facts.get_resolution()
        return SourceInfo(
            name,
            checked_rate_hz(rate_hz, f"the nearest rate that the {product} can set"),
            len(inputs),
            live=True,
            carrier_ghz=self._options.carrier_ghz,
            full_scale=(low_v, high_v - step_v),
        )

    def _choose_range(self, ranges: list[Any]) -> tuple[Any, tuple[float, float]]:
        """The narrowest range that holds the voltage asked for, bipolar if possible; else the widest."""
        rails = {}
        for each in ranges:
            if match := re.fullmatch(r"(BIP|UNI)(\d*(?:PT\d+)?)VOLTS", each.name):
                volts = float(match[2].replace("PT", "."))
                rails[each] = (-volts if match[1] == "BIP" else 0.0, volts)
        if not rails:
            raise SourceError("this MCC device has no voltage input: use another DAQ")
        wide_enough = [item for item in rails.items() if item[1][1] >= self._range_v]
        if not wide_enough:
            return max(rails.items(), key=lambda item: item[1][1] - item[1][0])
        return min(wide_enough, key=lambda item: (item[1][0] == 0, item[1][1]))

    def _scans_done(self) -> int:
        try:
            status, transfer = self._analog.get_scan_status()
        except self._uldaq.ULException as error:
            raise SourceLost(f"the scan failed ({error.error_message})") from error
        if status != self._uldaq.ScanStatus.RUNNING:
            raise SourceLost("the scan stopped")
        return int(transfer.current_scan_count)  # current_total_count can end between I and Q
