"""The kernels that Python calls, by the names in `formats.SIGNATURES`."""

from algorithms.kernels.native.lopass import project
from algorithms.kernels.native.path import search_path
from algorithms.kernels.native.resample import resample
from algorithms.kernels.native.template import average, correlate

__all__ = ["average", "correlate", "project", "resample", "search_path"]
