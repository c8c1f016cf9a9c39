"""The two stages that see raw samples. The pipeline and the presence model's fit both start here."""

from collections.abc import Iterator

from algorithms.conditioning.history import History
from algorithms.conditioning.resampling import Conditioner
from algorithms.epoch import STEP_S, Floats
from algorithms.motion.meter import MotionMeter, Ticks

_PIECE_SAMPLES = 1 << 14  # bounds the scratch memory at high rates


class Intake:
    def __init__(self, rate_hz: float, carrier_ghz: float, full_scale: tuple[float, float] | None) -> None:
        self.conditioner = Conditioner(rate_hz, full_scale)
        self.history = History(self.conditioner.delay_s)
        self.motion = MotionMeter(rate_hz, carrier_ghz)

    def process(self, rows: Floats) -> Iterator[tuple[Ticks, int | None]]:
        """The ticks that end in these rows, some at a time, each lot with the time of any step it ends."""
        samples_until = self.conditioner.samples_until
        while len(rows):
            owed = samples_until((self.history.steps + 1) * STEP_S)
            count = min(max(owed, 1), _PIECE_SAMPLES)
            piece, rows = rows[:count], rows[count:]
            stretches, end_s = self.motion.cut(piece, samples_until), None
            for step in self.conditioner.push(piece):
                self.history.append(step)
                end_s = step.end_s
            if len(stretches) or end_s:
                yield self.motion.process(stretches, self.history if end_s else None), end_s
