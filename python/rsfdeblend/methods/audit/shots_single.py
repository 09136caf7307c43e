"""Moves single shots to where their matched filters peak, and names those that never fired."""

import numpy as np

from rsfdeblend.arrays import Flags, Indices, Numbers, Seconds
from rsfdeblend.methods.analysis.offset_gain import swamped_rows
from rsfdeblend.methods.analysis.robust import robust_rms
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.runs import are_near
from rsfdeblend.methods.audit.shots_confirming import confirm, try_moves
from rsfdeblend.methods.audit.shots_evidence import Evidence, highest
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_peaks import (
    ABSENT,
    ELSEWHERE,
    FEWEST_RECEIVERS,
    HUNCH,
    LEAST_SHIFT,
    LIKELY,
    ODD,
    PRESENT,
    PROVEN,
    SURE,
    Peaks,
    confidence_of,
    peaks_of,
    prior,
)

_MOST_PASSES, _SECOND_CHANCES = 8, 2
_NORM_SCATTER = 0.02  # of a local norm, between logs that fit equally well
_GONE = 0.15  # of the usual amplitude: the same as absent, at the end of a line
_BETTER = 0.3  # of that, by which another lag must beat the logged one
_FEWEST_SCATTERED = 3  # receivers; to fewer, right times of scattered or swamped shots look wrong
_CYCLES, _RIVAL = 2.0, 0.5  # how far from a peak another is tried, and its least share of it


def mend_single_shots(inquiry: Inquiry) -> Evidence:
    """Returns the evidence for the belief that it leaves."""
    belief, evidence = inquiry.belief, inquiry.look()
    was_whole = evidence.is_whole
    for _ in range(_MOST_PASSES):
        if not _mend_once(inquiry, evidence):
            break
        _keep_order(inquiry, evidence.beside)
        evidence = inquiry.look()
    unproven = _unproven(inquiry, evidence)
    is_blind = len(inquiry.heard) < _FEWEST_SCATTERED and any(map(_may_mislead, inquiry.heard))
    unproven |= is_blind & (belief.shifts != 0)
    belief.shifts[unproven], belief.trusted[unproven] = 0, False
    # At a wrong time a loud shot is lost to other lines, so its own can only become less sparse.
    is_restored = evidence.is_whole & ~was_whole & (evidence.receivers >= FEWEST_RECEIVERS)
    is_refuted = confirm(inquiry, inquiry.is_far & ~is_restored)
    evidence = inquiry.look() if is_refuted or unproven.any() else evidence
    return evidence if is_blind else _follow_hunches(inquiry, evidence)


def _follow_hunches(inquiry: Inquiry, evidence: Evidence) -> Evidence:
    for _ in range(_SECOND_CHANCES):
        gains = try_moves(inquiry, _hunches(inquiry, evidence))
        if not gains.any():
            break
        inquiry.confidence[gains > 0] = confidence_of(gains[gains > 0] / _NORM_SCATTER)
        evidence = inquiry.look()
    return evidence


