"""One drawn room as the vitals stage meets it: each step's evidence, beside the truth."""

from dataclasses import dataclass, replace

from algorithms.epoch import StepTrace
from algorithms.pipeline import Pipeline
from algorithms.results import Summary
from algorithms.vitals.evidence import Evidence
from training.jobs import Seed
from training.truth import Truth, truths
from training.vitals_rooms import draw_vitals_room


@dataclass(frozen=True)
class Case:
    kinds: tuple[str, ...]
    steps: list[tuple[float, Evidence]]  # each with the time of its occupant's arrival
    people: list[Truth]


def draw_case(seed: Seed) -> Case:
    room = draw_vitals_room(seed)
    recorder = _Recorder(room.receiver.rate_hz, room.receiver.carrier_ghz, attends_always=not room.people)
    recorder.push(room.samples)
    return Case(room.kinds, recorder.steps, truths(room))


class _Recorder(Pipeline):
    """The pipeline as far as its evidence."""

    def __init__(self, rate_hz: float, carrier_ghz: float, attends_always: bool) -> None:
        super().__init__(rate_hz, carrier_ghz)
        self.steps: list[tuple[float, Evidence]] = []
        self._attends_always = attends_always

    def _step(self, end_s: int) -> StepTrace:
        if not self._attends_always:
            return super()._step(end_s)
        self._arrival_s = self._presence.since_s = 0.0
        return self._attend(Summary(end_s, "still", True))

    def _attend(self, summary: Summary, confirmed: bool = True) -> StepTrace:
        self._follow_arrivals()
        evidence = self._measure(confirmed)[1]
        heart = replace(
            evidence.heart, detection=replace(evidence.heart.detection, cardiac=None, template=None)
        )
        # The trust networks must stand on their own when the presence model is sure and wrong.
        self.steps.append((self._arrival_s, replace(evidence, heart=heart, present=1.0)))
        return StepTrace(summary, None, None)
