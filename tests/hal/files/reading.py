from contextlib import closing
from dataclasses import dataclass

import numpy as np

from hal.files import file_source
from hal.source import SourceInfo, SourceOptions


@dataclass
class Reading:
    info: SourceInfo
    samples: np.ndarray  # without the lost ones
    times_s: np.ndarray  # of those samples, as the pipeline would count them
    lost: int
    duration_s: float
    rate_changes: list


def read(path, **options):
    with closing(file_source(path, SourceOptions(**options))) as source:
        info = source.open()
        rate_hz, elapsed_s, lost, changes = info.rate_hz, 0.0, 0, []
        samples, times_s = [np.empty((0, info.channels))], [np.empty(0)]
        while (block := source.read()) is not None:
            assert block.samples.dtype == np.float64
            elapsed_s += block.lost_before / rate_hz
            if block.rate_hz:
                rate_hz = block.rate_hz
                changes.append(rate_hz)
            present = ~np.isnan(block.samples).any(axis=1)
            samples.append(block.samples[present])
            times_s.append(elapsed_s + np.flatnonzero(present) / rate_hz)
            elapsed_s += len(present) / rate_hz
            lost += block.lost_before + int((~present).sum())
    return Reading(info, np.concatenate(samples), np.concatenate(times_s), lost, elapsed_s, changes)


def arc(count, seed=0):
    """I and Q in volts to four decimals: a short arc, on which the two are nearly proportional."""
    phase = 0.8 + 0.1 * np.sin(np.arange(count) / 60)
    noise = np.random.default_rng(seed).normal(0, 0.001, (count, 2))
    return (np.column_stack((np.cos(phase), -np.sin(phase))) + noise).round(4)
