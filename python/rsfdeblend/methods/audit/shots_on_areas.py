"""Times shots that cover an area to within a period, by their neighbours on all sides."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rsfdeblend.arrays import Flags, Indices, Numbers
from rsfdeblend.methods.analysis.robust import medians, robust_rms
from rsfdeblend.methods.audit.shots_area_jitter import jitter_of, without_hyperbola
from rsfdeblend.methods.audit.shots_bends import Bends
from rsfdeblend.methods.audit.shots_evidence import Evidence
from rsfdeblend.methods.audit.shots_inquiry import Inquiry
from rsfdeblend.methods.audit.shots_peaks import CERTAIN, ODD, USUAL_STATIC, confidence_of

_NOISIEST = 0.03  # periods; noisier bends tell less than the lines do
_LEAST_SHIFT, _LEAST_JITTER = 0.03, 0.012  # periods; what is less passes for a static
_LARGEST_STATIC = 3e-3  # s
_POLISHES, _SETTLED = 3, 0.01  # and the last change, in periods
_SUSPECT = 0.6  # of the limits for a single error
_JUDGED = 0.5  # of the shots
_ROUNDS = 12  # in each of which one of a cluster of wrong times is found
_UNEXPLAINED = 0.1  # of the power of the bends around a shot, that its error may leave
_SHARED = 0.6  # of a shot's delay: with that much, the next shot has it too
_IN_TURNS, _TURNS = 0.4, 4  # the excess correlation of bends that repeat, within so many shots
_DRAWS = 8


def time_on_areas(inquiry: Inquiry, evidence: Evidence) -> tuple[Evidence, float] | None:
    """Returns the latest evidence, and the rms of the jitter or 0. None leaves it to the lines."""
    belief, dt = inquiry.belief, inquiry.dt
    bends = Bends.of(evidence.panels, belief.shifts / dt)
    if bends is None or bends.is_judged.sum() < _JUDGED * np.count_nonzero(evidence.receivers):
        return None
    is_far = inquiry.is_far
    halves = bends.halves(belief.shifts / dt * is_far) * bends.is_judged
    scatter, noise = (robust_rms((halves[0] + k * halves[1])[bends.is_judged]) / 2 for k in (1, -1))
    if noise > _NOISIEST * inquiry.period:
        return None
    size = np.sqrt(max(scatter**2 - noise**2, 0))
    is_jittered = size > max(USUAL_STATIC / dt, _LEAST_JITTER * inquiry.period, 1.5 * noise)
    if is_jittered and not _repeats(bends, halves.mean(axis=0), _followers(inquiry, evidence)):
        return _steady(inquiry, evidence, size, noise)
    # A separation hides part of an error, so suspects are first tried out, and then judged.
    has_moved = _mend(inquiry, evidence, bends, scatter, _SUSPECT)
    for _ in range(_POLISHES if belief.shifts.any() else 0):
        if has_moved:
            evidence = inquiry.look()
            bends = Bends.of(evidence.panels, belief.shifts / dt) or bends
        if not (has_moved := _mend(inquiry, evidence, bends, scatter, 1.0)):
            break
    return evidence, 0.0


def _followers(inquiry: Inquiry, evidence: Evidence) -> Indices:
    """As (turn, row): the next few shots in time and on the line, or the row itself."""
    order, in_time = np.argsort(inquiry.times, kind="stable"), np.arange(len(inquiry.times))
    in_time[order[:-1]] = order[1:]
    found = [np.array([in_time, evidence.beside[1]])]
    for _ in range(_TURNS - 1):
        found.append(np.take_along_axis(found[0], found[-1], 1))
    return np.vstack(found)


def _repeats(bends: Bends, common: Numbers, followers: Indices) -> bool:
    """The tide delays whole sail lines, and a gun's depth every second or third shot.

    The `common` bends of independent errors are correlated too, so they set the standard.
    """

    def correlations(sizes: Numbers) -> Numbers:
        most = 3 * robust_rms(sizes[bends.is_judged])
        sizes = np.clip(sizes, -most, most)
        later = sizes[followers] * (followers != np.arange(len(sizes)))
        return np.asarray(later @ sizes / (sizes @ sizes))

    draws = np.random.default_rng(0).standard_normal((_DRAWS, len(common)))
    plain = bends.halves(np.zeros(len(common)))
    usual = np.mean([correlations((plain - bends.halves(one)).mean(axis=0)) for one in draws], 0)
    return bool((correlations(common) - usual).max() > _IN_TURNS)


def _steady(
    inquiry: Inquiry, evidence: Evidence, size: float, noise: float
) -> tuple[Evidence, float]:
    belief, dt, is_far = inquiry.belief, inquiry.dt, inquiry.is_far
    for is_first in True, False:
        evidence = evidence if is_first else inquiry.look()
        if bends := Bends.of(evidence.panels, belief.shifts / dt, without_hyperbola):
            moves = bends.is_judged
            belief.shifts[moves] = dt * jitter_of(bends, is_far, size, noise)[moves]
            belief.trusted[moves & belief.fired] = True
    inquiry.confidence[inquiry.confidence == 0] = 0.5
    steadied = belief.shifts[(belief.shifts != 0) & (abs(belief.shifts) < ODD * size * dt)]
    return evidence, float(np.sqrt(np.mean(np.square(steadied))))


def _mend(
    inquiry: Inquiry, evidence: Evidence, bends: Bends, scatter: float, rigour: float
) -> bool:
    """Single errors are picked one by one, as in matching pursuit, and then fitted together.

    The limits are scaled by the `rigour`. Says whether any time has changed much.
    """
    belief, dt = inquiry.belief, inquiry.dt
    normal, right = bends.normal_equations()
    least = rigour * max(_LARGEST_STATIC / dt, _LEAST_SHIFT * inquiry.period)
    shifts, strength = belief.shifts / dt, np.sqrt(normal.diagonal()) + 1e-9
    is_far = inquiry.is_far & bends.is_judged
    linked = sparse.csr_array(normal != 0)
    held = shifts * ~bends.is_judged

    def fitted(free: Flags) -> Numbers:
        errors, rows = held.copy(), np.flatnonzero(free)
        if rows.size:
            block = normal[rows][:, rows] + 1e-6 * sparse.eye_array(len(rows))
            rest = (right - normal @ held)[rows] + 1e-6 * shifts[rows]
            errors[rows] = spsolve(block.tocsc(), rest)
        return errors

    free = is_far.copy()
    for _ in range(_ROUNDS):
        scores = abs(right - normal @ fitted(free)) / strength * (bends.is_judged & ~free)
        scores *= (scores > ODD * scatter) & (scores > least / 2 * strength)
        rivals = (linked * scores).max(axis=1).toarray().ravel()
        if not (picked := (scores > 0) & (scores >= rivals)).any():
            break
        free |= picked
    followers = _followers(inquiry, evidence)[:4]
    while True:
        errors = fitted(free)
        # Wrong places, and the tide where lines cross, make some parts rougher than the rest.
        left = np.square(bends.halves(errors).mean(axis=0))
        usual = np.maximum(np.sqrt(linked @ left / np.maximum(linked.sum(axis=1), 1)), scatter)
        stands = (abs(errors) > least) & (abs(errors) * strength > rigour * CERTAIN * usual)
        stands &= _unexplained(bends, errors, free) < _UNEXPLAINED / rigour**2
        stands &= ~_are_shared(errors * ~is_far, followers)
        if (stands | is_far)[free].all():
            break
        free &= stands | is_far
    belief.shifts[...] = dt * errors
    is_new = free & ~is_far
    inquiry.confidence[is_new] = confidence_of((abs(errors) * strength)[is_new] / (scatter + 1e-9))
    belief.trusted[free] = True
    return bool(abs(errors - shifts).max() > _SETTLED * inquiry.period)


def _unexplained(bends: Bends, errors: Numbers, free: Flags) -> Numbers:
    """The share of the bends around a `free` shot that its error leaves, at the median receiver."""
    rows, left = np.flatnonzero(free), bends.sizes - bends.bending @ errors
    entries = bends.bending[:, rows].tocoo()
    equation, shot, weight = entries.row, entries.col, entries.data
    receivers = int(bends.receivers.max()) + 1
    cells, cell = np.unique(shot * receivers + bends.receivers[equation], return_inverse=True)
    without = np.bincount(cell, (left[equation] + weight * errors[rows][shot]) ** 2 * weight**2)
    remains = np.bincount(cell, left[equation] ** 2 * weight**2) / (without + 1e-30)
    return medians(remains, rows[cells // receivers], len(errors))


def _are_shared(errors: Numbers, followers: Indices) -> Flags:
    """A delay that goes on from shot to shot is the tide's or the earth's."""
    ratios = errors[followers] / np.where(errors, errors, np.inf)
    alike = (ratios > _SHARED) & (ratios < 1 / _SHARED) & (followers != np.arange(len(errors)))
    shared = alike.any(axis=0)
    shared[followers[alike]] = True
    return np.asarray(shared)
