"""Finds single wrong times, jitter, logged shots that never fired, and shots that the log lacks.

A wrong time delays a shot at every receiver, and so does a static at the source. Only its size
tells them apart, and only what differs from shot to shot can be seen at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import special

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.arrays import Flags, Indices, Samples, Seconds
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.analysis.offset_gain import swamped_rows
from rsfdeblend.methods.audit.heard import Heard, ShotFindings
from rsfdeblend.methods.audit.shots_confirming import confirm, try_moves
from rsfdeblend.methods.audit.shots_evidence import Belief, Evidence, bends, weigh
from rsfdeblend.methods.audit.shots_jitter import polished, steadied, zigzag

Numbers = NDArray[np.float64]

_LARGEST_ERROR = 1.1  # s
_MOVEOUT = 0.2  # s, by which the arrivals of nearby shots may differ
_MOST_PASSES, _SECOND_CHANCES = 8, 2
_POLISHES = 2
_IN_TURNS = 0.45  # correlation of a shot's lag with that of the same source's next
_NORM_SCATTER = 0.02  # of a local norm, between logs that fit equally well
_ROUGH_PASSES, _FINE_PASSES = 2, 3  # for jitter
_HUNCH, _LIKELY, _SURE, _CERTAIN = 2.0, 4.0, 6.0, 8.0  # standard deviations
_PROVEN, _PRESENT, _ELSEWHERE, _ABSENT = 0.65, 0.55, 0.4, 0.3  # of the usual amplitude
_GONE = 0.15  # the same as absent, at the end of a line
_BETTER = 0.3  # of that, by which another lag must beat the logged one
_FEWEST_RECEIVERS = 4  # for shifts within a period; with fewer, a trace's own static passes for one
_FEWEST_SCATTERED = 3  # receivers; to fewer, right times of scattered or swamped shots look wrong
_ODD = 5.0  # times the usual shift
_LEAST_SHIFT, _LEAST_JITTER = 0.12, 0.035  # periods; what is less passes for a static
_LEAST_SCATTERED = 0.05  # the same jitter, among shots whose uneven places look like it
_USUAL_STATIC = 1e-3  # s rms
_DISTANT = 0.4  # what a peak at the largest error counts less
_CYCLES, _RIVAL = 2.0, 0.5  # how far from a peak another is tried, and its least share of it
_STEP = 0.8  # of a jitter's correction: its neighbours move too


@dataclass(frozen=True)
class _Peaks:
    """Of each row's amplitude: that at no lag, and the lag in samples and the height of peaks."""

    at_zero: Numbers
    near_lag: Numbers
    far_lag: Numbers
    far: Numbers


