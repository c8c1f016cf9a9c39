"""Remove the steady spectral lines of fans, and of mains hum that has folded into the band."""

import numpy as np

from algorithms.dsp import (
    fade,
    fft_size,
    hann,
    less_polynomial,
    local_maxima,
    median,
    moving_mean,
    velocity,
    vertex,
)
from algorithms.epoch import HEART_BAND_FROM_HZ, HEART_RANGE_BPM, RATE_HZ, Complexes, Floats, Mask

_MIN_SAMPLES = 14 * RATE_HZ
_SIZE = 8192
_BIN_HZ = RATE_HZ / _SIZE
_MAX_LINES = 32
_KNOWN_WITHIN = 0.015
_STANDS_OUT = 50.0  # in power, over the spectrum around it
_TOWERS = 3000.0  # more than any overtone of a heart does
_MACHINE_WANDER = 4e-5  # seconds of wander for each second watched
_BLOCK = 8
_FOLLOWED_CYCLES = 16


class LineCanceller:
    """Any line seen in the empty room is interference. With someone there, a new line is so only if it
    is steadier or taller than a heart's."""

    def __init__(self) -> None:
        self._known_hz: list[float] = []

    def clean(self, iq: Floats, usable: Mask, *, vacant: bool) -> tuple[Floats, list[float]]:
        """The I/Q without its lines, and their frequencies. Only the usable samples are used to find them."""
        if usable.sum() < _MIN_SAMPLES:
            return iq, []
        slope = velocity(iq, usable)
        lines = _find_lines(slope, usable)
        if not lines:
            self._known_hz = [] if vacant else self._known_hz
            return iq, []
        # Fading at every edge keeps the far stronger breathing from leaking in there.
        weight = fade(usable, RATE_HZ)
        amplitudes = {line_hz: _follow_line(slope, weight, line_hz) for line_hz in lines}
        cancelled_hz = [
            line_hz
            for line_hz, prominence in lines.items()
            if any(abs(line_hz / known_hz - 1) < _KNOWN_WITHIN for known_hz in self._known_hz)
            or (60 * line_hz > HEART_RANGE_BPM[1] and prominence > _TOWERS)
            or _keeps_time(amplitudes[line_hz], usable, line_hz)
        ]
        if cancelled_hz:
            iq = iq - sum(_line(amplitudes[line_hz], len(iq), line_hz) for line_hz in cancelled_hz)
        if vacant:
            self._known_hz = list(lines)
        return iq, cancelled_hz


def _find_lines(slope: Floats, usable: Mask) -> dict[float, float]:
    """Each line's frequency in Hz, and its power over the spectrum around it."""
    taper = hann(len(slope)) * fade(usable, RATE_HZ // 2)
    power = np.abs(np.fft.rfft(slope[:, 0] * taper, _SIZE)) ** 2
    power += np.abs(np.fft.rfft(slope[:, 1] * taper, _SIZE)) ** 2 + 1e-300
    lobe = round(2.5 * _SIZE / len(slope))
    around = 12 * lobe
    peaks = local_maxima(power)
    peaks = peaks[peaks * _BIN_HZ > HEART_BAND_FROM_HZ]
    peaks = peaks[power[peaks] > 6 * moving_mean(power, 2 * around)[peaks]]  # a quick first sieve
    lines = {}
    for peak in peaks[np.argsort(-power[peaks])][: 3 * _MAX_LINES].tolist():
        prominence = float(power[peak]) / median(power[max(peak - around, 0) : peak + around])
        if prominence > _STANDS_OUT and power[peak] >= power[max(peak - 2 * lobe, 0) : peak + 2 * lobe].max():
            offset = vertex(np.log(power[peak - 1 : peak + 2]), np.array([1]))[0][0] - 1
            lines[float(peak + offset) * _BIN_HZ] = prominence
    return dict(list(lines.items())[:_MAX_LINES])


def _follow_line(slope: Floats, weight: Floats, frequency_hz: float) -> Complexes:
    """The line's complex amplitude in each channel and block, free to wander over some seconds."""
    edges = np.arange(0, len(slope), _BLOCK)
    mixed = np.add.reduceat(slope.T * (weight * _carrier(len(slope), -frequency_hz)), edges, axis=1)
    weights = np.add.reduceat(weight, edges)
    width = round(min(max(_FOLLOWED_CYCLES / frequency_hz, 1.5), 8) * RATE_HZ / _BLOCK)
    size = fft_size(len(edges) + 2 * width)
    window = np.fft.fft(np.roll(np.pad(np.blackman(2 * width + 1), (0, size - 2 * width - 1)), -width)).real

    def smooth(values: Complexes | Floats) -> Complexes:
        return np.fft.ifft(np.fft.fft(values, size) * window)[..., : len(edges)]

    total = smooth(weights).real + 1e-3
    amplitudes = smooth(mixed) / total
    amplitudes += smooth(mixed - amplitudes * weights) / total  # what the first pass lagged behind
    return np.asarray(2 * amplitudes / (1 - np.exp(-2j * np.pi * frequency_hz / RATE_HZ)))


def _keeps_time(amplitudes: Complexes, usable: Mask, frequency_hz: float) -> bool:
    blocks = np.flatnonzero(usable[::_BLOCK])
    strongest = amplitudes[np.abs(amplitudes).sum(axis=1).argmax(), blocks]
    wander_rad = less_polynomial(blocks.astype(float), np.unwrap(np.angle(strongest)), 2)
    wander_s = wander_rad.std() / (2 * np.pi * frequency_hz)
    return bool(wander_s < _MACHINE_WANDER * usable.sum() / RATE_HZ)


def _line(amplitudes: Complexes, size: int, frequency_hz: float) -> Floats:
    ticks = np.arange(size)
    middles, carrier = ticks[::_BLOCK] + (_BLOCK - 1) / 2, _carrier(size, frequency_hz)
    return np.column_stack([(np.interp(ticks, middles, channel) * carrier).real for channel in amplitudes])


def _carrier(size: int, frequency_hz: float) -> Complexes:
    """As a product of two short runs, which is far quicker than an exponential for each sample."""
    turn = 2j * np.pi * frequency_hz / RATE_HZ
    return np.outer(np.exp(turn * np.arange(0, size, 64)), np.exp(turn * np.arange(64))).ravel()[:size]
