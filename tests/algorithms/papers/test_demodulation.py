import numpy as np
import pytest

from algorithms.choices import DEMODULATORS
from algorithms.papers.demodulation import fit_circle
from algorithms.papers.registry import demodulator
from tests.algorithms.papers.signals import arc

WAVE = np.sin(np.linspace(0, 40, 3000))
ALL = np.ones(len(WAVE), bool)


def test_the_circle_fit_has_none_of_the_algebraic_fits_shrinkage_on_a_short_noisy_arc():
    circle = fit_circle(arc(0.4 * WAVE) + np.random.default_rng(0).normal(0, 0.03, (len(WAVE), 2)))
    assert circle.radius == pytest.approx(2, rel=0.05)
    assert circle.centre == pytest.approx([3, -1], abs=0.1)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_arctan_recovers_a_phase_of_several_turns_at_any_scale(scale):
    np.testing.assert_allclose(demodulator("arctan")(scale * arc(9 * WAVE), ALL, 24), 9 * WAVE, atol=1e-6)


def test_arctan_fits_only_the_usable_samples():
    iq, usable = arc(WAVE), np.arange(len(WAVE)) < 2500
    iq[~usable] += 1
    np.testing.assert_allclose(demodulator("arctan")(iq, usable, 24)[usable], WAVE[usable], atol=1e-6)


def test_linear_holds_where_one_channel_is_at_its_null():
    iq = arc(0.2 * WAVE - 0.7)
    match = {
        name: abs(np.corrcoef(demodulator(name)(iq, ALL, 2.4), WAVE)[0, 1]) for name in ("linear", "i", "q")
    }
    assert match["linear"] > 0.999 and match["q"] > 0.999 and match["i"] < 0.2


@pytest.mark.parametrize("name", DEMODULATORS[1:])
def test_one_channel_is_given_back_and_a_flat_input_stays_flat(name):
    one_channel = np.column_stack([WAVE + 5, 0 * WAVE])
    np.testing.assert_allclose(demodulator(name)(one_channel, ALL, 24), WAVE - WAVE.mean(), atol=1e-9)
    assert not demodulator(name)(np.ones((500, 2)), np.zeros(500, bool), 24).any()