def check_shots(heard: Sequence[Heard], count: int, threads: int = 1) -> ShotFindings:
    """For a log of `count` rows, whose gross errors are mended already."""
    dt, span = heard[0].acquisition.dt, heard[0].acquisition.span
    periods = [dominant_period(one.data.reshape(-1, 1), 1.0) for one in heard]
    period = float(np.median([one for one in periods if one] or [8]))
    times = _on_one_clock(heard, count)
    pauses = np.diff(np.sort(times[np.isfinite(times)]))
    longest = min(2 * np.median(pauses) if pauses.size else 0, span * dt)
    reach = ceil(max(_LARGEST_ERROR / dt, longest / dt, period)) + 1
    require_memory(8 * count * reach, f"checking {count} shots", "check the log in parts")

    belief = Belief(np.zeros(count), np.ones(count, bool), np.ones(count, bool))
    confidence, jitter = np.zeros(count), 0.0

    def look() -> Evidence:
        return weigh(heard, belief, reach, period, threads)

    evidence = look()
    was_whole = evidence.is_whole
    for _ in range(_MOST_PASSES):
        if not _mend_single_shots(belief, confidence, evidence, times, period, dt):
            break
        _keep_order(belief, times, evidence.beside, period * dt)
        evidence = look()
    unproven = _unproven(evidence, belief, times, period, dt)
    is_blind = len(heard) < _FEWEST_SCATTERED and any(map(_may_mislead, heard))
    unproven |= is_blind & (belief.shifts != 0)
    belief.shifts[unproven], belief.trusted[unproven] = 0, False
    is_far = abs(belief.shifts) > period * dt / 2
    # At a wrong time a loud shot is lost to other lines, so its own can only become less sparse.
    is_restored = evidence.is_whole & ~was_whole & (evidence.receivers >= _FEWEST_RECEIVERS)
    is_stale = confirm(heard, belief, is_far & ~is_restored, period, threads) or unproven.any()
    for _ in range(0 if is_blind else _SECOND_CHANCES):
        evidence = look() if is_stale else evidence
        hunches = _hunches(evidence, belief, times, period, dt)
        gains = try_moves(heard, belief, hunches, period, threads)
        confidence[gains > 0] = _confidence(gains[gains > 0] / _NORM_SCATTER)
        if not (is_stale := gains.any()):
            break
    evidence = look() if is_stale else evidence
    if _is_jittered(heard, evidence, belief, period, threads):
        moves = (evidence.receivers[evidence.beside] >= _FEWEST_RECEIVERS).any(axis=0)
        moves = (moves | (evidence.receivers >= _FEWEST_RECEIVERS)) & belief.fired
        for _ in range(_ROUGH_PASSES):
            belief.shifts[moves] += _STEP * dt * _peaks(evidence, period, dt).near_lag[moves]
            evidence = look()
        is_far = abs(belief.shifts) > period * dt / 2
        for _ in range(_FINE_PASSES):
            left = bends(heard, belief, period, threads)
            belief.shifts[...] = dt * steadied(belief.shifts / dt, left, evidence.beside, is_far)
        evidence = look()
        amplitudes = _peaks(evidence, period, dt).at_zero
        belief.trusted[belief.fired & (amplitudes > _PRESENT * np.median(amplitudes[moves]))] = True
        jitter = float(np.sqrt(np.mean(np.square(belief.shifts[moves & ~is_far]))))
        confidence[confidence == 0] = 0.5
    else:
        belief.shifts[abs(belief.shifts) < _LEAST_SHIFT / 2 * period * dt] = 0
        for _ in range(_POLISHES if belief.shifts.any() and len(heard) >= _FEWEST_RECEIVERS else 0):
            left = bends(heard, belief, period, threads)
            belief.shifts[...] = dt * polished(belief.shifts / dt, left, evidence.beside)
    belief.shifts[~belief.fired] = 0
    confidence[belief.fired & (belief.shifts == 0)] = 0
    added = _unlogged(evidence, belief, times + belief.shifts, period, dt)
    is_open = _are_beside_moved(belief, times, period * dt)
    is_open |= evidence.receivers >= _FEWEST_RECEIVERS
    doubted = np.flatnonzero(belief.fired & ~belief.trusted & is_open)
    return ShotFindings(
        belief.shifts, ~belief.fired, confidence, *added, jitter, tuple(doubted.tolist())
    )


