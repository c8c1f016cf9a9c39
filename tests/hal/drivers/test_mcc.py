import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hal import SourceError, SourceLost, SourceOptions
from hal.drivers.mcc import MccSource, find_devices
from tests.hal.drivers import fake_uldaq
from tests.hal.drivers.reading import numbered, opened, with_gaps


@pytest.fixture
def daq(monkeypatch):
    daq = fake_uldaq.install(monkeypatch)
    yield daq
    assert (daq.handles, daq.scan) == (0, None)


def driver(address="", **options):
    return MccSource(address, SourceOptions(**{"rate_hz": 100, **options}))


def test_the_ring_is_followed_round_and_a_half_scan_waits(daq):
    values = numbered(2500).ravel()
    with opened(source := driver()):
        blocks = []
        for start in range(0, len(values), 1001):
            daq.produce(values[start : start + 1001])
            blocks.append(source.read())
    assert_array_equal(with_gaps(blocks), numbered(2500))


@pytest.mark.parametrize(("before", "during"), [(2400, 0), (600, 900)], ids=["before the copy", "during it"])
def test_a_lapped_ring_is_a_gap(daq, before, during):
    with opened(source := driver()):
        daq.produce(numbered(before))
        arrivals = iter([[], numbered(during, before)])
        daq.on_status = lambda: daq.produce(next(arrivals, []))
        rows = with_gaps([source.read(), source.read()])
    kept = ~np.isnan(rows[:, 0])
    assert len(rows) == before + during and kept.sum() == 750
    assert_array_equal(rows[kept], numbered(len(rows))[kept])


def test_the_rate_really_set_is_reported(daq):
    daq.rate_factor = 1.0016
    with opened(driver(rate_hz=None)) as info:
        assert info.rate_hz == pytest.approx(1001.6)


@pytest.mark.parametrize(("address", "volts"), [("", 5), ("01d97cfa@1.5", 2), ("USB-1608FS-Plus@99", 10)])
def test_the_range(daq, address, volts):
    with opened(driver(address)) as info:
        assert daq.scan == (0, 1, "SINGLE_ENDED", f"BIP{volts}VOLTS")
        assert info.full_scale == pytest.approx((-volts, volts * 32767 / 32768))


def test_inputs_apart_and_a_differential_device(daq):
    daq.single_ended_inputs = 0
    with opened(source := driver(columns=("3", "1"))):
        assert daq.scan[:3] == (1, 3, "DIFFERENTIAL")
        daq.produce([10, 20, 30])
        assert source.read().samples.tolist() == [[30, 10]]


@pytest.mark.parametrize("code", [fake_uldaq.DEAD_DEV, fake_uldaq.OVERRUN])
def test_a_failed_scan_is_a_lost_device_and_still_closes(daq, code):
    with opened(source := driver()):
        daq.scan_error = code
        with pytest.raises(SourceLost, match=f"error {code}"):
            source.read()


def test_refusals(daq):
    assert [device.spec for device in find_devices()] == ["mcc:01D97CFA"]
    with pytest.raises(SourceError, match="choose from mcc:01D97CFA"):
        driver("other").open()
    with pytest.raises(SourceError, match="from 0 to 7"), opened(driver(columns=("0", "8"))):
        pass
    daq.connect_error = fake_uldaq.NO_PERMISSION
    with pytest.raises(SourceError, match="udev rules"):
        driver().open()
    daq.plugged = False
    with pytest.raises(SourceError, match="no MCC device is plugged in"):
        driver().open()
