from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import wavfile

from hal.files import recorder as recorder_module
from hal.files.recorder import RECORDERS, RecordingFull, WavRecorder
from hal.source import Block, SourceError, SourceInfo
from tests.hal.files.reading import arc, read

START = datetime(2025, 1, 2, 3, 4, 5, 678000, UTC)
INFO = SourceInfo("radar", 128.25, 2, True, 10.525, START, None, (0, 3.3))
SAMPLES = arc(6000)


@pytest.fixture(params=RECORDERS)
def path(request, tmp_path):
    return tmp_path / f"a{request.param}"


def record(path, blocks, info=INFO):
    with RECORDERS[path.suffix](path, info) as recorder:
        for block in blocks:
            recorder.write(block)
    return recorder


@pytest.mark.parametrize("channels", [1, 2])
def test_everything_is_read_back(path, channels):
    samples = SAMPLES[:, :channels].copy()
    samples[7] = 3.3
    blocks = [
        Block(samples[:3000], 20),
        Block(samples[3000:4000], 1),
        Block(samples[4000:], 900),
        Block(samples[:0], 300),
    ]
    recorder = record(path, blocks, replace(INFO, channels=channels))
    reading = read(path)
    info = reading.info
    assert (info.rate_hz, info.carrier_ghz, info.start_time) == (128.25, 10.525, START)
    assert info.full_scale == (0, reading.samples[7, 0])
    np.testing.assert_allclose(reading.samples, samples, rtol=1e-7)
    slots = np.arange(6000) + np.repeat([20, 21, 921], [3000, 1000, 2000])
    np.testing.assert_allclose(reading.times_s, slots / 128.25, atol=1e-6)
    assert reading.duration_s == pytest.approx(recorder.duration_s)
    assert recorder.lost_s == pytest.approx(1221 / 128.25)


@pytest.mark.parametrize("later_hz", [130.5, 250])
def test_a_change_of_rate_keeps_time(path, later_hz):
    record(path, [Block(SAMPLES[:4000]), Block(SAMPLES, 128, later_hz), Block(SAMPLES), Block(SAMPLES)])
    reading = read(path)
    true_s = np.concatenate((np.arange(4000) / 128.25, 4128 / 128.25 + np.arange(18000) / later_hz))
    assert reading.info.rate_hz == 128.25
    np.testing.assert_allclose(reading.times_s, true_s, atol=1e-6 if path.suffix == ".wav" else 0.008)


@pytest.mark.parametrize("cut", [1, 5, 10_001])
def test_a_cut_off_recording_keeps_its_beginning(path, cut):
    record(path, [Block(SAMPLES)])
    path.write_bytes(path.read_bytes()[:-cut])
    samples = read(path).samples
    assert len(samples) >= 6000 - cut / 8 - 1
    np.testing.assert_allclose(samples[:-1], SAMPLES[: len(samples) - 1], rtol=1e-7)


def test_the_disk_is_never_more_than_two_seconds_behind(path, monkeypatch):
    now_s, on_disk = 0.0, path.with_stem("after-power-cut")
    monkeypatch.setattr(recorder_module, "time", SimpleNamespace(monotonic=lambda: now_s))
    monkeypatch.setattr(recorder_module.os, "fsync", lambda _: on_disk.write_bytes(path.read_bytes()))
    with RECORDERS[path.suffix](path, replace(INFO, rate_hz=100)) as recorder:
        for block in np.split(SAMPLES[:1000], 20):
            now_s += 0.5
            recorder.write(Block(block))
            if now_s >= 2:
                assert read(on_disk).duration_s > now_s - 2


def test_blocks_that_never_reached_the_disk_are_not_samples(path):
    record(path, [Block(SAMPLES)])
    path.write_bytes(path.read_bytes() + bytes(4096))
    assert len(read(path).samples) == 6000


def test_a_newer_format_is_refused(path):
    record(path, [Block(SAMPLES)])
    path.write_bytes(
        path.read_bytes().replace(b'"version": 1', b'"version": 2').replace(b"ing: 1", b"ing: 2")
    )
    with pytest.raises(SourceError, match=r"format 2.*upgrade"):
        read(path)


@pytest.mark.filterwarnings("ignore:Chunk .non-data. not understood")
@pytest.mark.parametrize(("limit", "magic"), [(2**32 - 2, b"RIFF"), (30_000, b"RF64")])
def test_other_programs_read_the_wav_on_both_sides_of_the_size_limit(tmp_path, monkeypatch, limit, magic):
    monkeypatch.setattr(recorder_module, "RIFF_LIMIT_BYTES", limit)
    path = tmp_path / "a.wav"
    record(path, [Block(SAMPLES)])
    assert path.read_bytes()[:4] == magic
    rate, samples = wavfile.read(path)
    assert rate == 128
    np.testing.assert_array_equal(samples, SAMPLES.astype(np.float32))
    np.testing.assert_array_equal(read(path).samples, samples)


def test_too_many_changes_of_rate_end_a_wav_whole(tmp_path):
    with pytest.raises(RecordingFull), WavRecorder(tmp_path / "a.wav", INFO) as recorder:
        for count in range(2000):
            recorder.write(Block(SAMPLES[:10], 0, 200.0 + count))
    assert read(tmp_path / "a.wav").rate_changes == [200.0 + count for count in range(1, 1024)]
