import pytest

from tests.support.serial_port import FakeSerialPort


@pytest.fixture
def port(tmp_path):
    with FakeSerialPort(tmp_path) as port:
        yield port


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("hal.drivers.serial_port.START_TIMEOUT_S", 0.5)
