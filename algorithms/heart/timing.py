"""Time each chosen beat more finely than the search that chose it."""

from dataclasses import dataclass

import numpy as np

from algorithms.dsp import hann, local_maxima, spread, vertex
from algorithms.epoch import Floats
from algorithms.heart.matching import SAME_PEAK, Matcher
from algorithms.heart.template import PADDING, UNIT_COUNTS, BeatWaves, gains
from algorithms.heart.track import Track, Window
from algorithms.kernels.calls import MatchSignal, quantise
from algorithms.kernels.formats import MATCH_SAMPLE_MAX

_TAIL = 0.2  # of the window is added at its end, where a slow heart's second sound lies
_PULL = 4.0  # of the mean gain on each beat's own, where the gain is steady


@dataclass(frozen=True)
class Timing:
    positions: Floats
    heights: Floats  # each beat's correlation with the template
    rivals: Floats  # the higher of the peaks on either side, which lie one vibration away
    template: Floats
    cardiac: Floats  # the whitened wave with its gain turned out


def refine(matcher: Matcher, track: Track) -> Timing:
    """Each beat is timed alone, with no regard to its neighbours."""
    window = Window(track.window.lead, round(track.window.length * (1 + _TAIL)))
    cardiac = _with_gain_turned_out(matcher.waves, track, window)
    timed = MatchSignal(cardiac * (UNIT_COUNTS / (spread(cardiac[matcher.usable]) + 1e-300)), PADDING)
    template = (
        timed.average(matcher.waves.starts(track.positions, window).astype(np.int32), window.length) / 16
    )
    counts = quantise(template, MATCH_SAMPLE_MAX)[0]
    correlation = timed.correlate(counts) / np.sqrt(timed.energies(window.length) + 1.0)
    peaks, heights = vertex(correlation / (np.linalg.norm(counts) + 1e-9), local_maxima(correlation))
    upright = cardiac if template.max() > -template.min() else -cardiac
    if len(peaks) < 2:
        return Timing(track.positions, np.zeros(len(track)), np.zeros(len(track)), template, upright)
    peaks += window.lead - PADDING
    nearest = np.searchsorted((peaks[1:] + peaks[:-1]) / 2, track.positions)
    found = np.abs(peaks[nearest] - track.positions) <= SAME_PEAK
    rivals = heights.take(nearest + np.array([[-1], [1]]), mode="clip").max(axis=0)
    return Timing(
        np.where(found, peaks[nearest], track.positions), heights[nearest] * found, rivals, template, upright
    )


def _with_gain_turned_out(waves: BeatWaves, track: Track, window: Window) -> Floats:
    """The heartbeat as one real wave, as a modem's is once its carrier is known.

    The gain's phase does not bias the timing, since the heartbeat is real.
    """
    gain = gains(waves.beats(track.positions, window)[0])
    usual = gain.real.sum(axis=0) / len(gain)
    steadiness = np.abs(usual).sum() * len(gain) / (np.abs(gain).sum() + 1e-30)
    gain = (gain + usual * (_PULL * steadiness**4)) * np.copysign(1, usual)
    samples = (waves.starts(track.positions, window)[:, None] + np.arange(window.length)).ravel()
    size, weighted = len(waves.wave) + 2 * PADDING, (gain * hann(window.length + 2)[1:-1]).ravel()
    along = np.bincount(samples, weighted.real, size)[PADDING:-PADDING] + 1e-9  # the bearing, between beats
    across = np.bincount(samples, weighted.imag, size)[PADDING:-PADDING]
    return np.asarray((waves.wave.real * along + waves.wave.imag * across) / np.sqrt(along**2 + across**2))
