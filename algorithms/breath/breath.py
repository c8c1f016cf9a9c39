"""The breath stage's face: the views in; one breathing wave, and what it suggests of the rate, out."""

from dataclasses import dataclass

import numpy as np

from algorithms.breath.count import find_crests
from algorithms.breath.pace import PACES_PER_MIN, pace_measures
from algorithms.breath.views import VIEW_RATE_HZ, Views
from algorithms.dsp import high_pass, low_pass, moving_mean, quantile, quantiles
from algorithms.epoch import RATE_HZ, Floats, Mask
from algorithms.models.network import chance, feed_forward
from algorithms.models.weights import shipped

LEAST_SEEN_S = 18
LONGEST_BREATH_S = 20  # a longer one is a pause, and no part of the rate


@dataclass(frozen=True)
class Breath:
    wave: Floats  # at the views' rate; it rises as the lungs fill, as far as its shape can tell
    rates_per_min: Floats  # readings of the same minute, among which the vitals stage chooses
    measures: Floats  # one row for each reading

    def on_samples(self, count: int) -> Floats:
        """The wave on the epoch's own samples."""
        stride = RATE_HZ // VIEW_RATE_HZ
        return np.interp(
            np.arange(count), count - stride * (np.arange(len(self.wave))[::-1] + 0.5), self.wave
        )


def measure_breath(views: Views) -> Breath:
    log_odds = feed_forward(shipped("pace"), pace_measures(views))
    shares = np.exp(log_odds[:, 0] - log_odds[:, 0].max())
    shares /= shares.sum()
    best = int(shares.argmax())
    near = slice(max(best - 3, 0), best + 4)
    pace = float(np.average(PACES_PER_MIN[near], weights=shares[near]))
    fidelities = chance(shares @ log_odds[:, 1:])
    wave, narrow, agreement = _blend(views, pace, fidelities)

    counts = [_count(each, views.clear, share, pace) for each, share in ((narrow, 0.3), (wave, 0.4))]
    rates = np.array([(pace + counts[0][0]) / 2, counts[0][0], counts[1][0], pace])
    depths = np.sqrt(moving_mean(narrow * narrow, round(60 * VIEW_RATE_HZ / pace)))
    depths /= quantile(depths, 0.9) + 1e-300
    common = [
        *views.context,
        *(3 * fidelities),
        *counts[0][1:],
        *counts[1][1:],
        *np.log(quantiles(depths[views.clear], (0.1, 0.3, 0.6)) + 0.02),
        *(np.log(depths[-span_s * VIEW_RATE_HZ :].max() + 0.02) for span_s in (6, 12, 18)),
        *(3 * agreement),
        log_odds[best, 0] / 2,
        2 * views.clear[-15 * VIEW_RATE_HZ :].mean(),
    ]
    apart = rates[:, None] - PACES_PER_MIN
    own = [
        2 * np.log(rates / 14),
        *(-np.log(1.002 - (np.abs(apart) < within) @ shares) / 2 for within in (1.5, 3)),
        *np.arcsinh(rates - rates[1:, None]),
        *np.eye(len(rates)),
    ]
    return Breath(wave, rates, np.hstack([np.transpose(own), np.tile(common, (len(rates), 1))]))


def view_waves(views: Views, pace_per_min: float) -> Floats:
    """Each view as a displacement at unit RMS: with the breath's overtones, and then without them."""
    size, count = 1024, len(views.clear)
    relative = np.fft.rfftfreq(size, 1 / VIEW_RATE_HZ) * 60 / pace_per_min
    # The speed has two peaks in a breath, and only their difference repeats at its pace.
    gains = np.array(
        [high_pass(relative, low, 4) * low_pass(relative, high, 6) for low, high in ((0.5, 3.5), (0.55, 1.6))]
    )
    waves = np.fft.irfft(np.fft.rfft(views.velocities, size) * (gains / (1j * relative + 1e-9))[:, None])[
        ..., :count
    ]
    return np.asarray(waves / (waves.std(axis=2, keepdims=True) + 1e-300))


def _blend(views: Views, pace_per_min: float, fidelities: Floats) -> tuple[Floats, Floats, Floats]:
    """The wave, the same without its overtones, and how well each view agrees with it."""
    waves = view_waves(views, pace_per_min)
    likeness = waves[1] @ waves[1, fidelities.argmax()] / waves.shape[2]
    weights = likeness * np.exp(12 * (fidelities - fidelities.max()))
    wave, narrow = weights @ waves / np.abs(weights).sum().clip(1e-300)
    # A chest lingers near empty, so the sharper end is the full one.
    sign = -1 if (wave * wave) @ wave < 0 else 1
    return sign * wave, sign * narrow, np.abs(likeness)


def _count(wave: Floats, clear: Mask, share: float, pace_per_min: float) -> list[float]:
    """The rate of the crests, and then measures of how even and complete they are."""
    crests = find_crests(wave, share)
    unbroken = np.diff(np.cumsum(~clear)[crests]) == 0
    lengths_s = np.diff(crests)[unbroken] / VIEW_RATE_HZ
    lengths_s = lengths_s[lengths_s <= LONGEST_BREATH_S]
    if len(lengths_s) < 2:
        return [pace_per_min, 0, 3, 3, 3, 3]
    ratios = np.log(lengths_s * pace_per_min / 60)
    since_s = (len(wave) - crests[-1]) / VIEW_RATE_HZ
    return [
        60 / lengths_s.mean(),
        lengths_s.sum() / 30,
        np.log1p(60 * ratios.std()),
        2 * ratios.max(),
        -2 * ratios.min(),
        since_s / 8,
    ]
