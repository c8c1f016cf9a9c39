"""The last minute of conditioned signal, in buffers made once."""

import numpy as np

from algorithms.conditioning.damage import CLIPPED, DAMAGED, FLAT, GAP
from algorithms.conditioning.resampling import Step
from algorithms.dsp import Flags, widen
from algorithms.epoch import EPOCH_S, RATE_HZ, STEP_SAMPLES, Floats, Mask
from algorithms.results import Reason

MOVING = 8  # any movement that hides the heart, typing included
TRAVELLING = 16  # one that hides the breath too
_CAPACITY = EPOCH_S * RATE_HZ
_SMEAR = 15  # samples over which the conditioning filter spreads a damaged one


class History:
    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._iq = np.zeros((_CAPACITY, 2))
        self._flags = np.zeros(_CAPACITY, np.uint8)
        self._intact = np.zeros(0, bool)
        self._held = 0
        self._appended = 0
        self.bandwidth_hz = 0.0
        self.source_hz = 0.0  # the rate before resampling, about which mains hum has folded

    @property
    def iq(self) -> Floats:
        return self._iq[_CAPACITY - self._held :]

    @property
    def flags(self) -> Flags:
        return self._flags[_CAPACITY - self._held :]

    @property
    def one_channel(self) -> bool:
        return not (self.iq[::RATE_HZ, 0].any() and self.iq[::RATE_HZ, 1].any())

    @property
    def steps(self) -> int:
        return self._appended // STEP_SAMPLES

    @property
    def end_s(self) -> float:
        return self._appended / RATE_HZ - self._delay_s

    @property
    def start_s(self) -> float:
        return (self._appended - self._held) / RATE_HZ - self._delay_s

    def append(self, step: Step) -> None:
        count = len(step.flags)
        self._iq[: _CAPACITY - count] = self._iq[count:]
        self._flags[: _CAPACITY - count] = self._flags[count:]
        self._iq[_CAPACITY - count :] = step.iq
        self._flags[_CAPACITY - count :] = step.flags
        self._held = min(self._held + count, _CAPACITY)
        self._appended += count
        self.bandwidth_hz, self.source_hz = step.bandwidth_hz, step.source_hz
        self._intact = ~widen(self.flagged(DAMAGED), _SMEAR)

    def mark(self, flag: int, spans_s: Floats) -> None:
        """Set a flag from the start to the end of each span, one span a row, and clear it elsewhere."""
        flags = self.flags
        flags &= ~np.uint8(flag)
        for start, stop in np.maximum(np.rint((spans_s - self.start_s) * RATE_HZ), 0).astype(int):
            flags[start:stop] |= flag

    def intact(self) -> Mask:
        return self._intact

    def flagged(self, flag: int) -> Mask:
        return (self.flags & flag) > 0

    def fault(self) -> Reason | None:
        """Why there is no usable signal, when more than half of the newest step is damaged."""
        if np.count_nonzero(self.flags[-STEP_SAMPLES:] & DAMAGED) * 2 <= STEP_SAMPLES:
            return None
        return self._commonest({"gap": GAP, "clipped": CLIPPED, "no_signal": FLAT}, STEP_SAMPLES)[0]

    def hindrance(self, span_s: int) -> Reason | None:
        """What has taken up enough of this last span to explain a missing vital sign."""
        causes: dict[Reason, int] = {"moving": MOVING, "clipped": CLIPPED, "gap": GAP, "no_signal": FLAT}
        worst, count = self._commonest(causes, span_s * RATE_HZ)
        return worst if count > (2 if worst == "clipped" else 5) * RATE_HZ else None

    def _commonest(self, causes: dict[Reason, int], samples: int) -> tuple[Reason, int]:
        counts = [
            (reason, int(np.count_nonzero(self.flags[-samples:] & flag))) for reason, flag in causes.items()
        ]
        return max(counts, key=lambda pair: pair[1])
