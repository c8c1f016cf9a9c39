"""Cancel a ceiling fan: follow its own angle, average over its turns, and subtract.

Its blades flash at a heart's pace, and its speed wanders too much for fixed spectral lines. But it has
inertia. Each turn takes as long as the last to well under a millisecond, which no heart manages.
"""

from collections.abc import Sequence

import numpy as np

from algorithms.conditioning.rotor_search import FINE, band_gain, flattening_gain, repeats
from algorithms.dsp import (
    fft_size,
    median,
    power_of,
    smoothed,
    vertex,
)
from algorithms.epoch import RATE_HZ, Complexes, Floats, Mask

_MIN_SAMPLES = 9 * RATE_HZ
_JITTER = 0.002  # the share by which one turn's length usually differs from the last's, at most
_KNOWN_JITTER, _KNOWN_WITHIN = 0.006, 0.02
_MIN_TURNS = 4
_BINS = 512


def cancel_rotor(
    points: Complexes, usable: Mask, bandwidth_hz: float, carrier_ghz: float, known_hz: Sequence[float]
) -> tuple[Complexes, float] | None:
    """The points without the fan, and its turns a second; None where there is no fan.

    A fan at a pace that is known already may be timed less well.
    """
    if usable.sum() < _MIN_SAMPLES:
        return None
    acceleration = np.zeros(len(points), complex)
    acceleration[1:-1] = np.diff(points, 2) * (usable[:-2] & usable[1:-1] & usable[2:])
    size = fft_size(len(points) + RATE_HZ)
    seen = acceleration[: np.flatnonzero(usable)[-1]]
    for band, turn, pace_hz in repeats(seen, bandwidth_hz, carrier_ghz):
        spectrum = np.fft.fft(acceleration, size)
        flattening = flattening_gain(spectrum)
        banded = np.fft.ifft(spectrum * flattening * band_gain(size, band))[: len(points)] * usable
        is_known = any(abs(pace_hz / hz - 1) < _KNOWN_WITHIN for hz in known_hz)
        angle = _follow_turns(banded, usable, turn, _KNOWN_JITTER if is_known else _JITTER)
        if angle is not None:
            break
    else:
        return None
    flat = np.fft.ifft(spectrum * flattening)[: len(points)] * usable
    harmonics = np.fft.fftfreq(_BINS, 1 / _BINS)
    frequency_hz = harmonics * (RATE_HZ / turn)
    in_band = (np.abs(frequency_hz) < 1.3 * bandwidth_hz) & (harmonics != 0)

    # The body's bursts count less, and the flat spectrum keeps its breath out of the average.
    loudness = smoothed(power_of(flat), 2 * round(turn))
    weight = usable / (loudness + median(loudness[usable][::10]) + 1e-300)
    shape = _folded(flat, angle, weight) * in_band
    shape += _folded(flat - _unfolded(shape, angle), angle, weight) * in_band
    frequency_hz = harmonics * (RATE_HZ * median(np.diff(angle[::10])) / 10)
    gain = flattening[np.rint(frequency_hz * size / RATE_HZ).astype(int) % size]
    shape[in_band] /= (-gain * (2 * np.sin(np.pi * frequency_hz / RATE_HZ)) ** 2)[in_band]
    return points - _unfolded(shape, angle), pace_hz


