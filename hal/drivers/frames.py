"""The framed serial ADC's wire format, as docs/hardware.md describes it: an encoder and a parser."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

SYNC = b"\xa5\x5a"
VERSION = 1
MAX_SAMPLES = 255
COUNTER_MODULUS = 1 << 32
FULL_SCALE = (-32768.0, 32767.0)
# sync, version, channels, samples, reserved, rate in mHz, counter
_HEADER = struct.Struct("<2sBBBBII")
_CRC = struct.Struct("<I")


@dataclass(frozen=True)
class Frame:
    rate_hz: float
    counter: int  # of the first sample
    samples: NDArray[np.int16]  # (n, channels)


def encode_frames(samples: ArrayLike, rate_hz: float, counter: int = 0, *, per_frame: int = 25) -> bytes:
    """Frames for whole numbers in the int16 range, of shape (n,), (n, 1) or (n, 2)."""
    values = np.asarray(samples)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] not in (1, 2):
        raise ValueError(f"samples must have one or two channels, not shape {values.shape}")
    if not np.all((values >= FULL_SCALE[0]) & (values <= FULL_SCALE[1]) & (values == np.round(values))):
        raise ValueError("samples must be whole numbers from -32768 to 32767")
    if not 1 <= per_frame <= MAX_SAMPLES:
        raise ValueError(f"a frame holds 1 to {MAX_SAMPLES} samples, not {per_frame}")
    stream = bytearray()
    for start in range(0, len(values), per_frame):
        part = values[start : start + per_frame].astype("<i2")
        first = (counter + start) % COUNTER_MODULUS
        header = _HEADER.pack(SYNC, VERSION, part.shape[1], len(part), 0, round(rate_hz * 1000), first)
        body = header + part.tobytes()
        stream += body + _CRC.pack(zlib.crc32(body))
    return bytes(stream)


class FrameParser:
    """Finds the intact frames in a byte stream, however it is cut and whatever lies between them."""

    def __init__(self) -> None:
        self.pending = b""  # never as long as the longest frame
        self.other_version: int | None = None  # of an intact frame that this parser cannot read

    def feed(self, data: bytes) -> list[Frame]:
        stream = self.pending + data
        frames = []
        unfinished: int | None = None
        position = 0
        while (start := stream.find(SYNC, position)) >= 0:
            end = _frame_end(stream, start)
            position = start + 1
            if end > len(stream):
                # Keep looking, so that a false sync word or a damaged length holds nothing up.
                unfinished = start if unfinished is None else unfinished
            elif end > start and _crc_holds(stream[start:end]):
                position, unfinished = end, None
                if stream[start + 2] == VERSION:
                    frames.append(_decode(stream[start:end]))
                else:
                    self.other_version = stream[start + 2]
        if unfinished is None:
            unfinished = max(position, len(stream) - 1)  # the last byte may begin a sync word
        self.pending = stream[unfinished:]
        return frames


def _frame_end(stream: bytes, start: int) -> int:
    """Where the frame at `start` would end; `start` itself if no frame can begin there."""
    if len(stream) < start + _HEADER.size:
        return start + _HEADER.size
    channels, count = stream[start + 3], stream[start + 4]
    if channels not in (1, 2) or count == 0:
        return start
    return start + _HEADER.size + 2 * channels * count + _CRC.size


def _crc_holds(frame: bytes) -> bool:
    return _CRC.pack(zlib.crc32(frame[: -_CRC.size])) == frame[-_CRC.size :]


def _decode(frame: bytes) -> Frame:
    _, _, channels, count, _, rate_mhz, counter = _HEADER.unpack_from(frame)
    samples = np.frombuffer(frame, "<i2", channels * count, _HEADER.size)
    return Frame(rate_mhz / 1000, counter, samples.reshape(count, channels))
