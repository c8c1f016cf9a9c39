"""Small signal tools in plain numpy, because scipy.signal alone would exceed the agent's memory."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from algorithms.epoch import RATE_HZ, Floats, Mask

Indices = NDArray[np.intp]
Complexes = NDArray[np.complex128]
Flags = NDArray[np.uint8]


def runs(mask: Mask) -> Indices:
    """The start and stop of each run of true values, one run a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def moving_mean(values: Floats, width: int) -> Floats:
    """The centred mean over `width` samples, or as many of them as exist."""
    size, before = len(values), width // 2
    sums = np.zeros(size + width)
    np.cumsum(values, out=sums[before + 1 : before + 1 + size])
    sums[before + 1 + size :] = sums[before + size]
    counts = np.full(size, float(width))
    after = width - before - 1
    counts[:before] -= np.arange(before, 0, -1)[:size]
    counts[::-1][:after] -= np.arange(after, 0, -1)[:size]
    return np.asarray((sums[width:] - sums[:size]) / counts)


def widen(mask: Mask, reach: int) -> Mask:
    """Extend each run of true values by `reach` samples at both ends."""
    wide = mask.copy()
    for start, stop in runs(mask):
        wide[max(start - reach, 0) : stop + reach] = True
    return wide


def fade(usable: Mask, samples: int) -> Floats:
    """A weight that is 0 where unusable and at both ends, and rises smoothly to 1 over about this long."""
    inner = ~widen(~np.pad(usable, 1), samples // 2)[1:-1]
    return moving_mean(moving_mean(inner.astype(float), samples // 2), samples // 2)


def quantile(values: Floats, share: float) -> float:
    """The value that this share of the values lies below. np.quantile is slow on short arrays."""
    position = share * (len(values) - 1)
    ordered = np.sort(values)
    low = int(position)
    high = min(low + 1, len(values) - 1)
    return float(ordered[low] + (position - low) * (ordered[high] - ordered[low]))


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def fft_size(samples: int) -> int:
    """A quick transform length of at least this size, from a short list so that few plans are cached."""
    power = 1 << max(samples - 1, 1).bit_length()
    return next(size for size in (power * 5 // 8, power * 25 // 32, power) if size >= samples)


def frequencies_hz(size: int) -> Floats:
    """Of the bins of a real transform of this length."""
    return np.arange(size // 2 + 1, dtype=np.float64) * (RATE_HZ / size)


def filtered(signal: Floats, gain: Callable[[Floats], Floats], padding: int = 2 * RATE_HZ) -> Floats:
    """Zero-phase filtering along the first axis by a gain over frequency in Hz. Beyond its ends, the
    signal is taken as zero."""
    size = fft_size(len(signal) + padding)
    spectrum = np.fft.rfft(signal, size, axis=0)
    np.multiply(spectrum.T, gain(frequencies_hz(size)), out=spectrum.T)
    return np.fft.irfft(spectrum, size, axis=0)[: len(signal)]


def low_pass(frequency_hz: Floats, corner_hz: float, order: int = 4) -> Floats:
    return 1 / (1 + (frequency_hz / corner_hz) ** order)


def high_pass(frequency_hz: Floats, corner_hz: float, order: int = 4) -> Floats:
    return 1 - low_pass(frequency_hz, corner_hz, order)


def velocity(signal: Floats, usable: Mask) -> Floats:
    """The change from each sample to the next, and zero where either is unusable."""
    change = np.diff(signal, axis=0, prepend=signal[:1])
    change[~usable] = 0
    change[1:][~usable[:-1]] = 0
    return change


def local_maxima(values: Floats) -> Indices:
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def vertex(values: Floats, peaks: Indices) -> tuple[Floats, Floats]:
    """The position and height of the parabola through each local maximum and its two neighbours."""
    before, at, after = values[peaks - 1], values[peaks], values[peaks + 1]
    offset = 0.5 * (before - after) / (before - 2 * at + after)
    return peaks + offset, at - 0.25 * (before - after) * offset


def bridge(signal: Floats, usable: Mask) -> Floats:
    """Replace the unusable stretches by curves that meet the signal in level and slope.

    The curves carry no information. They only keep later filters from ringing at a corner.
    """
    bridged = signal.copy()
    coast = 0.4 * RATE_HZ
    for start, stop in runs(~usable):
        glide = coast * (1 - np.exp(-np.arange(1, stop - start + 1) / coast))
        left = right = None
        if start:
            left = bridged[start - 1] + glide * (bridged[start - 1] - bridged[max(start - 3, 0)]) / 2
        if stop < len(signal):
            ahead = stop + 2 if usable[stop : stop + 3].sum() == 3 else stop
            right = bridged[stop] - glide[::-1] * (bridged[ahead] - bridged[stop]) / 2
        if left is None or right is None:
            bridged[start:stop] = next((side for side in (left, right) if side is not None), 0.0)
            continue
        if stop - start < 2 * RATE_HZ:  # too short to hide a change of level in
            offset = (left - right).mean()
            right += offset
            bridged[stop:] += offset
        share = np.sin(np.linspace(0, np.pi / 2, stop - start + 2)[1:-1]) ** 2
        bridged[start:stop] = left + share * (right - left)
    return bridged


def smoothed(signal: Floats, corner_hz: float, order: int = 4) -> Floats:
    """A zero-phase low-pass that leaves the signal's ends free of steps and corners."""
    mirrored = min(len(signal) - 1, RATE_HZ // 2)
    slope = np.pad(np.diff(signal, prepend=2 * signal[0] - signal[min(1, mirrored)]), mirrored, "reflect")
    padding = int(RATE_HZ * max(1, 1 / corner_hz))
    fast = np.cumsum(filtered(slope, lambda f: high_pass(f, corner_hz, order), padding))
    fast = fast[mirrored : mirrored + len(signal)]
    return np.asarray(signal - fast + fast.mean())


def least_squares(design: Floats, target: Floats) -> Floats:
    """Through the normal equations, with a ridge that keeps a degenerate design solvable."""
    normal = design.T @ design
    ridge = 1e-12 * np.trace(normal) * np.eye(len(normal))
    return np.asarray(np.linalg.solve(normal + ridge, design.T @ target), np.float64)


def less_polynomial(x: Floats, y: Floats, terms: int) -> Floats:
    """What is left of y after its least-squares polynomial over an ascending x."""
    powers = np.vander(2 * (x - x[0]) / (x[-1] - x[0]) - 1, terms)
    return np.asarray(y - powers @ least_squares(powers, y))