def _mend_single_shots(
    belief: Belief,
    confidence: Numbers,
    evidence: Evidence,
    times: Seconds,
    period: float,
    dt: float,
) -> bool:
    """Whether anything has changed. A doubted shot first ceases to predict its neighbours."""
    peaks, noise = _peaks(evidence, period, dt), evidence.noise
    judged = np.isfinite(noise)
    if not judged.any() or (usual := float(np.median(peaks.far[judged]))) < _PRESENT:
        return False
    is_present = peaks.at_zero > _PRESENT * usual
    is_found = peaks.far > np.maximum(_PRESENT * usual, _SURE * noise)
    # Where the shots around it are not predicted either, the prediction is at fault.
    near = evidence.beside
    around = np.concatenate([near, [near[0, near[0]], near[1, near[1]]]])
    others = around != np.arange(len(noise))
    can_tell = ((is_present[around] & others).sum(axis=0) >= 2) & (usual > _SURE * noise)
    is_absent = can_tell & (peaks.at_zero < np.where(evidence.receivers, _ABSENT, _GONE) * usual)

    is_few, gain = evidence.receivers < _FEWEST_RECEIVERS, peaks.far - peaks.at_zero
    is_open = ~is_few | _are_beside_moved(belief, times, period * dt)
    is_far = is_found & (
        gain > np.maximum(_BETTER * usual, np.where(is_few, _SURE, _LIKELY) * noise)
    )
    is_far &= is_open | (peaks.at_zero < _ABSENT * usual)
    is_far |= is_absent & is_open & (peaks.far > np.maximum(_ELSEWHERE * usual, _LIKELY * noise))
    is_far &= abs(peaks.far_lag) > period / 2
    # A shot at the end of a line is extrapolated, and needs a sound neighbour for that.
    is_far &= (evidence.receivers > 0) | (is_present & (evidence.receivers > 0))[near].any(axis=0)
    # Its place explains why it is unlike its prediction, and the separation has found it.
    is_excused = evidence.is_crooked & evidence.is_whole & (belief.shifts == 0)
    is_far &= ~is_excused
    moments = times + belief.shifts + dt * peaks.far_lag * is_far
    claims = np.where(is_far, peaks.far * _prior(dt * peaks.far_lag), 0)
    claims[np.isfinite(times) & ~is_far & (is_present | ~judged)] = np.inf
    is_far &= _are_best_claims(moments, claims, is_far, period * dt)

    scatter = max(float(np.median(abs(peaks.near_lag[judged]))) / 0.674, 1e-9)
    is_near = ~is_few & is_found & ~is_far & _stand_out(peaks, evidence)
    is_near &= ~(is_excused | is_excused[near].any(axis=0))
    is_near &= abs(peaks.near_lag) > max(_ODD * scatter, _LEAST_SHIFT * period)
    # A shot that was moved before is refined, now that its neighbours are right.
    is_moved = (belief.shifts != 0) & belief.fired & is_present
    moves = np.where(is_far, peaks.far_lag, peaks.near_lag * (is_near | is_moved))
    belief.shifts[...] += dt * moves

    is_calm = not is_far.any()  # until then, wrong neighbours may hide a shot
    unfired = (
        is_absent & (peaks.far < _ELSEWHERE * usual) & ~belief.trusted & belief.fired & is_calm
    )
    unfired &= ~evidence.is_whole
    revived = (is_found | is_far) & ~belief.fired
    is_doubtful = (
        can_tell & ~is_present & ~is_far & ~is_near & ((evidence.receivers > 0) | is_absent)
    )
    doubted = is_doubtful & belief.trusted
    belief.fired[...] = belief.fired & ~unfired | revived
    belief.trusted[...] = ~is_doubtful & belief.fired
    scores = np.where(is_near, abs(peaks.near_lag) / scatter, np.where(is_far, gain, usual) / noise)
    changed = is_far | is_near | unfired
    confidence[changed] = _confidence(scores[changed])
    return bool((changed | revived | doubted).any() or abs(moves).max() > 0.02 * period)


def _may_mislead(heard: Heard) -> bool:
    samples = heard.data.reshape(1, -1) / (abs(heard.data).max() or 1)
    return bool(heard.acquisition.scattered or swamped_rows(samples, heard.rows.size).any())


def _hunches(
    evidence: Evidence, belief: Belief, times: Seconds, period: float, dt: float
) -> Seconds:
    """Moves that a poor prediction suggests but cannot prove. Zero for the other shots."""
    peaks = _peaks(evidence, period, dt)
    is_better = peaks.far - peaks.at_zero > np.maximum(_HUNCH * evidence.noise, _BETTER * peaks.far)
    is_better &= belief.fired & (abs(peaks.far_lag) > period / 2) & (evidence.receivers > 0)
    moments = times + belief.shifts + dt * peaks.far_lag * is_better
    claims = np.where(is_better, peaks.far, np.where(np.isfinite(times), np.inf, 0))
    is_better &= _are_best_claims(moments, claims, is_better, period * dt)
    # A shot that was moved may lie a cycle off.
    others = evidence.left + evidence.own
    reach, near = others.shape[1] // 2, round(period / 2)
    others[:, reach - near : reach + near + 1] = 0
    lag, height = _highest(others, min(round(_CYCLES * period), reach - 1))
    is_rival = (abs(belief.shifts) > period * dt / 2) & (height > _RIVAL * peaks.at_zero)
    return np.asarray(dt * np.where(is_better, peaks.far_lag, lag * (is_rival & belief.fired)))


