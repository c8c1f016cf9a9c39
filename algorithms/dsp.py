"""Small signal tools in plain numpy, because scipy.signal alone would exceed the agent's memory."""

import cmath
import functools
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from algorithms.epoch import RATE_HZ, Complexes, Floats, Indices, Mask
from algorithms.kernels.loader import call

_Signal = TypeVar("_Signal", Floats, Complexes)
Flags = NDArray[np.uint8]
ON_ONE_LINE = 0.9999  # points that lie this near their main axis come from one channel


def runs(mask: Mask) -> Indices:
    """The start and stop of each run of true values, one run a row."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges: Mask = padded[1:] != padded[:-1]
    return edges.nonzero()[0].reshape(-1, 2)


def moving_mean(values: Floats, width: int) -> Floats:
    """The centred mean over `width` samples, or as many of them as exist."""
    means = np.empty(len(values))
    if values.dtype != means.dtype or not values.flags.carray:
        values = np.array(values, np.float64)
    call("moving_mean", values, max(width, 1), means)
    return means


def smoothed(values: Floats, width: int) -> Floats:
    """Of one row or several, under a soft window, about `width` samples wide at half its height."""
    rows, means = values.reshape(-1, values.shape[-1]), np.empty(values.shape)
    call("smooth", rows, width | 1, width // 2 | 1, np.empty((2, rows.shape[1])), means.reshape(rows.shape))
    return means


def smoothed_points(points: Complexes, width: int) -> Complexes:
    means = np.empty((len(points), 2))
    call("smooth", as_columns(points).T, width | 1, width // 2 | 1, np.empty((2, len(points))), means.T)
    return as_complex(means)


def levelled(values: Floats, width: int, floor: float = 1e-6) -> Floats:
    """One row or several, at unit power over about `width` samples. `floor` is a share of the mean power."""
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    out = np.empty(rows.shape)
    call("level", rows, width | 1, width // 2 | 1, floor, np.empty((2, rows.shape[1])), out)
    return out.reshape(values.shape)


def moments(rows: NDArray[np.floating]) -> Floats:
    """In four rows: each row's mean, its deviation, and its mean third and fourth powers in units of that."""
    found = np.empty((4, len(rows)))
    call("moments", np.ascontiguousarray(rows, np.float64), found)
    return found


def as_complex(iq: Floats) -> Complexes:
    return np.ascontiguousarray(iq).view(complex)[:, 0]


def as_columns(points: Complexes) -> Floats:
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def power_of(values: Complexes | Floats) -> Floats:
    sizes = np.abs(values) if values.dtype.kind == "c" else values.real
    return np.asarray(sizes * sizes)


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(power)


