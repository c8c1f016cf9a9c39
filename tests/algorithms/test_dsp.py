import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from algorithms import dsp

values = st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40).map(np.array)


@given(values, st.integers(1, 60))
def test_moving_mean_is_the_mean_of_what_exists(signal, width):
    expected = [signal[max(k - width // 2, 0) : k - width // 2 + width].mean() for k in range(len(signal))]
    np.testing.assert_allclose(dsp.moving_mean(signal, width), expected, atol=1e-6)


def test_the_moving_mean_of_a_power_stays_positive_after_a_huge_value():
    assert dsp.moving_mean(np.array([0.1, 1e30, 0.3, 7e29, *[1e-9] * 20]), 3).min() >= 0


@given(values, st.floats(0, 1))
def test_quantile_is_numpys(signal, share):
    np.testing.assert_allclose(dsp.quantile(signal, share), np.quantile(signal, share), atol=1e-6)
