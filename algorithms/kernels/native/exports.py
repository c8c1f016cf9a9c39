"""The kernels that Python calls, by the names in `formats.SIGNATURES`."""

from algorithms.kernels.native.filters import moving_mean, resample
from algorithms.kernels.native.lopass import project
from algorithms.kernels.native.path import search_path
from algorithms.kernels.native.template import average, correlate

__all__ = ["average", "correlate", "moving_mean", "project", "resample", "search_path"]
