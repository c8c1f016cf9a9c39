import numpy as np
import pytest

from algorithms.breath.count import count_breaths
from algorithms.breath.lungs import POINTS_PER_BREATH, Lungs

PACE_PER_MIN = 15


def rates(depths, chances, hidden=()):
    """Of breaths at an even pace: all that are likelier than not, and the deep ones alone."""
    shape = np.sin(np.pi * np.arange(POINTS_PER_BREATH) / POINTS_PER_BREATH) ** 2
    fullness, upper_half = np.outer(depths, shape).ravel(), np.outer(chances, shape > 0.5).ravel()
    clear = np.repeat([breath not in hidden for breath in range(len(depths))], POINTS_PER_BREATH)
    return count_breaths(Lungs(np.arange(len(clear)), fullness, upper_half, np.ones(4)), clear, PACE_PER_MIN)[
        0
    ]


def test_even_breaths_have_their_pace():
    assert rates([1] * 11, [1] * 11) == pytest.approx([15, 15])


def test_an_unlikely_breath_is_not_counted():
    assert rates([1] * 11, [1] * 5 + [0.3] + [1] * 5) == pytest.approx([13.5, 13.5])


def test_a_shallow_breath_counts_in_one_reading_only():
    assert rates([1] * 5 + [0.2] + [1] * 5, [1] * 11) == pytest.approx([15, 13.5])


def test_neither_a_pause_nor_a_hidden_stretch_lowers_the_rate():
    paused, moved = [1] * 4 + [0] * 6 + [1] * 4, [1] * 4 + [0] * 2 + [1] * 4
    assert rates(paused, paused) == pytest.approx([15, 15])
    assert rates(moved, moved, hidden=(4, 5)) == pytest.approx([15, 15])
