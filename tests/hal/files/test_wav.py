import struct
import subprocess
import sys
import wave

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile

from hal.source import SourceError
from tests.hal.files.reading import arc, read

SAMPLES = arc(1000)


@pytest.fixture
def path(tmp_path):
    wavfile.write(tmp_path / "a.wav", 100, SAMPLES.astype(np.float32))
    return tmp_path / "a.wav"


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_integers_become_fractions_of_full_scale(path, width):
    scale = 2 ** (8 * width - 1)
    counts = np.rint(SAMPLES * scale).astype(np.int64)
    counts[0] = -scale, scale - 1
    stored = (counts + (128 if width == 1 else 0)).astype("<i8").view(np.uint8).reshape(-1, 8)[:, :width]
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 100, 0, "NONE", ""))
        file.writeframes(stored.tobytes())
    reading = read(path)
    np.testing.assert_array_equal(reading.samples, counts / scale)
    assert reading.info.full_scale == tuple(reading.samples[0])
    assert (reading.info.rate_hz, reading.info.duration_s) == (100, 10)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_are_kept_and_infinities_are_lost_samples(path, dtype):
    samples = SAMPLES.astype(dtype)
    samples[5, 1] = np.inf
    wavfile.write(path, 100, samples)
    reading = read(path)
    np.testing.assert_array_equal(reading.samples, np.delete(samples, 5, axis=0))
    assert (reading.lost, reading.info.full_scale) == (1, None)


def test_extensible_format_with_other_chunks_around_the_samples(path):
    data = np.array([[1 << 8, -1 << 31]] * 50, "<i4").tobytes()
    fmt = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 250, 2000, 8, 32, 22, 24, 3, 1)
    body = b"WAVEbext\3\0\0\0abc\0fmt (\0\0\0" + fmt + b"data" + struct.pack("<I", len(data)) + data
    path.write_bytes(b"RIFF\0\0\0\0" + body + b"LIST\x10\0\0\0" + bytes(16))
    reading = read(path)
    assert reading.samples.tolist() == [[2**-23, -1]] * 50
    assert reading.info.full_scale == (-1, 1 - 2**-23)


def test_channels_are_chosen(path):
    wavfile.write(path, 100, np.hstack((SAMPLES, 2 * SAMPLES)))
    with pytest.raises(SourceError, match=r"4 channels.*--columns"):
        read(path)
    with pytest.raises(SourceError, match="channels 0 to 3"):
        read(path, columns=("0", "4"))
    np.testing.assert_array_equal(read(path, columns=("3", "0")).samples, SAMPLES[:, ::-1] * (2, 1))
    np.testing.assert_array_equal(read(path, columns=("Q",)).samples, SAMPLES[:, 1:])


def test_a_given_rate_wins_with_a_warning(path, caplog):
    assert read(path, rate_hz=128).info.rate_hz == 128
    assert "the file says 100 Hz" in caplog.text


def test_a_cut_off_file_gives_its_whole_frames(path, caplog):
    path.write_bytes(path.read_bytes()[:-803])
    assert len(read(path).samples) == 899
    assert "cut off" in caplog.text


@pytest.mark.parametrize("size", [0, 800, 0xFFFFFFFF])
def test_a_header_that_was_never_finished(path, size):
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"data") + 4, size)
    path.write_bytes(data)
    assert len(read(path).samples) == 1000


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), max_size=4), st.integers(0, 200))
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, damage, length):
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    wavfile.write(path, 100, SAMPLES.astype(np.float32))
    data = bytearray(path.read_bytes())
    for offset, value in damage:
        data[offset] = value
    path.write_bytes(data[:length])
    try:
        assert len(read(path).samples) <= length
    except SourceError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"fLaC....", "convert it to WAV"),
        (b"\x1f\x8b\x08", "gunzip"),
        (b"\x80\x04K\x01.", "pickle"),
    ],
)
def test_other_formats_are_named(path, content, message):
    path.write_bytes(content)
    with pytest.raises(SourceError, match=message):
        read(path)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(SourceError, match=r"nothing\.wav: No such file"):
        read(tmp_path / "nothing.wav")
    with pytest.raises(SourceError, match="is a folder"):
        read(tmp_path)


def test_wav_and_text_need_no_scipy(path):
    text = path.with_suffix(".csv")
    np.savetxt(text, np.column_stack((np.arange(1000) / 100, SAMPLES)))
    code = (
        "import sys; from hal.files import file_source; from hal.source import SourceOptions\n"
        "for name in sys.argv[1:]:\n"
        "    source = file_source(name, SourceOptions()); source.open(); list(iter(source.read, None))\n"
        "assert not {'scipy', 'numpy.ma'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, path, text], check=True)
