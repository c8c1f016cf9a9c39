import sys
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from hal.source import SourceError
from tests.hal.files.reading import arc, read

SAMPLES = arc(1000)
I_WAVE, Q_WAVE = SAMPLES.T
TIME_S = np.arange(1000) / 125
CONTENTS = {
    "named vectors": {
        "radar_q": Q_WAVE,
        "radar_i": I_WAVE,
        "fs_radar": 125,
        "tfm_ecg1": arc(4000)[:, 0],
        "fs_ecg": 500,
    },
    "the radar's rate among others": {
        "fs": 500,
        "Fs_Radar": 125,
        "I": I_WAVE,
        "Q": Q_WAVE,
        "resp": I_WAVE**2,
    },
    "matrix": {"data": SAMPLES, "Fs": 125.0},
    "matrix on its side": {"data": SAMPLES.T, "sample_rate": 125},
    "complex": {"x": I_WAVE + 1j * Q_WAVE, "dt": 0.008},
    "time vector": {"t": TIME_S, "data": SAMPLES},
    "time column": {"data": np.column_stack((SAMPLES, TIME_S * 1000))},
    "two vectors": {"a": I_WAVE, "b": Q_WAVE, "time_ms": TIME_S * 1000, "note": "text"},
}


def save(folder, kind, content):
    path = folder / f"a.{kind}"
    savemat(path, content) if kind == "mat" else np.savez(path, **content)
    return path


def assert_right(reading):
    np.testing.assert_array_equal(reading.samples, SAMPLES)
    assert reading.info.rate_hz == 125


@pytest.mark.parametrize("kind", ["mat", "npz"])
@pytest.mark.parametrize("name", CONTENTS)
def test_usual_contents_need_no_flags(tmp_path, kind, name):
    assert_right(read(save(tmp_path, kind, CONTENTS[name])))


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_a_choice_of_variables_is_put_to_the_user(tmp_path, kind):
    path = save(tmp_path, kind, {"first": 2 * SAMPLES, "second": SAMPLES, "fs": 125, "fc": 24.125e9})
    with pytest.raises(SourceError, match=r"'first' \(1000x2\), 'second'.*--variable"):
        read(path)
    with pytest.raises(SourceError, match="no samples called 'third'"):
        read(path, variable="third")
    assert_right(reading := read(path, variable="second"))
    assert reading.info.carrier_ghz == 24.125


def test_vectors_are_chosen_by_name(tmp_path):
    path = save(tmp_path, "mat", {"a": Q_WAVE, "b": I_WAVE, "c": arc(1000, 1)[:, 0], "d": arc(50)[:, 0]})
    assert_right(read(path, columns=("b", "a"), rate_hz=125))


def test_structures_and_old_and_text_mat_files(tmp_path):
    assert_right(read(save(tmp_path, "mat", {"session": {"I": I_WAVE, "Q": Q_WAVE, "fs": 125, "who": "x"}})))
    savemat(tmp_path / "a.mat", CONTENTS["matrix"], format="4")
    assert_right(read(tmp_path / "a.mat"))
    np.savetxt(tmp_path / "a.mat", SAMPLES)
    assert_right(read(tmp_path / "a.mat", rate_hz=125))


def test_version_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["radar/iq"] = np.rec.fromarrays(SAMPLES.T, names="real,imag").reshape(1, -1)
        file["fs"] = [[125.0]]
        file["comment"] = np.full((40, 1), 65, np.uint16)
        file["comment"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_right(read(path))


def test_version_7_3_without_its_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    with pytest.raises(SourceError, match=r"pip install h5py.*-v7"):
        read(tmp_path / "a.mat")


def test_npy_plain_and_with_fields(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.asfortranarray(SAMPLES.astype(">f8")))
    with pytest.raises(SourceError, match="--rate"):
        read(path)
    assert_right(read(path, rate_hz=125))
    stamps = np.datetime64("2025-03-01T12:00:00") + np.arange(1000) * np.timedelta64(8, "ms")
    np.save(path, np.rec.fromarrays([stamps, Q_WAVE, I_WAVE], names="time,Q,I"))
    assert_right(reading := read(path))
    assert reading.info.start_time == datetime(2025, 3, 1, 12, tzinfo=UTC)


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([LeavesAMark(tmp_path / "mark")] * 20)
    np.save(tmp_path / "a.npy", objects)
    for path in (tmp_path / "a.npy", save(tmp_path, "npz", {"data": objects})):
        with pytest.raises(SourceError, match="never unpickled"):
            read(path, rate_hz=125)
    assert_right(read(save(tmp_path, "npz", {"notes": objects, **CONTENTS["matrix"]})))
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize("kind", ["mat", "npz"])
@pytest.mark.parametrize("length", [30, 200, 9000])
def test_a_cut_off_file_is_named(tmp_path, kind, length):
    path = save(tmp_path, kind, CONTENTS["matrix"])
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(SourceError, match="damaged or cut off"):
        read(path)


def test_a_spreadsheet_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(SourceError, match="save it as CSV"):
        read(tmp_path / "a.xlsx")
