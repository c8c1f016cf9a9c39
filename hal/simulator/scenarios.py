"""The named scenes of `sim:NAME`. All are endless."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from hal.simulator.front_end import FrontEnd
from hal.simulator.scene import Scene, SimulatorSource
from hal.simulator.script import Person, Span, holding, moving, still, vacant
from hal.source import SourceError, SourceOptions


@dataclass(frozen=True)
class Scenario:
    description: str
    script: Sequence[Span]
    front_end: FrontEnd = field(default_factory=FrontEnd)


def _office() -> list[Span]:
    script = []
    for identity in range(1, 7):
        person = Person.random(identity)
        script += [
            moving(8, person),
            still(420, person),
            moving(5, person),
            still(200 + 60 * identity, person),
        ]
        script += [moving(3, person), still(360, person), moving(8, person), vacant(120 * identity)]
    return script


_REST = [still(math.inf)]
_EMPTY = [vacant(math.inf)]

SCENARIOS = {
    "rest": Scenario("one person sitting still", _REST),
    "visit": Scenario(
        "an empty room; someone arrives, sits, shifts and leaves, every 6 minutes",
        [vacant(30), moving(6), still(174), moving(5), still(85), moving(6), vacant(54)],
    ),
    "office": Scenario("six people in turn, with the room empty between them", _office()),
    "restless": Scenario("a movement every 75 s", [still(70), moving(5)]),
    "breath-hold": Scenario("a 40 s breath hold every 3 minutes", [still(100), holding(40), still(40)]),
    "slow-breath": Scenario(
        "6 deep breaths a minute", [still(math.inf, Person(breaths_per_min=6, breath_mm=8, rsa_ms=140))]
    ),
    "fast-heart": Scenario(
        "140 bpm and 28 breaths a minute", [still(math.inf, Person(heart_bpm=140, breaths_per_min=28))]
    ),
    "empty": Scenario("nobody, with drift", _EMPTY, FrontEnd(drift=0.02)),
    "fan": Scenario("nobody, and a fan at a heart's pace", _EMPTY, FrontEnd(fan=0.005)),
    "hum": Scenario("one person under 50 Hz mains hum", _REST, FrontEnd(hum=0.05)),
    "one-channel": Scenario(
        "one person, through an AC-coupled 10.525 GHz module with one output",
        _REST,
        FrontEnd(carrier_ghz=10.525, channels=1, ac_coupling_hz=0.1, bits=12),
    ),
    "faults": Scenario(
        "one person, with lost samples, a railed input and a flat one",
        [
            *(still(90), still(2, fault="gap"), still(58), still(30, fault="gap")),
            *(still(90), still(20, fault="railed"), still(90), still(20, fault="flat")),
        ],
    ),
}


def scenario(name: str, options: SourceOptions | None = None, seed: int = 0) -> Scene:
    """The endless scene of that name, at the rate and carrier of the options where they give them."""
    if name not in SCENARIOS:
        raise SourceError(f"the simulator has no scenario {name!r}: choose from {', '.join(SCENARIOS)}")
    chosen, options = SCENARIOS[name], options or SourceOptions()
    usual = chosen.front_end
    columns = tuple(column.lower() for column in options.columns or ())
    if columns not in [(), ("0",), ("i",), *([("0", "1"), ("i", "q")] if usual.channels == 2 else [])]:
        raise SourceError("the simulator gives all its channels, or I alone with --columns I")
    try:
        front_end = replace(
            usual,
            rate_hz=usual.rate_hz if options.rate_hz is None else options.rate_hz,
            carrier_ghz=usual.carrier_ghz if options.carrier_ghz is None else options.carrier_ghz,
            channels=len(columns) or usual.channels,
        )
        return Scene(chosen.script, front_end, seed, repeat=True)
    except ValueError as error:
        raise SourceError(f"cannot simulate this: {error}") from error


def simulator_source(address: str, options: SourceOptions) -> SimulatorSource:
    """The source for `sim`, `sim:NAME` or a bare NAME."""
    name = "" if address == "sim" else address.removeprefix("sim:")
    return scenario(name or "rest", options).source(name=f"sim:{name}" if name else "sim")
