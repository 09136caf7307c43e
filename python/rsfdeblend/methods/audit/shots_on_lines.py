"""Times shots to within a period by their two neighbours on a line."""

import numpy as np

from rsfdeblend.methods.analysis.robust import robust_rms
from rsfdeblend.methods.audit.shots_evidence import Evidence, bends
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_jitter import polished, steadied, zigzag
from rsfdeblend.methods.audit.shots_peaks import (
    FEWEST_RECEIVERS,
    LEAST_SHIFT,
    PRESENT,
    USUAL_STATIC,
    peaks_of,
)

_POLISHES = 2
_ROUGH_PASSES, _FINE_PASSES = 2, 3  # for jitter
_STEP = 0.8  # of a jitter's correction: its neighbours move too
_IN_TURNS = 0.45  # correlation of a shot's lag with that of the same source's next
_LEAST_JITTER = 0.035  # periods; what is less passes for statics
_LEAST_SCATTERED = 0.05  # the same, among shots whose uneven places look like jitter


def time_on_lines(inquiry: Inquiry, evidence: Evidence) -> tuple[Evidence, float]:
    """Returns the latest evidence, and the rms of the jitter or 0."""
    heard, belief, period, dt = inquiry.heard, inquiry.belief, inquiry.period, inquiry.dt
    if _is_jittered(inquiry, evidence):
        return _steady(inquiry, evidence)
    belief.shifts[abs(belief.shifts) < LEAST_SHIFT / 2 * period * dt] = 0
    for _ in range(_POLISHES if belief.shifts.any() and len(heard) >= FEWEST_RECEIVERS else 0):
        left = bends(heard, belief, period, inquiry.threads)
        belief.shifts[...] = dt * polished(belief.shifts / dt, left, evidence.beside)
    return evidence, 0.0


def _steady(inquiry: Inquiry, evidence: Evidence) -> tuple[Evidence, float]:
    belief, period, dt = inquiry.belief, inquiry.period, inquiry.dt
    moves = (evidence.receivers[evidence.beside] >= FEWEST_RECEIVERS).any(axis=0)
    moves = (moves | (evidence.receivers >= FEWEST_RECEIVERS)) & belief.fired
    for _ in range(_ROUGH_PASSES):
        belief.shifts[moves] += _STEP * dt * peaks_of(evidence, period, dt).near_lag[moves]
        evidence = inquiry.look()
    is_far = inquiry.is_far
    for _ in range(_FINE_PASSES):
        left = bends(inquiry.heard, belief, period, inquiry.threads)
        belief.shifts[...] = dt * steadied(belief.shifts / dt, left, evidence.beside, is_far)
    evidence = inquiry.look()
    amplitudes = peaks_of(evidence, period, dt).at_zero
    belief.trusted[belief.fired & (amplitudes > PRESENT * np.median(amplitudes[moves]))] = True
    inquiry.confidence[inquiry.confidence == 0] = 0.5
    return evidence, float(np.sqrt(np.mean(np.square(belief.shifts[moves & ~is_far]))))


def _is_jittered(inquiry: Inquiry, evidence: Evidence) -> bool:
    heard, belief, period, dt = inquiry.heard, inquiry.belief, inquiry.period, inquiry.dt
    is_scattered = any(one.acquisition.scattered for one in heard)
    judged = (evidence.receivers >= FEWEST_RECEIVERS) & belief.fired
    peaks = peaks_of(evidence, period, dt)
    if not judged.any() or np.median(peaks.far[judged]) < PRESENT:
        return False
    lags = peaks.near_lag[judged]
    least = max((_LEAST_SCATTERED if is_scattered else _LEAST_JITTER) * period, USUAL_STATIC / dt)
    if robust_rms(lags) <= least:
        return False
    # Two or three sources that take turns lie apart, so their arrivals zigzag at right times.
    after, every = evidence.beside[1], np.where(judged, peaks.near_lag - lags.mean(), 0)
    in_turns = max(every @ every[later] for later in (after[after], after[after[after]]))
    if in_turns > _IN_TURNS * (every @ every):
        return False
    # A late shot makes its neighbours look early, unless the events' own bends hide that.
    alternates = bool(lags @ peaks.near_lag[evidence.beside[1, judged]] <= 0)
    if alternates or is_scattered:
        return alternates
    return zigzag(bends(heard, belief, period, inquiry.threads), evidence.beside, least)
