"""The peaks of the shots' matched filters, and the levels by which all audits judge them."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import special

from rsfdeblend.arrays import Numbers, Seconds
from rsfdeblend.methods.audit.shots_evidence import Evidence, highest

LARGEST_ERROR = 1.1  # s
HUNCH, LIKELY, SURE, CERTAIN = 2.0, 4.0, 6.0, 8.0  # standard deviations
PROVEN, PRESENT, ELSEWHERE, ABSENT = 0.65, 0.55, 0.4, 0.3  # of the usual amplitude
FEWEST_RECEIVERS = 4  # for shifts within a period; with fewer, a trace's own static passes for one
ODD = 5.0  # times the usual shift
LEAST_SHIFT = 0.12  # periods; on a line, what is less passes for a static
USUAL_STATIC = 1e-3  # s rms
_DISTANT = 0.4  # what a peak at the largest error counts less


@dataclass(frozen=True)
class Peaks:
    """Of each row's amplitude: that at no lag, and the lag in samples and the height of peaks."""

    at_zero: Numbers
    near_lag: Numbers
    near: Numbers
    far_lag: Numbers
    far: Numbers


def peaks_of(evidence: Evidence, period: float, dt: float) -> Peaks:
    amplitudes = evidence.left + evidence.own
    reach = amplitudes.shape[1] // 2
    near_lag, near = highest(amplitudes, max(round(period / 2), 1))
    likely = amplitudes * prior(dt * np.arange(-reach, reach + 1)).astype(np.float32)
    far_lag, far = highest(likely, min(ceil(LARGEST_ERROR / dt), reach - 1))
    return Peaks(
        amplitudes[:, reach].astype(float), near_lag, near, far_lag, far / prior(dt * far_lag)
    )


def prior(shifts: Seconds) -> Numbers:
    """A distant peak is more likely a neighbour's."""
    return np.asarray(1 - _DISTANT * np.minimum(abs(shifts) / LARGEST_ERROR, 1))


def confidence_of(scores: Numbers) -> Numbers:
    """A half at the least number of standard deviations that is acted on. It is no probability."""
    return np.asarray(special.ndtr((scores - ODD) / 2))
