import numpy as np
import pytest
import pywt

from algorithms.papers import wavelets


@pytest.mark.parametrize("wavelet", ["sym4", "db4"])
def test_every_level_matches_pywavelets(wavelet):
    signal = np.random.default_rng(0).normal(size=8192)
    _, *details = pywt.mra(signal, wavelet, level=10, transform="swt")
    for level, expected in enumerate(reversed(details), 1):
        np.testing.assert_allclose(wavelets.reconstruct(signal, [level], periodic=True), expected, atol=1e-9)


@pytest.mark.parametrize("length", [1, 2, 7, 301, 5999])
def test_any_length_matches_pywavelets_on_the_repeated_signal(length):
    """PyWavelets needs a multiple of 2**level, which 64 periods of any signal are."""
    signal = np.random.default_rng(length).normal(size=length)
    for periodic, period in (True, signal), (False, np.concatenate([signal, signal[::-1]])):
        expected = sum(pywt.mra(np.tile(period, 64), "sym4", level=6, transform="swt")[1:3])[:length]
        np.testing.assert_allclose(
            wavelets.reconstruct(signal, [5, 6], periodic=periodic), expected, atol=1e-9
        )