def _mend_once(inquiry: Inquiry, evidence: Evidence) -> bool:
    """Whether anything has changed. A doubted shot first ceases to predict its neighbours."""
    belief, times, period, dt = inquiry.belief, inquiry.times, inquiry.period, inquiry.dt
    peaks, noise = peaks_of(evidence, period, dt), evidence.noise
    judged = np.isfinite(noise)
    if not judged.any() or (usual := float(np.median(peaks.far[judged]))) < PRESENT:
        return False
    is_present = peaks.at_zero > PRESENT * usual
    is_found = peaks.far > np.maximum(PRESENT * usual, SURE * noise)
    # Where the shots around it are not predicted either, the prediction is at fault.
    near = evidence.beside
    around = np.concatenate([near, [near[0, near[0]], near[1, near[1]]]])
    others = around != np.arange(len(noise))
    can_tell = ((is_present[around] & others).sum(axis=0) >= 2) & (usual > SURE * noise)
    is_absent = can_tell & (peaks.at_zero < np.where(evidence.receivers, ABSENT, _GONE) * usual)

    is_few, gain = evidence.receivers < FEWEST_RECEIVERS, peaks.far - peaks.at_zero
    is_open = ~is_few | are_beside_moved(inquiry)
    is_far = is_found & (gain > np.maximum(_BETTER * usual, np.where(is_few, SURE, LIKELY) * noise))
    is_far &= is_open | (peaks.at_zero < ABSENT * usual)
    is_far |= is_absent & is_open & (peaks.far > np.maximum(ELSEWHERE * usual, LIKELY * noise))
    is_far &= abs(peaks.far_lag) > period / 2
    if evidence.echoes:  # a stack is so sharp that mere jitter makes a shot weak at its time
        is_far &= peaks.near < PRESENT * usual
    # A shot at the end of a line is extrapolated, and needs a sound neighbour for that.
    is_far &= (evidence.receivers > 0) | (is_present & (evidence.receivers > 0))[near].any(axis=0)
    # Its place explains why it is unlike its prediction, and the separation has found it.
    is_excused = evidence.is_crooked & evidence.is_whole & (belief.shifts == 0)
    is_far &= ~is_excused
    moments = times + belief.shifts + dt * peaks.far_lag * is_far
    claims = np.where(is_far, peaks.far * prior(dt * peaks.far_lag), 0)
    claims[np.isfinite(times) & ~is_far & (is_present | ~judged)] = np.inf
    is_far &= _are_best_claims(moments, claims, is_far, period * dt)

    scatter = max(robust_rms(peaks.near_lag[judged]), 1e-9)
    is_near = ~is_few & is_found & ~is_far & _stand_out(peaks, evidence)
    is_near &= ~(is_excused | is_excused[near].any(axis=0))
    is_near &= abs(peaks.near_lag) > max(ODD * scatter, LEAST_SHIFT * period)
    # A shot that was moved before is refined, now that its neighbours are right.
    is_moved = (belief.shifts != 0) & belief.fired & is_present
    moves = np.where(is_far, peaks.far_lag, peaks.near_lag * (is_near | is_moved))
    belief.shifts[...] += dt * moves

    is_calm = not is_far.any()  # until then, wrong neighbours may hide a shot
    unfired = is_absent & (peaks.far < ELSEWHERE * usual) & ~belief.trusted & belief.fired & is_calm
    # A shot whose prediction is spoilt shows at another lag, and only faintly.
    unfired &= ~evidence.is_whole & ~(evidence.is_crooked & (peaks.far > ABSENT * usual))
    revived = (is_found | is_far) & ~belief.fired
    is_doubtful = (
        can_tell & ~is_present & ~is_far & ~is_near & ((evidence.receivers > 0) | is_absent)
    )
    doubted = is_doubtful & belief.trusted
    belief.fired[...] = belief.fired & ~unfired | revived
    belief.trusted[...] = ~is_doubtful & belief.fired
    scores = np.where(is_near, abs(peaks.near_lag) / scatter, np.where(is_far, gain, usual) / noise)
    changed = is_far | is_near | unfired
    inquiry.confidence[changed] = confidence_of(scores[changed])
    return bool((changed | revived | doubted).any() or abs(moves).max() > 0.02 * period)


def _may_mislead(heard: Heard) -> bool:
    samples = heard.data.reshape(1, -1) / (abs(heard.data).max() or 1)
    return bool(heard.acquisition.scattered or swamped_rows(samples, heard.rows.size).any())


