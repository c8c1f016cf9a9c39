"""Remove the steady spectral lines of fans, and of mains hum that has folded into the band."""

import numpy as np

from algorithms.dsp import local_maxima, median, moving_mean, velocity, vertex
from algorithms.epoch import RATE_HZ, Floats, Mask

_LOWEST_HZ = 0.75  # under this, a line could be a breath
_MIN_SAMPLES = 20 * RATE_HZ
_SIZE = 8192
_BIN_HZ = RATE_HZ / _SIZE
_MAX_LINES = 12
_MAX_STRANGE_LINES = 4  # more than this are a comb, which a very steady heart also makes
_KNOWN_WITHIN_HZ = 0.03
_STANDS_OUT = 100.0  # in power, over the spectrum around it
_PURE = 100.0  # in power, over its own skirts
_FOLLOW_SAMPLES = 6 * RATE_HZ


class LineCanceller:
    """Any line seen in the empty room is interference. With someone there, a new line is so only if it
    is purer than a heart's."""

    def __init__(self) -> None:
        self._known_hz: list[float] = []

    def clean(self, iq: Floats, usable: Mask, room_is_empty: bool) -> Floats:
        """The I/Q without its lines. Only the usable samples are used to find them."""
        if usable.sum() < _MIN_SAMPLES:
            return iq
        slope = velocity(iq, usable)
        lines = _find_lines(slope)
        if room_is_empty:
            self._known_hz = chosen_hz = [frequency_hz for frequency_hz, _ in lines]
        else:
            pure_hz = [frequency_hz for frequency_hz, pure in lines if pure]
            chosen_hz = [
                frequency_hz
                for frequency_hz, pure in lines
                if (pure and len(pure_hz) <= _MAX_STRANGE_LINES)
                or any(abs(frequency_hz - known_hz) < _KNOWN_WITHIN_HZ for known_hz in self._known_hz)
            ]
        for frequency_hz in chosen_hz:
            iq = iq - _follow_line(slope, usable, frequency_hz)
        return iq


def _find_lines(slope: Floats) -> list[tuple[float, bool]]:
    """The frequency of each line, strongest first, and whether it is pure."""
    taper = np.hanning(len(slope))
    power = sum(np.abs(np.fft.rfft(channel * taper, _SIZE)) ** 2 for channel in slope.T) + np.zeros(1)
    lobe = round(2.5 * _SIZE / len(slope))
    around = 12 * lobe
    peaks = local_maxima(power)
    peaks = peaks[(peaks * _BIN_HZ > _LOWEST_HZ) & (peaks < len(power) - 4 * lobe)]
    peaks = peaks[power[peaks] > 4 * moving_mean(power, 2 * around)[peaks]]  # a quick first sieve
    lines = []
    for peak in peaks[np.argsort(-power[peaks])][: 3 * _MAX_LINES].tolist():
        near = power[max(peak - around, 0) : peak + around]
        tallest = power[peak] >= power[max(peak - 2 * lobe, 0) : peak + 2 * lobe].max()
        if tallest and power[peak] > _STANDS_OUT * median(near):
            skirts = max(
                power[peak - 3 * lobe : peak - lobe].mean(), power[peak + lobe + 1 : peak + 3 * lobe].mean()
            )
            position = (
                float(vertex(np.log(power[peak - 1 : peak + 2] + 1e-300), np.array([1]))[0][0]) + peak - 1
            )
            lines.append((position * _BIN_HZ, bool(power[peak] > _PURE * skirts)))
    return lines[:_MAX_LINES]


def _follow_line(slope: Floats, usable: Mask, frequency_hz: float) -> Floats:
    """The line in each channel, with an amplitude and phase that may wander over some seconds."""
    block = RATE_HZ // 4
    size = len(slope)
    edges = np.arange(0, size, block)
    turn_rad = 2 * np.pi * frequency_hz / RATE_HZ
    carrier = np.exp(1j * turn_rad * np.arange(size))
    # Fading both ends keeps the far stronger breathing from leaking in there.
    weight = usable * np.minimum(np.minimum(np.arange(size), np.arange(size)[::-1]) / RATE_HZ, 1)
    kernel = np.hanning(2 * _FOLLOW_SAMPLES // block + 1)
    total = np.convolve(np.add.reduceat(weight, edges), kernel, "same") + 1.0
    line = np.empty_like(slope)
    for channel in range(2):
        mixed = np.add.reduceat(slope[:, channel] * weight * carrier.conj(), edges)
        amplitude = 2 * np.convolve(mixed, kernel, "same") / total / (1 - np.exp(-1j * turn_rad))
        line[:, channel] = (np.interp(np.arange(size), edges + block / 2, amplitude) * carrier).real
    return line
