"""The float kernels beside the same sums in numpy."""

import numpy as np
import pytest
from scipy import signal

from algorithms import dsp
from algorithms.kernels import float_calls
from algorithms.kernels.loader import call
from algorithms.separation.trajectory import Trajectory

LENGTHS = [1, 2, 7, 300]


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def points(count):
    return dsp.as_complex(noise(count, 2))


def twice_averaged(row, width):
    return dsp.moving_mean(dsp.moving_mean(row, width | 1), width // 2 | 1)


@pytest.mark.parametrize("count", LENGTHS)
def test_rows_are_smoothed_and_levelled_each_alone_whatever_their_layout(count):
    rows = noise(count, 3).T
    np.testing.assert_allclose(dsp.smoothed(rows, 12), [twice_averaged(row, 12) for row in rows])
    np.testing.assert_allclose(
        dsp.smoothed_points(rows[0] + 1j * rows[1], 12), [1, 1j, 0] @ dsp.smoothed(rows, 12)
    )
    powers = dsp.smoothed(rows**2, 12)
    levels = np.sqrt(powers + 0.1 * powers.mean(axis=1, keepdims=True))
    np.testing.assert_allclose(dsp.levelled(rows, 12, 0.1), rows / levels)


def test_moments():
    rows = noise(4, 50) + 0.3
    scaled = rows / rows.std(axis=1, keepdims=True)
    expected = [rows.mean(axis=1), rows.std(axis=1), (scaled**3).mean(axis=1), (scaled**4).mean(axis=1)]
    np.testing.assert_allclose(dsp.moments(rows), expected)


def test_rounding_clips_and_takes_a_nan_for_the_lowest():
    values = np.array([[0.25, np.nan, np.inf], [0.75, -np.inf, -1.3]]).T
    assert float_calls.rounded(values, 2, 9).tolist() == [[0, 2], [-9, -9], [9, -3]]


@pytest.mark.parametrize("target", [noise(60), noise(60, 3)])
def test_least_squares_fits_as_numpy_does_even_with_a_column_twice(target):
    design = noise(60, 5)
    expected = np.linalg.lstsq(design, target)[0]
    np.testing.assert_allclose(dsp.least_squares(design, target), expected)
    twice = np.hstack([design, design[:, :1]])
    np.testing.assert_allclose(twice @ dsp.least_squares(twice, target), design @ expected, atol=1e-6)


def test_silence_stays_silence():
    silence = np.zeros((2, 40))
    for found in (dsp.moments(silence), dsp.levelled(silence, 5), dsp.self_correlation(silence, 60)):
        assert not found.any()


@pytest.mark.parametrize("row", [dsp.smoothed(noise(200), 4), dsp.smoothed_points(points(200), 4)])
def test_a_self_correlation_is_that_of_the_parts_that_overlap(row):
    parts = [(row[: 200 - lag], row[lag:]) for lag in range(100)]
    expected = [
        np.vdot(early, late).real / np.linalg.norm(early) / np.linalg.norm(late) for early, late in parts
    ]
    np.testing.assert_allclose(dsp.self_correlation(row[None], 100)[0], expected, atol=1e-9)
    np.testing.assert_allclose(dsp.self_correlation(row[None], 100, finer=4)[0, ::4], expected, atol=0.005)


@pytest.mark.parametrize("count", LENGTHS)
def test_turning_about_zero_unwinds_a_circle(count):
    angle, bearing = 0.01 * np.arange(count), np.empty(count, complex)
    circle = 3 * np.exp(1j * angle)
    call("bearing_about_zero", circle, bearing)
    np.testing.assert_allclose(Trajectory(circle, bearing).turn(circle), 3 * angle, atol=1e-4)


def test_lengths_that_disagree_are_refused():
    with pytest.raises(ValueError, match="flag"):
        float_calls.quick_motion(points(8), points(8), np.ones(9, bool), 4)
    with pytest.raises(ValueError, match="gains"):
        float_calls.steadiness(noise(3, 2, 40), noise(2, 2), (1,))
    with pytest.raises(ValueError, match="bearing"):
        Trajectory(points(5), points(5)).turn(points(6))


def test_quick_motion_leaves_out_whatever_touches_an_unusable_sample():
    path, bearing = points(80), points(81)[1:]
    found = float_calls.quick_motion(path, bearing, np.arange(80) != 42, 4)
    expected = np.zeros(20, complex)
    expected[1:-2] = np.diff((dsp.changes(path) * bearing.conj()).reshape(-1, 4).sum(axis=1)[:-1], 2)
    expected[9:12] = 0
    np.testing.assert_allclose(found, expected)


def test_a_gliding_tone_is_steady_and_noise_is_not():
    angle = 0.002 * np.arange(400) ** 2
    stretches = np.array([[np.cos(angle), np.sin(angle) / 5], noise(2, 400)])
    found = float_calls.steadiness(stretches, np.array([[1.0, 5], [1, 1]]), (7, 3))[1]
    assert found[0] == pytest.approx(np.exp(2j * 0.002 * 3**2)) and abs(found[1]) < 0.25


@pytest.mark.parametrize("count", [400, 401, 403])
def test_a_slow_path_survives_a_quarter_of_the_rate(count):
    path = np.exp(1j * signal.chirp(np.arange(count) / 100, 0.1, 4, 0.5))
    np.testing.assert_allclose(dsp.quartered(path)[6:-6], path[::4][6:-6], atol=1e-3)
    np.testing.assert_allclose(dsp.quadrupled(dsp.quartered(path))[:count], path, atol=0.01)
