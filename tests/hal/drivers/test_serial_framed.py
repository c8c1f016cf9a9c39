import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hal import BlockAfterBreak, SourceError, SourceLost, SourceOptions
from hal.drivers.frames import encode_frames
from hal.drivers.serial_framed import FramedSerialSource
from tests.hal.drivers.reading import numbered, opened, read_rows, read_samples

TRACEBACK = b'Traceback (most recent call last):\r\n  File "main.py", line 9\r\nOSError: [Errno 5] EIO\r\n'


def driver(port, **options):
    return FramedSerialSource(port.path, SourceOptions(**options))


def frames(start, count, rate_hz=250):
    return encode_frames(numbered(count, start), rate_hz, start)


def test_starting_mid_frame_noise_and_a_traceback_shift_nothing(port):
    noisy = bytearray(frames(100, 25))
    noisy[30] ^= 4
    port.send(frames(0, 100)[7:] + noisy + frames(125, 75) + TRACEBACK + frames(200, 100))
    expected = numbered(300)
    expected[100:125] = np.nan
    with opened(source := driver(port)):
        assert_array_equal(read_rows(source, 275), expected[25:])


@pytest.mark.parametrize(
    ("before", "after"),
    [(5000, 0), (2**32 - 1000, 0), (0, 2**31)],
    ids=["reboot", "reboot just before the counter wraps", "absurd jump"],
)
def test_a_counter_that_cannot_be_believed_is_a_break(port, before, after):
    port.send(frames(before, 200) + TRACEBACK + frames(after, 100))
    with opened(source := driver(port)):
        blocks = read_samples(source, 300)
    (resumed,) = [block for block in blocks if isinstance(block, BlockAfterBreak)]
    assert_array_equal(resumed.samples[0], numbered(1, after)[0])
    assert not any(block.lost_before for block in blocks)


def test_a_wrapping_counter_is_no_gap(port):
    port.send(frames(2**32 - 100, 200))
    with opened(source := driver(port)):
        blocks = read_samples(source, 200)
    assert not any(block.lost_before or isinstance(block, BlockAfterBreak) for block in blocks)


def test_a_stale_frame_from_long_ago_does_not_start_with_a_long_gap(port):
    port.send(frames(0, 25) + frames(250 * 600, 100))
    with opened(source := driver(port)):
        assert not any(block.lost_before for block in read_samples(source, 125))


def test_a_new_rate_is_passed_on(port):
    port.send(frames(0, 50) + frames(50, 50, rate_hz=500))
    with opened(source := driver(port)):
        assert [block.rate_hz for block in read_samples(source, 100) if block.rate_hz] == [500]


def test_columns_pick_a_channel(port):
    port.send(frames(0, 50))
    with opened(source := driver(port, columns=("Q",))) as info:
        assert info.channels == 1
        assert_array_equal(read_rows(source, 50), numbered(50)[:, 1:])


def test_unplugging(port):
    port.send(frames(0, 25))
    with opened(source := driver(port)):
        read_samples(source, 25)
        port.unplug()
        with pytest.raises(SourceLost, match="unplugged"):
            source.read()


def newer_frame():
    body = bytearray(frames(0, 25)[:-4])
    body[2] = 2
    return bytes(body) + zlib.crc32(body).to_bytes(4, "little")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "sent nothing"),
        (b"512,498\r\n" * 20, "use serial-text:"),
        (bytes(range(128, 256)), "baud rate"),
        (TRACEBACK, r"crashed with 'OSError: \[Errno 5\] EIO'"),
        (newer_frame(), "version 2.*upgrade"),
        (frames(0, 25, rate_hz=10), "10 Hz; it must be from 50"),
    ],
    ids=["silent", "text", "garbage", "crashed", "newer", "slow"],
)
def test_the_wrong_stream_is_named(port, impatient, data, message):
    port.write(data)
    with pytest.raises(SourceError, match=message):
        driver(port).open()


def test_a_port_that_cannot_be_opened_is_explained(port, tmp_path):
    (tmp_path / "file").touch()
    for address, message in [
        (f"{tmp_path}/absent", "there is no serial port"),
        (f"{tmp_path}/file", "not a serial port"),
        (f"{port.path}@fast", "must be a baud rate"),
        ("", "name the port"),
    ]:
        with pytest.raises(SourceError, match=message):
            FramedSerialSource(address, SourceOptions()).open()
    port.send(frames(0, 25))
    with opened(driver(port)), pytest.raises(SourceError, match="is in use"):
        driver(port).open()
