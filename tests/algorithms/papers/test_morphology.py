import numpy as np
import pytest

from algorithms.papers.morphology import Stretch, analyse
from tests.algorithms.papers.signals import chest

JITTER_S, UNRELATED_S = np.random.default_rng(3).normal(0, 0.008, (2, 200))
CHEST = chest(120, delays_s=0.2 + JITTER_S)
COUNT = len(CHEST.beats_s)


def analysed(rt_s, second_minute=1.0):
    minutes = (
        Stretch(0, CHEST.displacement[:6000], 0),
        Stretch(60, second_minute * CHEST.displacement[6000:], 60),
    )
    return analyse(minutes, CHEST.beats_s, CHEST.beats_s + 0.3 + rt_s[:COUNT])


def test_a_peak_that_moves_with_the_t_wave_is_found_and_an_unrelated_one_is_not():
    linked, unrelated = analysed(JITTER_S), analysed(UNRELATED_S)
    for shape in linked.lopass, linked.band_pass:
        assert shape.significant and shape.correlation > 0.6
        assert shape.r_radar_ms.mean() == pytest.approx(200, abs=5)
    assert not unrelated.lopass.significant and not unrelated.band_pass.significant
    assert linked.deviation_ratio > 1.5 and linked.amplitude_kept > 0.6


def test_a_minute_of_another_sign_and_scale_changes_nothing():
    plain, flipped = analysed(JITTER_S), analysed(JITTER_S, second_minute=-100)
    assert flipped.deviation_ratio == pytest.approx(plain.deviation_ratio, rel=0.02)
    np.testing.assert_allclose(flipped.band_pass.template, plain.band_pass.template)


def test_without_t_peaks_there_is_a_template_but_no_correlation():
    found = analysed(np.full(COUNT, np.nan))
    assert found.cycles > 120 and found.lopass.p_value is None and not found.lopass.significant


def test_too_few_cycles_give_nothing():
    assert analyse([Stretch(0, CHEST.displacement[:900], 0)], CHEST.beats_s, CHEST.beats_s) is None
    assert analyse([], CHEST.beats_s, CHEST.beats_s) is None
