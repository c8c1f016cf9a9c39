"""WAV and RF64 files, streamed. docs/files.md describes the two chunks that `record` adds."""

import json
import math
import os
import struct
from collections.abc import Generator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hal.files.table import Floats, Opened, Stated, blocks_of, log, require_known_version, settle_rate
from hal.source import Block, SourceError, SourceInfo, SourceOptions

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFFFFFF
ABOUT_CHUNK, RATES_CHUNK = b"rbmd", b"rbrt"
RATE_CHANGE = struct.Struct("<Qd")  # the first frame at the new rate, and that rate in Hz

_CHANNEL_NAMES = {"i": 0, "l": 0, "left": 0, "q": 1, "r": 1, "right": 1}
_LARGEST_HEADER_CHUNK = 1 << 20
_READ_BYTES = 1 << 16


@dataclass
class _Header:
    encoding: int = 0
    channels: int = 0
    rate_hz: float = 0
    sample_bytes: int = 0
    valid_bits: int = 0
    data_offset: int = 0
    frames: int = 0
    about: Stated | None = None
    rate_changes: dict[int, float] = field(default_factory=dict)

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes


def open_wav(path: Path, options: SourceOptions) -> Opened:
    with path.open("rb") as file:
        try:
            header = _read_header(file, str(path))
        except (struct.error, ValueError, TypeError, KeyError, OverflowError) as error:
            raise SourceError("has a damaged WAV header") from error
    about = header.about or Stated()
    columns = _choose_channels(header.channels, options.columns)
    stated_hz = about.rate_hz or float(header.rate_hz)
    rate_hz = settle_rate(str(path), options.rate_hz, stated_hz)
    changes = header.rate_changes if rate_hz == stated_hz else {}
    rates_hz = {0: rate_hz} | {
        frame: rate for frame, rate in sorted(changes.items()) if frame < header.frames
    }
    stretches = list(zip(rates_hz, [*list(rates_hz)[1:], header.frames], rates_hz.values(), strict=True))
    info = SourceInfo(
        str(path),
        rates_hz[0],
        len(columns),
        carrier_ghz=options.carrier_ghz or about.carrier_ghz,
        start_time=about.start_time,
        duration_s=sum((end - first) / rate for first, end, rate in stretches),
        full_scale=(-1.0, 1 - 2.0 ** (1 - header.valid_bits)) if header.encoding == PCM else about.full_scale,
    )
    return info, _blocks(path, header, columns, stretches)


def _read_header(file: BinaryIO, name: str) -> _Header:
    if file.read(12)[8:] != b"WAVE":
        raise SourceError("is a RIFF file but not a WAV file")
    header, long_size = _Header(), None
    while True:
        start = file.read(8)
        if len(start) < 8:
            raise SourceError("is cut off before its first sample")
        kind, size = struct.unpack("<4sI", start)
        if kind == b"data":
            break
        following = file.tell() + size + size % 2
        body = file.read(min(size, _LARGEST_HEADER_CHUNK))
        if kind == b"fmt ":
            _parse_format(body, header)
        elif kind == b"ds64":
            (long_size,) = struct.unpack_from("<Q", body, 8)
        elif kind == ABOUT_CHUNK:
            header.about = _parse_about(body)
        elif kind == RATES_CHUNK:
            changes = RATE_CHANGE.iter_unpack(body)
            header.rate_changes = {frame: rate for frame, rate in changes if 0 < rate < math.inf}
        elif kind == bytes(4):
            raise ValueError("zeros in place of a chunk")
        file.seek(following)
    if not header.frame_bytes:
        raise ValueError("no format")

    header.data_offset = file.tell()
    present = os.fstat(file.fileno()).st_size - header.data_offset
    if size == UNKNOWN_SIZE:
        size = present if long_size is None else long_size
    if size > present:
        log.warning("%s: the file is cut off; reading the part that is there", name)
        size = present
    elif size + 8 < present and header.about is None and not _chunk_follows(file, size, present):
        # `record` counts only what has reached the disk. Other recorders leave the count stale if killed.
        log.warning("%s: the header was not finished; reading to the end of the file", name)
        size = present
    header.frames = size // header.frame_bytes
    return header


