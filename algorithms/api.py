"""LoPASS alone, and the whole analysis, from arrays."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy import signal as dsp

from algorithms.choices import DEMODULATORS, HOLD_S, METHODS, SENSITIVITY
from algorithms.epoch import EPOCH_S, RATE_HZ, Floats
from algorithms.papers.lopass import separate
from algorithms.pipeline import Pipeline
from algorithms.results import Beat, Event, Summary
from algorithms.separation.lopass import SCALE_FACTOR

MIN_LOPASS_RATE_HZ = 10
MIN_LOPASS_S = 2
_EPOCH_OVERLAP_S = 10
_ANTI_ALIAS_HZ = 40


@dataclass(frozen=True)
class Separation:
    """Two waves on the input's samples and in its unit. What they leave of the input is noise."""

    breathing: Floats
    cardiac: Floats


@dataclass(frozen=True)
class Analysis:
    summaries: tuple[Summary, ...]  # one for every whole 10 s
    beats: tuple[Beat, ...]  # all of them, in order
    events: tuple[Event, ...] = ()  # each change of occupancy or motion


def analyze(
    samples: ArrayLike,
    rate_hz: float,
    carrier_ghz: float,
    *,
    method: str = METHODS[0],
    demod: str = DEMODULATORS[0],
    full_scale: tuple[float, float] | None = None,
    hold_s: float = HOLD_S,
    sensitivity: int = SENSITIVITY,
) -> Analysis:
    """What `radarbeat analyze` gives for the same samples.

    They are I and Q as shape (n, 2) or as complex numbers, or one channel as shape (n,), in any unit.
    NaN is a lost sample. `full_scale` is the converter's rails in that unit, where they are known.
    """
    array = np.asarray(samples)
    if array.ndim == 0 or array.shape[1:] not in ((), (1,), (2,)):
        raise ValueError(f"samples must be of shape (n,) or (n, 2), not {array.shape}")
    events: list[Event] = []
    pipeline = Pipeline(
        rate_hz,
        carrier_ghz,
        method=method,
        demod=demod,
        full_scale=full_scale,
        on_event=events.append,
        hold_s=hold_s,
        sensitivity=sensitivity,
    )
    summaries = pipeline.push(array)
    beats = [beat for summary in summaries for beat in summary.beats]
    return Analysis(tuple(summaries), (*beats, *pipeline.finish()), tuple(events))


def lopass(signal: ArrayLike, rate_hz: float, *, scale_factor: float = SCALE_FACTOR) -> Separation:
    """Separate breathing and heartbeat in a displacement signal of 2 s or more, at 10 Hz or more.

    It works at 100 Hz, on overlapping one-minute epochs, each with its own radius: `scale_factor` times
    the median peak-to-peak of the heartbeat. A NaN sample is NaN in both waves. It makes no judgement on
    whether anyone is there, and finds structure even in noise.
    """
    if np.iscomplexobj(signal) or np.ndim(signal) != 1:
        raise ValueError("the signal must be real and one-dimensional: demodulate I and Q first")
    if not MIN_LOPASS_RATE_HZ <= rate_hz < math.inf:
        raise ValueError(f"rate_hz must be {MIN_LOPASS_RATE_HZ} or more, not {rate_hz}")
    if not 0 < scale_factor < math.inf:
        raise ValueError(f"scale_factor must be positive, not {scale_factor}")
    samples = np.asarray(signal, dtype=np.float64)
    known = np.isfinite(samples)
    if np.count_nonzero(known) < MIN_LOPASS_S * rate_hz:
        raise ValueError(f"the signal must hold at least {MIN_LOPASS_S} s of samples")

    filled = np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
    mean = filled.mean()
    filled -= mean
    if rate_hz > RATE_HZ:
        sections = dsp.butter(8, _ANTI_ALIAS_HZ, fs=rate_hz, output="sos")
        filled = dsp.sosfiltfilt(sections, filled, padlen=round(rate_hz / 2))
    length = math.ceil((len(samples) - 1) * RATE_HZ / rate_hz) + 1
    waves = _separate_in_epochs(_resample(filled, rate_hz / RATE_HZ, length), scale_factor)
    breathing, cardiac = (
        np.where(known, _resample(wave, RATE_HZ / rate_hz, len(samples)), np.nan) for wave in waves
    )
    return Separation(breathing + mean, cardiac)


def _resample(signal: Floats, step: float, length: int) -> Floats:
    """Cubic splines, which serve any ratio of rates."""
    return np.asarray(ndimage.map_coordinates(signal, [step * np.arange(length)], order=3, mode="nearest"))


def _separate_in_epochs(signal: Floats, scale_factor: float) -> Floats:
    """Breathing and cardiac as two rows. Epochs are cross-faded, since their ends are estimated worst."""
    size, overlap = min(len(signal), EPOCH_S * RATE_HZ), _EPOCH_OVERLAP_S * RATE_HZ
    count = 1 + math.ceil((len(signal) - size) / (EPOCH_S * RATE_HZ - overlap))
    from_an_end = np.minimum(np.arange(size), np.arange(size)[::-1]) + 1
    fade = np.minimum(from_an_end / overlap, 1) ** 2
    waves, weights = np.zeros((2, len(signal))), np.zeros(len(signal))
    for start in np.linspace(0, len(signal) - size, count).round().astype(int):
        span = slice(start, start + size)
        waves[:, span] += fade * np.array(separate(signal[span], scale_factor))
        weights[span] += fade
    return waves / weights
