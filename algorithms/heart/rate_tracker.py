"""The heart rate from how the waves repeat, where single beats need not be visible."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algorithms.dsp import apart, levelled
from algorithms.epoch import RATE_HZ, Floats
from algorithms.heart.periods import PeriodModel, PeriodTracker
from algorithms.heart.pulse_spectrum import PulseSpectrum
from algorithms.models.network import beside, chance, feed_forward
from algorithms.models.weights import shipped
from algorithms.separation.separator import Separated
from algorithms.separation.trajectory import Trajectory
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
_MIN_SEEN_S = 5  # for each half; with less of the newer, the rate would be a last good value
PULSE_MEASURES = 19  # that are passed on
# Of a period. Whatever repeats within it is a second sound, an early beat, or the true period.
_MULTIPLES = np.array([1, 2, 0.5, 1.5, 1.3, 0.25, 0.3, 0.35, 0.4, 0.45, 0.55, 0.6, 0.65, 0.7, 0.75])


@dataclass(frozen=True)
class Pulse:
    """What the tracker makes of the last 30 s."""

    bpm: float
    chance: float  # that it is right
    measures: Floats
    candidates: Floats  # the rate and the log-odds of each, in two rows

    @property
    def guides(self) -> bool:
        """It is likely enough to guide the search for beats, which has the last word."""
        return self.chance > 0.5

    def odds_at(self, rates_bpm: Floats) -> Floats:
        """The log-odds of the likeliest candidate near each rate."""
        off = np.log(rates_bpm[:, None] / self.candidates[0])
        return np.asarray(np.maximum((self.candidates[1] - (off / 0.06) ** 2).max(axis=1), -8))


def choose_pulse(rates_bpm: Floats, measures: Floats) -> Pulse:
    """The candidate that the model finds likeliest to be right and exact."""
    log_odds = feed_forward(shipped("pulse"), measures)
    right, exact = chance(log_odds).T
    best = int((3 * right + exact).argmax())
    rival = log_odds[np.abs(rates_bpm - rates_bpm[best]) > 10, 0].max(initial=-8)
    verdicts = np.array([*log_odds[best], rival]) / 2
    passed_on = np.append(verdicts, measures[best, : PULSE_MEASURES - len(verdicts)])
    return Pulse(float(rates_bpm[best]), float(right[best]), passed_on, np.array([rates_bpm, log_odds[:, 0]]))


class RateTracker:
    def __init__(self) -> None:
        self._periods = PeriodTracker(MODEL)
        # The last step's maps, their blocks' usable shares, and their end.
        self._last = (np.zeros((2, 0, 0), np.float32), np.zeros(0), 0.0)

    def candidates(self, separated: Separated) -> tuple[Floats, Floats] | None:
        """Some rates that the heart may have had in the last 30 s, and a row of measures for each."""
        waves, epoch, block = separated.waves, separated.recent, RATE_HZ // _BLOCKS_PER_S
        seen = epoch.usable[len(epoch.usable) % block :].reshape(-1, block).sum(axis=1) / block
        # Which blocks count towards the last 30 s, its newer half and its older half, and the whole epoch.
        ages = np.arange(len(seen))[::-1] // _HALF_WINDOW
        spans = np.array([ages < 2, ages == 0, ages == 1, ages >= 0], np.float32)
        seen_s = spans @ seen / _BLOCKS_PER_S
        if waves is None or min(seen_s[0] / 2, seen_s[1]) < _MIN_SEEN_S:
            return None
        part = slice(-len(epoch.usable), None)
        way = Trajectory(separated.trajectory.points[part], separated.trajectory.bearing[part])
        maps = self._maps(waves, way, seen, epoch.start_s + len(epoch.usable) / RATE_HZ)
        spectrum = PulseSpectrum(waves, way, epoch.usable)
        paths_s, scores = self._periods.follow(maps[0] + maps[1], seen, 60 / spectrum.peak_bpm)

        paths_s = np.concatenate([paths_s, paths_s[:1] / 2, paths_s[:1] * 2])
        weights = spans[0] * (seen + 0.2)
        rates_bpm = 60 / paths_s @ weights / weights.sum()
        rates_bpm[2] = (rates_bpm[2] + spectrum.peak_bpm) / 2
        lags = (paths_s[:, None] * (_MULTIPLES[:, None] * MODEL.rate_hz) + 0.5).astype(np.intp)
        starts = np.arange(len(seen)) * maps.shape[2]
        along = maps.reshape(2, -1).take(starts + lags * (lags < maps.shape[2]), axis=1) * (
            lags < maps.shape[2]
        )
        sampled = maps[:, :, maps.shape[2] // 5 :: 3]
        spreads = np.sqrt(sampled.var(axis=1).mean(axis=1) / max(seen.mean(), 0.1)) + 1e-9
        # By candidate, map, multiple and span.
        likeness = (along @ spans.T / (seen_s + 1) / spreads[:, None, None, None]).transpose(1, 0, 2, 3)
        recent_s = paths_s[:, -2 * _HALF_WINDOW :]
        shared = [
            *np.log(spreads / 0.05),
            *seen_s[1:] / 15,
            np.arcsinh((scores[0] - scores[1]) / 3),
            waves.one_channel,
            np.log(epoch.carrier_ghz / 16),
            epoch.bandwidth_hz / 20,
            *spectrum.shared,
        ]
        count = len(rates_bpm)
        measures = np.column_stack(
            [
                likeness[:, :, :3, 0].reshape(count, -1),
                likeness[:, :, 0, 1:3].sum(axis=1),
                np.log1p(20 * np.log(recent_s.max(axis=1) / recent_s.min(axis=1))),
                spectrum.measures(rates_bpm),
                likeness[:, :, 3:, 0].reshape(count, -1),
                likeness[:, :, :3, 3].reshape(count, -1),
                np.arcsinh((scores[0] - scores[[0, 1, 2, 0, 0]]) / 3),
                2 * np.log(rates_bpm / 75),
                apart(rates_bpm[:, None], rates_bpm[:3]),
                np.eye(count),
            ]
        )
        possible = (60 / MODEL.longest_s <= rates_bpm + 1) & (rates_bpm - 1 <= 60 / MODEL.shortest_s)
        return rates_bpm[possible], beside(measures[possible], np.array(shared))

    def _maps(self, waves: Waves, way: Trajectory, seen: Floats, end_s: float) -> NDArray[np.float32]:
        """The likeness of the waves, and that of the envelopes, by block and lag."""
        known = self._still_known(seen, end_s)
        kept = known.shape[1]
        columns = _columns(waves, way, max((kept - _CONTEXT_BLOCKS) * (RATE_HZ // _BLOCKS_PER_S), 0))
        maps = np.array(
            [
                self._periods.compare(part)[kept - len(seen) :] * (part.shape[1] / len(_POWERS))
                for part in (columns[:, :2], columns[:, 2:])
            ]
        )
        maps = np.concatenate([known, maps], axis=1) if kept else maps
        self._last = (maps, seen, end_s)
        return maps

    def _still_known(self, seen: Floats, end_s: float) -> NDArray[np.float32]:
        """The first blocks of the maps, which the last step made from the same samples."""
        likeness, last_seen, last_end_s = self._last
        slid = (end_s - last_end_s) * _BLOCKS_PER_S
        shared = len(seen) - round(slid)
        # A young epoch's whitening is still settling.
        if abs(slid - round(slid)) > 1e-6 or not _HALF_WINDOW * 4 // 3 <= shared <= len(last_seen):
            return likeness[:, :0]
        changed = np.append(last_seen[-shared:] != seen[:shared], True).argmax()
        return likeness[:, -shared:][:, : max(changed - _CONTEXT_BLOCKS, 0)]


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
