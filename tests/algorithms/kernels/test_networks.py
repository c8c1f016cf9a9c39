"""The shipped models in integers, beside the same weights in floats."""

import numpy as np
import pytest

from algorithms.models import network
from algorithms.models.weights import Layer, read_layers, shipped, write_layers
from algorithms.motion.rhythms import no_rhythms
from tests.algorithms.kernels import oracle
from training import presence_cases


def room_measures(seed):
    return presence_cases.draw_case((9, seed)).measures(shipped("rhythm")) / 256


@pytest.mark.parametrize("seed", range(3))
def test_the_presence_model_is_within_rounding_of_floats(seed):
    layers, measures = shipped("presence"), room_measures(seed)
    errors = network.Recurrent(layers).process(measures) - oracle.recurrent(layers, measures)
    assert np.abs(errors).max() < 0.08 and errors.std() > 0


def test_the_rhythm_model_is_too():
    layers, rows = shipped("rhythm"), presence_cases.draw_case((9, 0)).rhythms / 256
    waves = no_rhythms()[1]
    expected = [
        oracle.pooled(layers, row[: -waves.size], row[-waves.size :].reshape(waves.shape)) for row in rows
    ]
    assert np.abs(network.pooled(layers, rows) - expected).max() < 0.08 < np.ptp(expected, axis=0).max()


@pytest.mark.parametrize("name", ["pace", "pulse", "track", "interval", "rate", "breath", "hrv"])
def test_the_other_models_are_too(name):
    layers = shipped(name)
    measures = np.rint(np.random.default_rng(0).normal(128, 128, (500, layers[0].weights.shape[1]))) / 256
    assert np.abs(network.feed_forward(layers, measures) - oracle.feed_forward(layers, measures)).max() < 0.05


@pytest.mark.parametrize("rows", [1, 14, 200])
def test_the_convolution_is_too_even_on_fewer_rows_than_it_reaches(rows):
    layers = shipped("lungs")
    measures = np.rint(np.random.default_rng(0).normal(0, 256, (rows, layers[0].weights.shape[1]))) / 256
    assert np.abs(network.convolve(layers, measures) - oracle.convolve(layers, measures)).max() < 0.08


def test_the_answer_does_not_depend_on_how_the_ticks_are_grouped():
    measures, model = room_measures(0), network.Recurrent(shipped("presence"))
    parts = [model.process(part) for part in np.split(measures, [1, 2, 30, 31])]
    np.testing.assert_array_equal(np.vstack(parts), network.Recurrent(shipped("presence")).process(measures))


@pytest.mark.parametrize("before", [-8, 8])
def test_whatever_came_first_is_lost_in_the_end(before):
    measures = np.resize(room_measures(1), (3600, room_measures(1).shape[1]))
    fresh, used = (network.Recurrent(shipped("presence")) for _ in range(2))
    used.process(np.full((20_000, measures.shape[1]), before))
    apart = np.abs(fresh.process(measures) - used.process(measures)).max(axis=1)
    assert apart[0] > 1 and apart[-200:].max() < 0.05


def test_weights_come_back_as_they_were_written(tmp_path):
    write_layers(tmp_path / "model.npy", shipped("hrv"))
    for read, written in zip(read_layers(tmp_path / "model.npy"), shipped("hrv"), strict=True):
        np.testing.assert_array_equal(read.weights, written.weights)
        np.testing.assert_array_equal(read.biases, written.biases)


def test_weights_that_could_overflow_or_do_not_fit_are_refused(tmp_path):
    with pytest.raises(ValueError, match="overflow"):
        Layer(np.full((1, 4), 4096, np.int16), np.zeros(1, np.int16))
    with pytest.raises(ValueError, match="refit"):
        network.feed_forward(shipped("hrv"), np.zeros((1, 3)))
    np.save(tmp_path / "later.npy", np.array([2, 0], np.int16))
    with pytest.raises(ValueError, match="format 2"):
        read_layers(tmp_path / "later.npy")