def _chunk_follows(file: BinaryIO, data_bytes: int, present_bytes: int) -> bool:
    file.seek(data_bytes, os.SEEK_CUR)
    after = file.read(9)
    for start in (after[:8], after[1:]):  # not every writer pads odd data
        kind, size = struct.unpack("<4sI", start)
        if kind[:3] in (b"ID3", b"TAG") or (
            kind.strip(b" _").isalnum() and data_bytes + size < present_bytes
        ):
            return True
    return False


def _parse_format(body: bytes, header: _Header) -> None:
    header.encoding, header.channels, header.rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", body)
    header.sample_bytes, header.valid_bits = (bits + 7) // 8, bits
    if header.encoding == EXTENSIBLE:
        valid_bits, _, header.encoding = struct.unpack_from("<HIH", body, 18)
        header.valid_bits = valid_bits or bits
    if header.sample_bytes not in {PCM: (1, 2, 3, 4), FLOAT: (4, 8)}.get(header.encoding, ()):
        raise SourceError(
            f"has WAV encoding {header.encoding:#x} with {bits} bits: convert it to PCM or floating point"
        )


def _parse_about(body: bytes) -> Stated:
    about = json.loads(body)
    require_known_version(about["version"])
    carrier_ghz, start_time, rails = about["carrier_ghz"], about["start_time"], about["full_scale"]
    low, high = rails or (0, 0)
    return Stated(
        float(about["rate_hz"]),
        float(carrier_ghz) if carrier_ghz else None,
        datetime.fromisoformat(start_time).astimezone(UTC) if start_time else None,
        (float(low), float(high)) if rails else None,
    )


def _choose_channels(count: int, asked: tuple[str, ...] | None) -> list[int]:
    if not asked:
        if count > 2:
            raise SourceError(f"has {count} channels: say which are I and Q, as in --columns 0,1")
        return list(range(count))
    chosen = [int(name) if name.isdecimal() else _CHANNEL_NAMES.get(name.lower(), count) for name in asked]
    if max(chosen) >= count or len(set(chosen)) != len(chosen) or len(chosen) > 2:
        numbers = "only channel 0" if count == 1 else f"channels 0 to {count - 1}"
        raise SourceError(f"has {numbers}, so --columns {','.join(asked)} does not fit it")
    return chosen


def _blocks(
    path: Path, header: _Header, columns: list[int], stretches: list[tuple[int, int, float]]
) -> Generator[Block, None, None]:
    with path.open("rb") as file:
        file.seek(header.data_offset)
        for first, end, rate_hz in stretches:
            second = math.ceil(rate_hz)
            step = min(1 << 16, second * max(1, _READ_BYTES // (second * header.frame_bytes)))
            for frame in range(first, end, step):
                data = file.read(min(step, end - frame) * header.frame_bytes)
                samples = _decode(data[: len(data) - len(data) % header.frame_bytes], header)[:, columns]
                changed = frame == first and first > 0
                yield from blocks_of(np.ascontiguousarray(samples), rate_hz, 0, rate_hz if changed else None)


def _decode(data: bytes, header: _Header) -> Floats:
    """Integers become fractions of full scale."""
    width = header.sample_bytes
    samples: Floats
    if header.encoding == FLOAT:
        with np.errstate(invalid="ignore"):  # signalling NaNs
            samples = np.frombuffer(data, f"<f{width}").astype(np.float64)
    elif width == 1:
        samples = np.frombuffer(data, np.uint8) / 128 - 1
    elif width == 3:
        widened = np.zeros((len(data) // 3, 4), np.uint8)
        widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        samples = widened.view("<i4") / 2.0**31
    else:
        samples = np.frombuffer(data, f"<i{width}") / 2.0 ** (8 * width - 1)
    return samples.reshape(-1, header.channels)
