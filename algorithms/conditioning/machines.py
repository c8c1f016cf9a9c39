"""Take out of I/Q whatever keeps time too well to be alive, and name it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from algorithms.conditioning.balance import balanced
from algorithms.conditioning.flashes import find_flashes
from algorithms.conditioning.history import MOVING, TRAVELLING, History
from algorithms.conditioning.lines import LineCanceller
from algorithms.conditioning.rotor import cancel_rotor
from algorithms.conditioning.swings import find_swing
from algorithms.dsp import as_columns, as_complex
from algorithms.epoch import RATE_HZ, STEP_SAMPLES, Floats, Mask
from algorithms.results import Machine

_MAINS_HZ = (50, 60, 100, 120, 150, 180)
_MAINS_WITHIN_HZ = 0.3
_SAME_WITHIN = 0.025
_OVERTONE_WITHIN = 0.003
_EAGER_SEARCHES, _SEARCH_EVERY = 9, 3
_REMEMBERED_S = 180  # so that a machine is still known when a body hides it for a while
_MOST_REMEMBERED = 8
_MOST_BLADES = 6
_SLOWEST_FAN_HZ = 0.3


@dataclass(frozen=True)
class Cleaned:
    """Up to the last minute of one occupant, without the machines that can be cancelled."""

    start_s: float
    iq: Floats
    usable: Mask  # intact, and with no movement that hides the heartbeat
    calm: Mask  # intact, and with none that hides the breath
    bandwidth_hz: float
    machines: list[Machine]  # those seen in this epoch


class Machines:
    def __init__(self, carrier_ghz: float) -> None:
        self._carrier_ghz = carrier_ghz
        self._lines = LineCanceller()
        self._vain_searches = 0
        self._last_seen_s: dict[Machine, float] = {}

    @property
    def known(self) -> tuple[Machine, ...]:
        return tuple(self._last_seen_s)

    def process(self, history: History, since_s: float) -> Cleaned:
        first = min(max(round((since_s - history.start_s) * RATE_HZ), 0), len(history.flags) - 3)
        intact = history.intact()[first:]
        usable, calm = (intact & ~history.flagged(flag)[first:] for flag in (MOVING, TRAVELLING))
        iq, seen = self._clean(balanced(history.iq[first:], usable), usable, history, vacant=False)
        self._remember(seen, history.end_s)
        return Cleaned(history.start_s + first / RATE_HZ, iq, usable, calm, history.bandwidth_hz, seen)

    def survey(self, history: History, vacant_s: float) -> None:
        """Note the machines of a room that has been empty for so long."""
        samples = round(min(vacant_s, 30) * RATE_HZ)
        iq, intact = history.iq[-samples:], history.intact()[-samples:]
        seen = self._clean(iq, intact, history, vacant=True)[1]
        swing = find_swing(iq, intact)
        if swing and not any(
            _is_multiple(other.frequency_hz, swing.frequency_hz)
            for other in seen
            if other.frequency_hz < 1.1 * swing.frequency_hz
        ):
            seen.append(swing)
        self._remember(seen, history.end_s)

    def _clean(
        self, iq: Floats, usable: Mask, history: History, *, vacant: bool
    ) -> tuple[Floats, list[Machine]]:
        """The I/Q without the machines that can be cancelled, and all that were seen in it."""
        # In a room that has had no machine for a while, most searches would be in vain.
        self._vain_searches = self._vain_searches + 1 if usable[-2 * STEP_SAMPLES :].mean() > 0.5 else 0
        if self._vain_searches > _EAGER_SEARCHES and self._vain_searches % _SEARCH_EVERY and not vacant:
            return iq, []
        fans_hz, known_hz = [], [machine.frequency_hz for machine in self.known if machine.kind == "fan"]
        if rotor := cancel_rotor(as_complex(iq), usable, history.bandwidth_hz, self._carrier_ghz, known_hz):
            iq = as_columns(rotor[0])
            fans_hz.append(rotor[1])
        iq, lines_hz = self._lines.clean(iq, usable, vacant=vacant)
        # Where a fan has aliased, its flashes are left, and they tell its pace better.
        if flashes_hz := find_flashes(
            as_complex(iq), usable, history.bandwidth_hz, vacant or bool(known_hz + fans_hz)
        ):
            fans_hz = [flashes_hz, *(hz for hz in fans_hz if not _is_multiple(hz, flashes_hz, 0.08))][::-1]
        hums, others_hz = [], []
        for line_hz in sorted(hz for hz in lines_hz if hz < history.source_hz / 2):
            if mains_hz := _mains_behind(line_hz, history.source_hz):
                hums.append(Machine("hum", mains_hz))
            else:
                others_hz.append(line_hz)
        while others_hz := [
            hz for hz in others_hz if not any(_is_multiple(hz, fan_hz) for fan_hz in fans_hz)
        ]:
            fans_hz.append(_fundamental_hz(others_hz))
        return iq, [Machine("fan", round(fan_hz, 3)) for fan_hz in fans_hz] + hums

    def _remember(self, seen: Iterable[Machine], now_s: float) -> None:
        for machine in seen:
            self._vain_searches = 0
            self._last_seen_s = {
                other: seen_s
                for other, seen_s in self._last_seen_s.items()
                if other.kind != machine.kind
                or abs(math.log(other.frequency_hz / machine.frequency_hz)) > 4 * _SAME_WITHIN
            } | {machine: now_s}
        newest = list(self._last_seen_s.items())[-_MOST_REMEMBERED:]
        self._last_seen_s = {machine: seen_s for machine, seen_s in newest if now_s - seen_s < _REMEMBERED_S}


def _fundamental_hz(lines_hz: list[float]) -> float:
    """The highest frequency of which the lowest line, and as many others as can be, are overtones."""
    candidates_hz = [lines_hz[0] / order for order in range(1, 2 * _MOST_BLADES + 1)]
    return max(
        (hz for hz in candidates_hz if hz > _SLOWEST_FAN_HZ),
        key=lambda hz: sum(
            abs(line_hz - round(line_hz / hz) * hz) < _OVERTONE_WITHIN * line_hz for line_hz in lines_hz
        ),
    )


def _is_multiple(high_hz: float, low_hz: float, within: float = _SAME_WITHIN) -> bool:
    ratio = high_hz / low_hz
    return abs(ratio - round(ratio)) < within * ratio


def _mains_behind(line_hz: float, source_hz: float) -> float | None:
    for mains_hz in _MAINS_HZ:
        folded_hz = abs(mains_hz - round(mains_hz / source_hz) * source_hz)
        if abs(folded_hz - line_hz) < _MAINS_WITHIN_HZ and folded_hz < RATE_HZ / 2:
            return 50.0 if mains_hz % 50 == 0 else 60.0
    return None
