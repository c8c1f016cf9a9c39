"""Find lost, clipped and flat samples in the raw input, with no knowledge of its scale."""

import numpy as np

from algorithms.dsp import Flags, as_complex, least_squares, powers_of, runs
from algorithms.epoch import Floats, Mask

GAP = 1
CLIPPED = 2
FLAT = 4
DAMAGED = GAP | CLIPPED | FLAT

BRIDGED_S = 0.1  # a curve across a hole this short keeps the rhythm, as where a serial frame is lost
FLAT_S = 2.0
LARGEST_SAMPLE = 1e30  # instruments write 9.9e37 for "out of range"
_MOST_ROUNDED = 100  # holes in one chunk; with more, the work would be wasted
_WILD_STRIDE, _WILD_RANGES, _MOST_WILD = 8, 20, 8
_PLATEAU_S = 0.03
_MIN_LEVELS = 30  # with fewer converter steps in use, a plateau is ordinary rounding


class DamageFinder:
    def __init__(self, full_scale: tuple[float, float] | None) -> None:
        self._full_scale = full_scale
        self._last_row: Floats | None = None
        self._lost_run = 0
        self._flat_run = 0

    def repair(self, chunk: Floats, rate_hz: float) -> tuple[Flags, int]:
        """Draw curves across lost samples in place. Return each sample's flags, and the count clipped."""
        flags = np.zeros(len(chunk), np.uint8)
        in_range = np.abs(chunk) < LARGEST_SAMPLE
        lost = ~(in_range[:, 0] & in_range[:, 1])
        lost |= _wild(chunk, lost)
        clipped = np.zeros(len(chunk), bool)
        if lost.any():
            clipped[~lost] = self._clipped(chunk[~lost], rate_hz)
            self._bridge(chunk, lost)
            _round_off(chunk, lost, BRIDGED_S * rate_hz)
        else:
            clipped = self._clipped(chunk, rate_hz)
        points, repeated = as_complex(chunk), ~lost
        repeated[1:] &= points[1:] == points[:-1]
        repeated[0] &= self._last_row is None or points[0] == complex(*self._last_row)
        gap, self._lost_run = _long_runs(lost, self._lost_run, BRIDGED_S * rate_hz)
        flat, self._flat_run = _long_runs(repeated, self._flat_run, FLAT_S * rate_hz)
        flags[gap] = GAP
        flags[flat] = FLAT
        flags[clipped] = CLIPPED
        if self._last_row is not None or not lost.all():
            self._last_row = chunk[-1].copy()
        return flags, int(np.count_nonzero(clipped))

    def _bridge(self, chunk: Floats, lost: Mask) -> None:
        if lost.all():
            chunk[:] = 0 if self._last_row is None else self._last_row
        else:
            known, values = np.flatnonzero(~lost), chunk[~lost]
            if self._last_row is not None:
                known, values = np.append(-1, known), np.vstack([self._last_row, values])
            for channel in range(2):
                chunk[lost, channel] = np.interp(np.flatnonzero(lost), known, values[:, channel])

    def _clipped(self, rows: Floats, rate_hz: float) -> Mask:
        clipped = np.zeros(len(rows), bool)
        if not len(rows):
            return clipped
        # A channel that never changes is unplugged or absent, and must not condemn the other.
        changing = [values for values in np.ascontiguousarray(rows.T) if values.min() < values.max()]
        for values in changing:
            clipped |= _on_plateau(values, rate_hz)
        if self._full_scale is not None:
            low, high = self._full_scale
            for values in changing or [rows[:, 0]]:
                clipped |= (values <= low) | (values >= high)
        return clipped


def _wild(chunk: Floats, lost: Mask) -> Mask:
    """A few samples so far outside all the others that the low-pass would ring with them for seconds."""
    known = np.sort(chunk[::_WILD_STRIDE].compress(~lost[::_WILD_STRIDE], axis=0), axis=0)
    if len(known) < _MIN_LEVELS:
        return lost
    low, high = known[1], known[-2]
    reach = _WILD_RANGES * (high - low).max()
    wild = np.zeros(len(chunk), bool)
    for values, lowest, highest in zip(chunk.T, low - reach, high + reach, strict=True):
        wild |= (values < lowest) | (values > highest)
    wild &= ~lost
    return wild if reach and np.count_nonzero(wild) <= _MOST_WILD else lost


def _round_off(chunk: Floats, lost: Mask, longest: float) -> None:
    """Refit each short hole as a cubic through both its sides. A line's corners would pass for beats."""
    for start, stop in runs(lost)[:_MOST_ROUNDED].tolist():
        width = stop - start
        side = max(width // 2, 3)
        if 1 < width <= longest and side <= start and stop + side <= len(chunk):
            known = np.r_[start - side : start, stop : stop + side]
            powers = powers_of(np.linspace(-1, 1, width + 2 * side), 4)
            level = chunk[start - 1].copy()
            cubic = least_squares(powers[known - (start - side)], chunk[known] - level)
            chunk[start:stop] = powers[side:-side] @ cubic + level


def _on_plateau(values: Floats, rate_hz: float) -> Mask:
    """Samples at an extreme that is hit far more often than the levels just inside it."""
    found = np.zeros(len(values), bool)
    for extreme in (values.min(), values.max()):
        at_extreme = values == extreme
        hits = np.count_nonzero(at_extreme)
        if hits < max(5, _PLATEAU_S * rate_hz):
            continue
        levels, counts = np.unique(np.abs(values[~at_extreme] - extreme), return_counts=True)
        many_steps = levels[-1] > _MIN_LEVELS * np.diff(levels, prepend=0).min()
        if many_steps and hits > 2 * counts[:3].sum():
            found |= at_extreme
    return found


def _long_runs(mask: Mask, carried: int, shortest: float) -> tuple[Mask, int]:
    """The runs longer than `shortest`, counting what came before; and the length of the last."""
    long = np.zeros(len(mask), bool)
    if not mask.any():
        return long, 0
    starts, stops = runs(mask).T
    lengths = stops - starts + np.where(starts == 0, carried, 0)
    for start, stop in zip(starts[lengths > shortest], stops[lengths > shortest], strict=True):
        long[start:stop] = True
    return long, int(lengths[-1]) if mask[-1] else 0