def _hunches(inquiry: Inquiry, evidence: Evidence) -> Seconds:
    """Moves that a poor prediction suggests but cannot prove. Zero for the other shots."""
    belief, times, period, dt = inquiry.belief, inquiry.times, inquiry.period, inquiry.dt
    peaks = peaks_of(evidence, period, dt)
    is_better = peaks.far - peaks.at_zero > np.maximum(HUNCH * evidence.noise, _BETTER * peaks.far)
    is_better &= belief.fired & (abs(peaks.far_lag) > period / 2) & (evidence.receivers > 0)
    moments = times + belief.shifts + dt * peaks.far_lag * is_better
    claims = np.where(is_better, peaks.far, np.where(np.isfinite(times), np.inf, 0))
    is_better &= _are_best_claims(moments, claims, is_better, period * dt)
    # A shot that was moved may lie a cycle off.
    others = evidence.left + evidence.own
    reach, near = others.shape[1] // 2, round(period / 2)
    others[:, reach - near : reach + near + 1] = 0
    lag, height = highest(others, min(round(_CYCLES * period), reach - 1))
    is_rival = inquiry.is_far & (height > _RIVAL * peaks.at_zero)
    return np.asarray(dt * np.where(is_better, peaks.far_lag, lag * (is_rival & belief.fired)))


def _stand_out(peaks: Peaks, evidence: Evidence) -> Flags:
    """A wrong time makes one shot late. A bend in the events makes several so, and a fault two."""
    shares = peaks.near_lag[evidence.beside] / np.where(peaks.near_lag, peaks.near_lag, np.inf)
    is_alone = ((shares > -0.6) & (shares < 0.25)).all(axis=0)
    return np.asarray(is_alone & (abs(peaks.far_lag - peaks.near_lag) < 1))


def _are_best_claims(moments: Seconds, heights: Numbers, moves: Flags, apart: float) -> Flags:
    """Neighbours are alike, so several may find the same shot. Only one that `moves` yields."""
    claims, best = np.flatnonzero(heights > 0), np.ones(len(heights), bool)
    claims = claims[np.argsort(moments[claims])]
    for rivals in np.split(claims, np.flatnonzero(np.diff(moments[claims]) > apart) + 1):
        best[rivals] = heights[rivals] == heights[rivals].max(initial=0)
    return np.asarray(best | ~moves)


def _keep_order(inquiry: Inquiry, beside: Indices) -> None:
    """Two neighbours that were both moved past each other have taken each other's places."""
    belief, times, is_moved, (before, after) = inquiry.belief, inquiry.times, inquiry.is_far, beside
    for row in np.flatnonzero(is_moved & is_moved[after] & (after != np.arange(len(times)))):
        pair = np.array([row, after[row]])
        heading = 1 if times[after[pair[1]]] >= times[before[row]] else -1
        belief.shifts[pair] = np.sort(times[pair] + belief.shifts[pair])[::heading] - times[pair]


def are_beside_moved(inquiry: Inquiry) -> Flags:
    """Such a neighbour may have taken their place."""
    order, beside = np.argsort(inquiry.times, kind="stable"), np.zeros(len(inquiry.times), bool)
    is_moved = np.pad(inquiry.is_far[order], 1)
    beside[order] = is_moved[:-2] | is_moved[2:]
    return beside


def _unproven(inquiry: Inquiry, evidence: Evidence) -> Flags:
    """The shots that were moved far, and are weak at their new times, or took a doubted one's."""
    belief, period, dt = inquiry.belief, inquiry.period, inquiry.dt
    amplitudes, judged = peaks_of(evidence, period, dt).at_zero, np.isfinite(evidence.noise)
    usual = np.median(amplitudes[judged]) if judged.any() else 0
    is_weak = amplitudes < np.maximum(PROVEN * usual, SURE * evidence.noise)
    moments = inquiry.times + belief.shifts
    unclaimed = moments[belief.fired & ~belief.trusted & (belief.shifts == 0)]
    near = np.maximum(abs(belief.shifts) / 2, period * dt)
    return belief.fired & inquiry.is_far & (is_weak | are_near(moments, unclaimed, near))
