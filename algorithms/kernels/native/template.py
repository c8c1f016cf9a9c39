"""Template averaging and matching on int16 samples."""

import numpy as np
from numba import njit

from algorithms.kernels.formats import CORRELATION_BITS
from algorithms.kernels.native.arithmetic import Int16s, Int32s, dot, multiply_add, round_divide, square_root


@njit
def correlate(signal: Int16s, template: Int16s, out: Int32s) -> None:
    """The normalised correlation, Q14, of the template with the signal from each sample on."""
    length = template.size
    out[:] = 0
    for c in range(length):
        multiply_add(out, signal[c : c + out.size], template[c])
    template_norm_q6 = square_root(dot(template, template) << 12, 1 << 18)
    energy = dot(signal[: length - 1], signal[: length - 1])
    norm_q6 = 1
    for k in range(out.size):
        energy += np.int64(signal[k + length - 1]) ** 2
        norm_q6 = square_root(energy << 12, norm_q6)
        scale_q12 = norm_q6 * template_norm_q6
        out[k] = round_divide(np.int64(out[k]) << (CORRELATION_BITS + 12), scale_q12) if scale_q12 else 0
        energy -= np.int64(signal[k]) ** 2


@njit
def average(signal: Int16s, starts: Int32s, out: Int32s) -> None:
    """The mean, Q4, of the stretches of signal that begin at `starts`."""
    out[:] = 0
    for start in starts:
        multiply_add(out, signal[start : start + out.size], 16)
    for c in range(out.size):
        out[c] = round_divide(out[c], starts.size)
