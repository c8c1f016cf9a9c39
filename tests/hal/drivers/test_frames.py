import struct
import zlib
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.drivers.frames import SYNC, FrameParser, encode_frames

LONGEST_FRAME = 14 + 4 * 255 + 4
rows = st.lists(st.tuples(*[st.integers(-32768, 32767) | st.just(0x5AA5)] * 2), min_size=1, max_size=40)
junk = st.lists(
    st.binary(max_size=30) | st.sampled_from([SYNC, SYNC + b"\x01\x02\xff", b"\xa5", b"Traceback\r\n"]),
    max_size=4,
).map(b"".join)
cuts = st.lists(st.integers(0, 1500), max_size=20)


def parse(stream, cuts=()):
    parser = FrameParser()
    frames = []
    for start, stop in pairwise([0, *sorted(cuts), None]):
        frames += parser.feed(stream[start:stop])
        assert len(parser.pending) < LONGEST_FRAME
    return [(frame.counter, [tuple(row) for row in frame.samples.tolist()]) for frame in frames]


def frame(samples, counter):
    return encode_frames(samples, 250, counter, per_frame=255)


def test_the_example_in_the_docs():
    wire = "a55a 01 02 02 00 90d00300 e8030000 0100 feff 0300 fcff"
    body = bytes.fromhex(wire)
    assert frame([(1, -2), (3, -4)], 1000) == body + struct.pack("<I", zlib.crc32(body))


@given(st.lists(st.tuples(junk, rows), max_size=8), cuts)
def test_every_frame_is_found_whatever_lies_between_and_however_it_is_cut(parts, cuts):
    stream = b"".join(noise + frame(samples, index) for index, (noise, samples) in enumerate(parts))
    assert parse(stream, cuts) == [(index, samples) for index, (_, samples) in enumerate(parts)]


@given(st.lists(rows, min_size=3, max_size=3), st.data(), cuts)
def test_damage_costs_only_the_frame_it_touches(payloads, data, cuts):
    first, middle, last = (frame(samples, index) for index, samples in enumerate(payloads))
    at = data.draw(st.integers(1, len(middle) - 2))
    flipped = middle[:at] + bytes([middle[at] ^ data.draw(st.integers(1, 255))]) + middle[at + 1 :]
    damaged = data.draw(st.sampled_from([flipped, middle[:at], middle[at:], middle[:at] + middle[at + 1 :]]))
    assert parse(first + damaged + last, cuts) == [(0, payloads[0]), (2, payloads[2])]


def test_endless_false_headers_keep_the_buffer_bounded():
    assert parse((SYNC + b"\x01\x02\xff") * 3000, range(0, 15_000, 777)) == []


def test_one_channel_a_fractional_rate_and_a_wrapping_counter():
    frames = FrameParser().feed(encode_frames(np.arange(4), 339.125, 2**32 - 2, per_frame=2))
    assert [(f.rate_hz, f.counter, f.samples.shape) for f in frames] == [
        (339.125, 2**32 - 2, (2, 1)),
        (339.125, 0, (2, 1)),
    ]


@pytest.mark.parametrize("samples", [[0.5], [32768], [np.nan], np.zeros((2, 3))])
def test_the_encoder_refuses_what_it_would_mangle(samples):
    with pytest.raises(ValueError, match="samples must"):
        encode_frames(samples, 250)