def _follow_turns(banded: Complexes, usable: Mask, turn: float, jitter: float) -> Floats | None:
    """The angle in turns at each sample, from each turn's match with those before; None if they jitter."""
    length, reach = round(turn), 3 + round(turn / 100)
    lags = np.arange(length - reach, length + reach + 1)
    starts = np.arange(0, len(banded) - 2 * length - reach, length)
    if len(starts) < _MIN_TURNS:
        return None
    # Interpolated between lags through the spectrum, since the band reaches near the rate's limit.
    size = 1 << (length + 2 * reach).bit_length()
    early = banded[starts[:, None] + np.arange(length)] * np.hanning(length + 2)[1:-1] ** 0.5
    late = banded[starts[:, None] + np.arange(lags[0], lags[-1] + length)]
    cross = np.fft.fft(late, size) * np.fft.fft(early, size).conj()
    fine = np.arange(2 * reach * FINE + 1) / FINE
    likeness = (cross @ np.exp(2j * np.pi * np.fft.fftfreq(size)[:, None] * fine)).real
    inside = np.abs(fine + lags[0] - turn) < min(0.02 * turn + 0.5, reach - 0.5)
    best = np.where(inside, likeness, -np.inf).argmax(axis=1) + len(fine) * np.arange(len(starts))
    flat = likeness.ravel()
    sizes = size * np.sqrt(power_of(early).sum(axis=1) * power_of(late).sum(axis=1))
    seen = (flat[best] > 0.2 * sizes) & (flat[best] > flat[best - 1]) & (flat[best] >= flat[best + 1])
    seen &= usable[starts] & usable[starts + 2 * length]
    if seen.sum() < max(_MIN_TURNS, 0.5 * usable[starts].sum()):
        return None
    turns = vertex(flat, best[seen])[0] % len(fine) / FINE + lags[0]
    if median(np.abs(np.diff(turns))) > jitter * turn:
        return None
    middle = np.sort([np.append(turns[0], turns[:-1]), turns, np.append(turns[1:], turns[-1])], axis=0)[1]
    angle = np.cumsum(1 / np.interp(np.arange(len(banded)), starts[seen] + length, middle))
    return _locked(banded, usable, angle, length)


def _locked(banded: Complexes, usable: Mask, angle: Floats, length: int) -> Floats:
    """Errors of speed add up, and are unknown across a break. So fit each few turns to those before."""
    span, size = length * max(200 // length, 1), _BINS
    starts = np.arange(0, len(banded), span)
    cells = np.arange(len(banded)) // span * size + np.rint(angle * size).astype(int) % size
    folded = [np.bincount(cells, part, len(starts) * size) for part in (banded.real, banded.imag)]
    spectra = np.fft.fft((folded[0] + 1j * folded[1]).reshape(-1, size))
    spectra[:, np.abs(np.fft.fftfreq(size, 1 / size)) > length / 2] = 0
    shares = np.add.reduceat(usable, starts, dtype=int) / span
    order = [k for k in range(len(starts)) if shares[k] > 0.5]
    if not order:
        return angle
    total, slips = spectra[order[0]].copy(), [0.0]
    turning = 2j * np.pi * np.fft.fftfreq(size, 1 / size)
    for k in order[1:]:
        likeness = np.fft.ifft(total * spectra[k].conj()).real
        peak = int(likeness.argmax())
        before, at, after = likeness[peak - 1], likeness[peak], likeness[(peak + 1) % size]
        slip = (peak + 0.5 * (before - after) / (before - 2 * at + after - 1e-300)) / size
        slips.append(slips[-1] + (slip - slips[-1] + 0.5) % 1 - 0.5)
        total += spectra[k] * np.exp(-turning * slip)
    return angle + np.interp(np.arange(len(angle)), starts[order] + span / 2, slips)


def _folded(signal: Complexes, angle: Floats, weight: Floats) -> Complexes:
    """The harmonics of the weighted mean turn."""
    bins = np.rint(angle * _BINS).astype(int) % _BINS
    real, imaginary = (np.bincount(bins, part * weight, _BINS) for part in (signal.real, signal.imag))
    return np.asarray(np.fft.fft(real + 1j * imaginary) / weight.sum())


def _unfolded(harmonics: Complexes, angle: Floats) -> Complexes:
    size = 4 * _BINS
    spectrum = np.zeros(size, complex)
    spectrum[: _BINS // 2], spectrum[-_BINS // 2 :] = harmonics[: _BINS // 2], harmonics[_BINS // 2 :]
    table = np.fft.ifft(spectrum, norm="forward")
    place = angle * size
    below = np.floor(place).astype(int)
    low = table[below % size]
    return np.asarray(low + (place - below) * (table[(below + 1) % size] - low))