def _stand_out(peaks: _Peaks, evidence: Evidence) -> Flags:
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


def _prior(shifts: Seconds) -> Numbers:
    """A distant peak is more likely a neighbour's."""
    return np.asarray(1 - _DISTANT * np.minimum(abs(shifts) / _LARGEST_ERROR, 1))


def _keep_order(belief: Belief, times: Seconds, beside: Indices, period: float) -> None:
    """Two neighbours that were both moved past each other have taken each other's places."""
    is_moved, (before, after) = abs(belief.shifts) > period / 2, beside
    for row in np.flatnonzero(is_moved & is_moved[after] & (after != np.arange(len(times)))):
        pair = np.array([row, after[row]])
        heading = 1 if times[after[pair[1]]] >= times[before[row]] else -1
        belief.shifts[pair] = np.sort(times[pair] + belief.shifts[pair])[::heading] - times[pair]


def _are_beside_moved(belief: Belief, times: Seconds, period: float) -> Flags:
    """Such a neighbour may have taken their place."""
    order, beside = np.argsort(times, kind="stable"), np.zeros(len(times), bool)
    is_moved = np.pad(abs(belief.shifts[order]) > period / 2, 1)
    beside[order] = is_moved[:-2] | is_moved[2:]
    return beside


def _unproven(
    evidence: Evidence, belief: Belief, times: Seconds, period: float, dt: float
) -> Flags:
    """The shots that were moved far, and are weak at their new times, or took a doubted one's."""
    amplitudes, judged = _peaks(evidence, period, dt).at_zero, np.isfinite(evidence.noise)
    usual = np.median(amplitudes[judged]) if judged.any() else 0
    is_weak = amplitudes < np.maximum(_PROVEN * usual, _SURE * evidence.noise)
    moments = times + belief.shifts
    unclaimed = np.sort(moments[belief.fired & ~belief.trusted & (belief.shifts == 0)])
    near = np.maximum(abs(belief.shifts) / 2, period * dt)
    first, stop = (np.searchsorted(unclaimed, moments + side * near) for side in (-1, 1))
    is_moved = belief.fired & (abs(belief.shifts) > period * dt / 2)
    return np.asarray(is_moved & (is_weak | (stop > first)))


def _is_jittered(
    heard: Sequence[Heard], evidence: Evidence, belief: Belief, period: float, threads: int
) -> bool:
    dt, is_scattered = heard[0].acquisition.dt, any(one.acquisition.scattered for one in heard)
    judged = (evidence.receivers >= _FEWEST_RECEIVERS) & belief.fired
    peaks = _peaks(evidence, period, dt)
    if not judged.any() or np.median(peaks.far[judged]) < _PRESENT:
        return False
    lags, least = (
        peaks.near_lag[judged],
        max((_LEAST_SCATTERED if is_scattered else _LEAST_JITTER) * period, _USUAL_STATIC / dt),
    )
    if np.median(abs(lags)) / 0.674 <= least:
        return False
    # Two or three sources that take turns lie apart, so their arrivals zigzag at right times.
    after, every = evidence.beside[1], np.where(judged, peaks.near_lag - lags.mean(), 0)
    in_turns = max(every @ every[later] for later in (after[after], after[after[after]]))
    if in_turns > _IN_TURNS * (every @ every):
        return False
    # A late shot makes its neighbours look early, unless the events' own bends hide that.
    alternates = bool(lags @ peaks.near_lag[evidence.beside[1, judged]] <= 0)
    return alternates or (
        not is_scattered and zigzag(bends(heard, belief, period, threads), evidence.beside, least)
    )


