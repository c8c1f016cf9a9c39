"""The two ways in which the template-matching paper of Sameera et al. learns a template."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal as dsp

from algorithms.epoch import RATE_HZ, Epoch, Floats
from algorithms.papers import filters, wavelets
from algorithms.papers.demodulation import fit_circle

ARCS = 6
TEMPLATE_SAMPLES = 3 * RATE_HZ
TEMPLATE_LEVEL = 6
SHORTEST_BREATH_S = 1.5
CLIP_SAMPLES = 2 * RATE_HZ
TRAJECTORY_ROW_SAMPLES = 3 * RATE_HZ // 2
SINGULAR_VECTOR = 2  # the third


def breath_template(epoch: Epoch, displacement: Floats) -> Floats | None:
    """3 s of MODWT level 6, from the six consecutive breaths whose I/Q arcs best fit their circles.

    Departures:
    - The arcs are chosen within one epoch, not a 3-minute recording; all are used if it has under six.
    - The radial error is a mean over an arc's points. The paper's sum would favour short breaths.
    - A one-channel radar has no arcs: its first six breaths are used as they are.

    Gaps filled:
    - Breaths run between the valleys of the displacement below 0.67 Hz.
    - The six arcs are demodulated about one circle fitted to them all, which leaves no step between them.
    - "Highest average peak-to-peak amplitude and lowest variation" is the greatest mean less standard
      deviation of the swings between successive extremes.
    - The template is centred on a peak, so that a match marks a beat's peak.
    """
    span = best_arcs(epoch, displacement)
    if span is None:
        return None
    circle = fit_circle(epoch.iq[span])
    phase = displacement[span] if circle is None else circle.phase(epoch.iq[span])
    if np.diff(phase) @ np.diff(displacement[span]) < 0:
        phase = -phase
    return steadiest_segment(wavelets.reconstruct(filters.heart_band(phase), [TEMPLATE_LEVEL]))


def best_arcs(epoch: Epoch, displacement: Floats) -> slice | None:
    """The samples of the run of whole, usable breaths with the least radial error."""
    breathing = filters.breathing_band(displacement)
    valleys = dsp.find_peaks(
        -breathing, distance=SHORTEST_BREATH_S * RATE_HZ, prominence=0.5 * breathing[epoch.usable].std()
    )[0]
    errors = np.array([_arc_error(epoch, slice(start, end)) for start, end in pairwise(valleys)])
    for count in range(min(ARCS, len(errors)), 0, -1):
        totals = sliding_window_view(errors, count).sum(axis=1)
        first = int(np.argmin(totals))
        if np.isfinite(totals[first]):
            return slice(int(valleys[first]), int(valleys[first + count]))
    return None


def _arc_error(epoch: Epoch, breath: slice) -> float:
    if not epoch.usable[breath].all():
        return np.inf
    circle = fit_circle(epoch.iq[breath])
    return 0.0 if circle is None else circle.radial_error(epoch.iq[breath])


def steadiest_segment(wave: Floats) -> Floats | None:
    half = TEMPLATE_SAMPLES // 2
    peaks = dsp.find_peaks(wave)[0]
    extremes = np.union1d(peaks, dsp.find_peaks(-wave)[0])
    best, best_merit = None, -np.inf
    for centre in peaks[(peaks >= half) & (peaks < len(wave) - half)]:
        swings = np.abs(np.diff(wave[extremes[np.abs(extremes - centre) <= half]]))
        if len(swings) >= 2 and (merit := swings.mean() - swings.std()) > best_merit:
            best, best_merit = wave[centre - half : centre + half], merit
    return best


def svd_template(epoch: Epoch, displacement: Floats) -> Floats | None:
    """The third singular vector of the trajectory matrix of a 2 s clip of the demodulated signal.

    Gaps filled: the clip is the middle one of the epoch's usable clips. The matrix's rows are 1.5 s long and
    one sample apart. The vector's sign is arbitrary, and is chosen to make its middle positive.
    """
    starts = np.flatnonzero(sliding_window_view(epoch.usable, CLIP_SAMPLES).all(axis=1))
    if not len(starts):
        return None
    clip = displacement[starts[len(starts) // 2] :][:CLIP_SAMPLES]
    trajectory = sliding_window_view(clip, TRAJECTORY_ROW_SAMPLES)
    vector: Floats = np.linalg.svd(trajectory, full_matrices=False).Vh[SINGULAR_VECTOR]
    return vector if vector[len(vector) // 2] >= 0 else -vector
