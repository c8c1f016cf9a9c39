"""The kernels that Python calls, by the names in `formats.SIGNATURES`."""

from algorithms.kernels.native.filters import moving_mean, resample
from algorithms.kernels.native.lopass import project
from algorithms.kernels.native.network import dense, remember
from algorithms.kernels.native.path import search_path
from algorithms.kernels.native.periods import follow_period, self_likeness
from algorithms.kernels.native.plane import bearing_about_zero, quick_motion, steadiness, turn
from algorithms.kernels.native.rows import level, moments, round_within, scale_products, smooth, solve_normal
from algorithms.kernels.native.template import add_piece_powers, average, correlate, energies

__all__ = [
    "add_piece_powers",
    "average",
    "bearing_about_zero",
    "correlate",
    "dense",
    "energies",
    "follow_period",
    "level",
    "moments",
    "moving_mean",
    "project",
    "quick_motion",
    "remember",
    "resample",
    "round_within",
    "scale_products",
    "search_path",
    "self_likeness",
    "smooth",
    "solve_normal",
    "steadiness",
    "turn",
]