def self_correlation(rows: Floats | Complexes, lags: int, finer: int = 1) -> Floats:
    """Each row's correlation with itself at `finer` points for each lag. It fades where little overlaps."""
    count = rows.shape[1]
    size = fft_size(count + lags)
    if rows.dtype.kind == "c":
        both = power_of(np.fft.fft(rows, size))
        power = both[:, : size // 2 + 1]
        power[:, 1:] = (power[:, 1:] + both[:, : -(size // 2) - 1 : -1]) / 2
    else:
        power = power_of(np.fft.rfft(rows, size))
    products, likeness = np.fft.irfft(power, finer * size), np.empty((len(rows), finer * lags))
    call(
        "scale_products", np.ascontiguousarray(power_of(rows)), products, finer, np.empty(count + 1), likeness
    )
    return likeness


@functools.lru_cache(maxsize=8)
def hann(size: int) -> Floats:
    window = np.asarray(np.hanning(size), np.float64)
    window.flags.writeable = False
    return window


def apart(first: Floats, second: Floats | float) -> Floats:
    """About 0 for equal rates, 1 for rates 4 % apart and 3 for an octave."""
    return np.asarray(np.log1p(40 * np.abs(np.log(first / second))))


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
    ordered = values.copy()
    ordered.sort()
    return _between(ordered, share)


def quantiles(values: Floats, shares: tuple[float, ...]) -> Floats:
    ordered = values.copy()
    ordered.sort()
    return np.array([_between(ordered, share) for share in shares])


def _between(ordered: Floats, share: float) -> float:
    position = share * (len(ordered) - 1)
    low = int(position)
    below, above = ordered.item(low), ordered.item(min(low + 1, len(ordered) - 1))
    return float(below + (position - low) * (above - below))


def mean(values: Floats) -> float:
    """Of one row. numpy's own takes three times as long on a short one."""
    return float(np.add.reduce(values)) / len(values)


def spread(values: Floats) -> float:
    """The standard deviation of one row."""
    centred = values - mean(values)
    return math.sqrt(centred @ centred / len(values))


def median(values: Floats) -> float:
    return quantile(values, 0.5)


def fft_size(samples: int) -> int:
    """A quick transform length of at least this size, from a short list so that few plans are cached."""
    power = 1 << max(samples - 1, 1).bit_length()
    return next(size for size in (power * 5 // 8, power * 25 // 32, power) if size >= samples)


def frequencies_hz(size: int) -> Floats:
    """Of the bins of a real transform of this length."""
    return np.arange(size // 2 + 1, dtype=np.float64) * (RATE_HZ / size)


def filtered(
    signal: Floats, gain: Callable[[Floats], Floats | Complexes], padding: int = 2 * RATE_HZ
) -> Floats:
    """Zero-phase filtering along the first axis by a gain over frequency in Hz. Beyond its ends, the
    signal is taken as zero."""
    size = fft_size(len(signal) + padding)
    spectrum = np.fft.rfft(signal, size, axis=0)
    np.multiply(spectrum.T, gain(frequencies_hz(size)), out=spectrum.T)
    return np.fft.irfft(spectrum, size, axis=0)[: len(signal)]


def low_pass(frequency_hz: Floats, corner_hz: float, order: int = 4) -> Floats:
    squares = (frequency_hz / corner_hz) ** 2
    power = squares
    for _ in range(order // 2 - 1):  # the order is even, and products are far quicker than a power
        power = power * squares
    return 1 / (1 + power)


def high_pass(frequency_hz: Floats, corner_hz: float, order: int = 4) -> Floats:
    return 1 - low_pass(frequency_hz, corner_hz, order)


DECIMATION = 4
_REACH = 6  # of the pulse on each side, in slow samples
_SPAN = 2 * _REACH + 1
_OFFSETS = np.arange(-_REACH * DECIMATION, _REACH * DECIMATION + 1)
# A breath can stand 80 dB over the noise, and its images would give what is left a rhythm of their own.
_PULSE = np.pad(np.sinc(0.75 * _OFFSETS / DECIMATION) * np.kaiser(len(_OFFSETS), 11), (0, DECIMATION - 1))
_PHASES = _PULSE.reshape(-1, DECIMATION)


def quartered(points: Complexes) -> Complexes:
    """Every fourth sample, after a low-pass that ends near the new rate's limit."""
    count = -(-len(points) // DECIMATION)
    extended = _extended(points, _REACH * DECIMATION, (_REACH + 1) * DECIMATION)
    rows = extended[: (count + 2 * _REACH) * DECIMATION].reshape(-1, DECIMATION)
    parts = (_PHASES / _PULSE.sum()) @ rows.T
    # Read with rows one longer than they are, each row lies one sample further on than the last.
    return np.asarray(np.append(parts, np.zeros(_SPAN)).reshape(_SPAN, -1)[:, :count].sum(axis=0))


def quadrupled(points: Complexes) -> Complexes:
    """A smooth curve through the samples, at four times the rate."""
    extended = _extended(points, _REACH, _REACH)
    around = np.array([extended[k : k + len(points)] for k in range(_SPAN)])
    return np.asarray(around.T @ (_PHASES[::-1] / _PHASES.sum(axis=0))).ravel()


def _extended(points: Complexes, before: int, after: int) -> Complexes:
    """Mirrored through its end points, a signal keeps its level and slope there."""
    return np.concatenate(
        [2 * points[0] - points[before:0:-1], points, 2 * points[-1] - points[-2 : -2 - after : -1]]
    )


def main_axis(points: Complexes) -> tuple[complex, float]:
    """The turn that makes the points' best line through zero real, and from 0 to 1 how near it they lie."""
    lopsided = complex(points @ points / (np.vdot(points, points).real + 1e-300))
    return cmath.exp(-0.5j * cmath.phase(lopsided)), abs(lopsided)


def changes(signal: _Signal) -> _Signal:
    """From each sample to the next, after a first of zero."""
    change = np.empty(signal.shape, signal.dtype)
    change[:1] = 0
    np.subtract(signal[1:], signal[:-1], out=change[1:])
    return change


def velocity(signal: _Signal, usable: Mask) -> _Signal:
    """The change from each sample to the next, and zero where either is unusable."""
    change = changes(signal)
    if np.count_nonzero(usable) < len(usable):
        change[1:][~(usable[1:] & usable[:-1])] = 0
    return change


def local_maxima(values: Floats) -> Indices:
    return ((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])).nonzero()[0] + 1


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


def slope_filtered(signal: Floats, gain: Callable[[Floats], Floats], padding: int = RATE_HZ) -> Floats:
    """A zero-phase high-pass or band-pass that makes no step or corner of the signal's ends."""
    mirrored = min(len(signal) - 1, RATE_HZ // 2)
    slope = np.append(signal[min(1, mirrored)] - signal[0], signal[1:] - signal[:-1])
    extended = np.concatenate([slope[mirrored:0:-1], slope, slope[-2 : -2 - mirrored : -1]])
    passed = np.cumsum(filtered(extended, gain, padding))[mirrored : mirrored + len(signal)]
    return np.asarray(passed - passed.mean())


def least_squares(design: Floats, target: Floats) -> Floats:
    """Through the normal equations, with a ridge that keeps a degenerate design solvable."""
    solution = np.ascontiguousarray(design.T @ target, np.float64)
    call("solve_normal", np.asarray(design.T @ design, np.float64), solution.reshape(len(solution), -1))
    return solution


def powers_of(x: Floats, terms: int) -> Floats:
    """The columns 1, x, x² and so on. np.vander is slow on long columns."""
    rows = np.ones((terms, len(x)))
    for term in range(1, terms):
        rows[term] = rows[term - 1] * x
    return rows.T


def less_fit(values: Floats, design: Floats) -> Floats:
    """What is left of the values after their least-squares fit."""
    return np.asarray(values - design @ least_squares(design, values))


def less_polynomial(x: Floats, y: Floats, terms: int) -> Floats:
    """What is left of y after its least-squares polynomial over an ascending x."""
    powers = powers_of(2 * (x - x[0]) / (x[-1] - x[0]) - 1, terms)
    return less_fit(y, powers)