def _peaks(evidence: Evidence, period: float, dt: float) -> _Peaks:
    amplitudes = evidence.left + evidence.own
    reach = amplitudes.shape[1] // 2
    near_lag, _ = _highest(amplitudes, max(round(period / 2), 1))
    likely = amplitudes * _prior(dt * np.arange(-reach, reach + 1)).astype(np.float32)
    far_lag, far = _highest(likely, min(ceil(_LARGEST_ERROR / dt), reach - 1))
    return _Peaks(amplitudes[:, reach].astype(float), near_lag, far_lag, far / _prior(dt * far_lag))


def _highest(amplitudes: Samples, within: int) -> tuple[Numbers, Numbers]:
    """The lag and the height of each row's peak, by a parabola through three samples."""
    middle = amplitudes.shape[1] // 2
    place = amplitudes[:, middle - within : middle + within + 1].argmax(axis=1) + middle - within
    before, at, after = (
        np.take_along_axis(amplitudes, place[:, None] + k, 1)[:, 0] for k in (-1, 0, 1)
    )
    bend = np.minimum(before - 2 * at + after, -1e-12).astype(float)
    part = np.clip((before - after) / (2 * bend), -0.5, 0.5)
    return (place - middle + part) * (at != 0), at - (before - after) * part / 4


def _unlogged(
    evidence: Evidence, belief: Belief, times: Seconds, period: float, dt: float
) -> tuple[Indices, Seconds, Numbers]:
    """The shots before and after such a one both find their like in what is left, at one time."""
    judged = np.flatnonzero(np.isfinite(evidence.noise) & belief.fired)
    order = judged[np.argsort(times[judged], kind="stable")]
    left, noise = evidence.left[order], evidence.noise[order]
    lags, heights = _highest(left, left.shape[1] // 2 - 1)
    usual = np.median(left[:, left.shape[1] // 2] + 1) if len(order) else 0.0
    seen: Flags = (heights > _PRESENT * max(usual, _PRESENT)) & (heights > _CERTAIN * noise)
    seen &= (evidence.receivers[order] > 0) & ~_are_near_unjudged(
        evidence, times, times[order] + dt * lags
    )
    moments, scores = (times[order] + dt * lags)[seen], (heights / noise)[seen]
    rows, found = order[seen], list[tuple[int, float, float]]()
    while len(moments):
        alike = abs(moments - moments[scores.argmax()]) < period * dt / 2
        moment = moments[alike]
        # The two that were fired nearest lie on either side, so that the slopes cancel.
        nearest = np.argsort(abs(times[rows[alike]] - moment))[:2]
        when = float(moment[nearest].mean())
        if len(moment) > 1 and abs(times[order] - when).min() > period * dt:
            row = int(order[max(int(np.searchsorted(times[order], when)) - 1, 0)])
            found.append((row, when - times[row], scores[alike][nearest].min()))
        moments, scores, rows = moments[~alike], scores[~alike], rows[~alike]
    after, delays, sureness = np.reshape(found, (-1, 3)).T
    return after.astype(np.int64), delays, _confidence(sureness)


def _are_near_unjudged(evidence: Evidence, times: Seconds, moments: Seconds) -> Flags:
    """A shot that could not be predicted is left whole in the record, and resembles others."""
    unjudged = np.sort(times[np.isfinite(times) & ~np.isfinite(evidence.noise)])
    first, stop = (np.searchsorted(unjudged, moments + side * _MOVEOUT) for side in (-1, 1))
    return np.asarray(stop > first)


def _confidence(scores: Numbers) -> Numbers:
    """A half at the least number of standard deviations that is acted on. It is no probability."""
    return np.asarray(special.ndtr((scores - _ODD) / 2))


def _on_one_clock(heard: Sequence[Heard], count: int) -> Seconds:
    """The time of each row, or NaN. Each receiver may count from a zero of its own."""
    times = np.full(count, np.nan)
    for one in heard:
        is_logged = one.rows >= 0
        rows, own = one.rows[is_logged], one.acquisition.times[is_logged]
        known = np.isfinite(times[rows])
        latest = np.max(times, initial=0, where=np.isfinite(times))
        lead = (
            np.median(times[rows][known] - own[known])
            if known.any()
            else latest + 1e4 - own.min(initial=0)
        )
        times[rows[~known]] = own[~known] + lead
    return times
