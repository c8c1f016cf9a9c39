"""What the rhythm network is shown of half a minute."""

import numpy as np
import pytest

from algorithms.motion.rhythms import measure_rhythms, no_rhythms
from hal.simulator import FrontEnd, Person, Scene, still

IQ = Scene([still(30, Person(reflectors=4))], FrontEnd(24, 100)).samples()


def rhythms(iq, bandwidth_hz=40):
    return measure_rhythms(iq, np.ones(len(iq), bool), bandwidth_hz)


@pytest.mark.parametrize("rewired", [1e4 * IQ + 7, -IQ, IQ[:, ::-1], IQ * [1, -1]])
def test_scale_offset_and_wiring_do_not_show(rewired):
    for found, expected in zip(rhythms(rewired), rhythms(IQ), strict=True):
        np.testing.assert_allclose(found, expected, atol=0.05)


def test_the_waves_end_now_and_are_zero_before_the_start():
    frames = rhythms(IQ[:1000])[1]
    assert frames.shape == no_rhythms()[1].shape
    assert frames.any(axis=1).tolist() == [False] * (len(frames) - 25) + [True] * 25


@pytest.mark.parametrize("bandwidth_hz", [7, 40])
def test_a_flat_signal_gives_as_many_zeros_as_a_body_gives_numbers(bandwidth_hz):
    for flat, alive in zip(rhythms(np.ones((3000, 2))), rhythms(IQ, bandwidth_hz), strict=True):
        assert flat.shape == alive.shape and not flat.any() and np.abs(alive).max() < 8
