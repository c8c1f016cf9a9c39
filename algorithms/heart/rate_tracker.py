"""The heart rate from how the waves repeat, where single beats need not be visible."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp import levelled
from algorithms.epoch import RATE_HZ, Floats, Mask, Trajectory
from algorithms.heart.periods import PeriodModel, PeriodTracker
from algorithms.separation.whitening import ENVELOPE_RATE_HZ, Waves

_BLOCKS_PER_S = 2
MODEL = PeriodModel(
    rate_hz=ENVELOPE_RATE_HZ,
    block=ENVELOPE_RATE_HZ // _BLOCKS_PER_S,
    shortest_s=0.31,
    longest_s=1.65,
    grid=0.0125,
    wander=0.0125,
    nats=2.8,
    multiples=((1, 1.0), (2, 0.3)),  # a period that is right is right twice over
    usual_s=0.7,
    rarity=0.15,
    same_within=0.15,
)
_POWERS = np.array([1.85, 1.2, 0.65, 0.65, 0.65])  # of two waves and three envelopes
_HALF_WINDOW = 15 * _BLOCKS_PER_S  # the rate is that of two of these
_CONTEXT_BLOCKS = 7  # a block's correlations reach this far each way
_MIN_SEEN_S = 10
_MIN_HALF_SEEN_S = 2
_GUIDING_EVIDENCE, _TWICE_WEIGHT, _GUIDING_MARGIN_NATS = 1.5, 1.7, 4
_HALVED_FROM = 0.4  # of a period's likeness shows at half of it, if that is the true one
PULSE_MEASURES = 12


@dataclass(frozen=True)
class Pulse:
    """What the tracker makes of the last 30 s."""

    bpm: float
    guides: bool  # it is likely enough to guide the search for beats, which has the last word
    measures: Floats


class RateTracker:
    def __init__(self) -> None:
        self._periods = PeriodTracker(MODEL)
        # The last step's map, its blocks' usable shares, and its end.
        self._last = (np.zeros((0, 0), np.float32), np.zeros(0), 0.0)

    def track(self, waves: Waves, trajectory: Trajectory, usable: Mask, end_s: float) -> Pulse | None:
        block = RATE_HZ // _BLOCKS_PER_S
        seen = usable[len(usable) % block :].reshape(-1, block).mean(axis=1)
        recent = slice(-2 * _HALF_WINDOW, None)
        halves = [slice(-_HALF_WINDOW, None), slice(-2 * _HALF_WINDOW, -_HALF_WINDOW)]
        if (
            seen[recent].sum() < _MIN_SEEN_S * _BLOCKS_PER_S
            or seen[halves[0]].sum() < _MIN_HALF_SEEN_S * _BLOCKS_PER_S
        ):
            return None
        likeness = self._still_known(seen, end_s)
        first = max((len(likeness) - _CONTEXT_BLOCKS) * block, 0)
        fresh = self._periods.compare(_columns(waves, trajectory, first))
        likeness = (
            np.concatenate([likeness, fresh[len(likeness) - len(seen) :]])
            if len(likeness)
            else fresh[-len(seen) :]
        )
        self._last = (likeness, seen, end_s)
        track = self._periods.follow(likeness, seen)
        once, twice, half = (track.likeness_at(multiple) / track.spread for multiple in (1, 2, 0.5))

        def mean(values: Floats, span: slice) -> float:
            return float(values[span].sum() / seen[span].sum())

        seen_halves = [span for span in halves if seen[span].sum() >= _MIN_HALF_SEEN_S * _BLOCKS_PER_S]
        # Two periods apart is a likeness that chance, or the two halves of a breath, do not give.
        evidence = [mean(values, span) for values in (once, twice, half) for span in (recent, slice(None))]
        periods_s = track.periods_s[recent]
        halved = periods_s.mean() > 2 * MODEL.shortest_s and evidence[4] > _HALVED_FROM * evidence[0]
        strong = evidence[0] + _TWICE_WEIGHT * evidence[3] > _GUIDING_EVIDENCE
        guides = strong and track.margin_nats > _GUIDING_MARGIN_NATS and not halved
        measures = [
            *(2 * np.array(evidence)),
            min(mean(once + twice, span) for span in seen_halves),
            mean(once + twice, halves[0]),
            np.arcsinh(track.margin_nats / 3),
            np.log1p(20 * np.log(periods_s.max() / periods_s.min())),
            np.log(track.spread / 0.1) * 2,
            seen[recent].sum() / _HALF_WINDOW,
        ]
        return Pulse(
            float(np.average(60 / periods_s, weights=seen[recent] + 0.2)), bool(guides), np.array(measures)
        )

    def _still_known(self, seen: Floats, end_s: float) -> NDArray[np.float32]:
        """The first rows of the map, which the last step made from the same samples."""
        likeness, last_seen, last_end_s = self._last
        slid = (end_s - last_end_s) * _BLOCKS_PER_S
        shared = len(seen) - round(slid)
        # A young epoch's whitening is still settling.
        if abs(slid - round(slid)) > 1e-6 or not _HALF_WINDOW * 4 // 3 <= shared <= len(last_seen):
            return likeness[:0]
        changed = np.append(last_seen[-shared:] != seen[:shared], True).argmax()
        return likeness[-shared:][: max(changed - _CONTEXT_BLOCKS, 0)]


def _columns(waves: Waves, trajectory: Trajectory, first: int) -> Floats:
    """The waves that are compared, at the envelopes' rate, from this even sample on."""
    # Where I/Q draws loops no centre is right, and a second guess at it errs at other moments.
    wave, about_mean = waves.wave[first:], 1j * (trajectory.points[first:] - trajectory.points.mean())
    turn = (
        1
        if waves.one_channel
        else trajectory.bearing[first:] * about_mean.conj() / (np.abs(about_mean) + 1e-300)
    )
    pairs = np.arange(0, len(wave), 2)
    alongs = [
        levelled(np.add.reduceat(each.real, pairs), 2 * ENVELOPE_RATE_HZ) for each in (wave, wave * turn)
    ]
    return np.asarray(np.vstack([*alongs, waves.envelopes[:, first // 2 :]]).T * np.sqrt(_POWERS))
