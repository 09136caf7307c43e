"""Cheap forms of sfshotcheck's tests, for one gather: some shots came at other times than logged.

A shot that resembles neither neighbour, or is much weaker than both, is a suspect. Only then is the
audit run, on the few shots around it, so that it costs little however large the gather is.
"""

from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Flags, Indices, Samples, Seconds
from rsfdeblend.checks.examined import Examined
from rsfdeblend.methods.analysis.time_step import TimeStep, find_time_step

_FEWEST, _AUDITED = 16, 25  # shots of a line
_SUSPECTS = 2  # that are audited
_AROUND = 4  # pairs of neighbours on each side
_ALIKE = 0.5  # correlation of neighbours, without which none can stand out
_UNLIKE = 0.75  # of that
_ODD, _ROUNDING = 2.5, 0.02  # where they are very alike: times what they lack, and so much more
_FAINT = 0.12  # in the logarithm of a shot's amplitude
_CROOKED = 0.5  # of a step between scattered shots, by which another differs
_MARGIN = 1.2  # s of the record on each side of a shot
_ENDS = 3  # shots, which have too few neighbours on one side to be refused
_BEYOND_PLACES = 1.5  # periods
_SURE = 0.75  # confidence


def check_single_times(case: Examined, shots: Samples) -> None:
    """The separated `shots` are (receiver, shot, time)."""
    gather, receiver = case.gather, case.receivers // 2
    given = gather.acquisition
    if gather.plan.excerpt or given.codes or case.shots < _FEWEST or case.is_swamped:
        return
    if given.unrecorded is not None or not case.speaks_for_all:
        return
    shot, _, begin, end = given.placements
    is_whole = case.live[receiver] & (np.bincount(shot, end - begin, case.shots) >= given.span)
    if given.unknown is None:
        _check_singly(case, shots, receiver, is_whole)
    _check_step(case, shots, receiver, is_whole)


def _check_singly(case: Examined, shots: Samples, receiver: int, is_whole: Flags) -> None:
    lines = case.as_lines(shots[receiver : receiver + 1])
    live = case.as_lines(is_whole[None])
    if lines.shape[1] < _FEWEST:
        return
    numbers = case.shot_lines
    for line, place in _suspects(lines, live):
        near = _around(case, numbers[line], live[line], place)
        if len(near) < _FEWEST:
            continue
        shifts = _audit(case, shots[receiver], receiver, near)
        if wrong := np.sort(near[shifts != 0]).tolist():
            case.findings.refuse(
                "single",
                f"the data put {case.named(wrong)} at other times, by up to "
                f"{1000 * abs(shifts).max():.0f} ms; mend the log by sfshotcheck",
            )
            return


def _check_step(case: Examined, shots: Samples, receiver: int, live: Flags) -> None:
    given = case.gather.acquisition

    def step_in(rows: Samples) -> TimeStep | None:
        own = rows.reshape(case.receivers, case.shots, -1)[receiver]
        return find_time_step(own, live, given, case.shot_axes)

    # The method may have left interference, so the default one must agree.
    if step_in(shots) and (step := step_in(case.separated(given, "normal"))):
        case.findings.refuse("step", step.told(case.named([step.before]), case.named([step.after])))


def _suspects(lines: Samples, live: Flags) -> list[list[int]]:
    """The line and the place of the shots that are least like their neighbours, if others are."""
    with np.errstate(all="ignore"):
        sizes = np.sqrt(np.einsum("ijk,ijk->ij", lines, lines))
        products = np.einsum("ijk,ijk->ij", lines[:, 1:], lines[:, :-1])
        alike = np.nan_to_num(products / sizes[:, 1:] / sizes[:, :-1])
    padded = np.pad(alike, ((0, 0), (_AROUND, _AROUND)), "reflect")
    usual = np.sort(sliding_window_view(padded, 2 * _AROUND + 2, 1))[..., -_AROUND]
    least = np.maximum(_UNLIKE * usual, 1 - _ODD * (1 - usual) - _ROUNDING)
    lack = (least - np.maximum(alike[:, 1:], alike[:, :-1])) * (usual > _ALIKE)
    lack = np.maximum(lack, _faintness(sizes)) * live[:, 1:-1]
    lack[:, : _ENDS - 1] = lack[:, 1 - _ENDS :] = 0
    places = np.argwhere(lack > 0)[np.argsort(-lack[lack > 0], kind="stable")[:_SUSPECTS]]
    return [[line, place + 1] for line, place in places.tolist()]


def _faintness(sizes: Samples) -> Samples:
    """Positive for a shot that is far weaker than both neighbours, which shows at any dip."""
    levels = np.log(np.maximum(sizes, np.finfo(np.float32).tiny))
    dips = np.minimum(levels[:, :-2], levels[:, 2:]) - levels[:, 1:-1]
    bends = np.sort(abs(np.diff(levels, 2)), axis=None)
    return np.asarray(dips - max(_FAINT, _ODD * bends[bends.size // 2]))


def _around(case: Examined, line: Indices, live: Flags, place: int) -> Indices:
    """The live shots around that `place` of a `line`, as far as it runs straight and evenly."""
    joined = live[1:] & live[:-1]
    if case.scattered:
        steps = np.diff(case.scattered.points.ravel()[line])
        joined &= abs(steps - steps[place]) <= _CROOKED * abs(steps[place])
    breaks = np.flatnonzero(~joined)
    first = breaks[breaks < place].max(initial=-1) + 1
    stop = breaks[breaks >= place].min(initial=len(joined)) + 1
    first = max(first, min(place - _AUDITED // 2, stop - _AUDITED))
    return line[first : min(first + _AUDITED, stop)]


def _audit(case: Examined, shots: Samples, receiver: int, near: Indices) -> Seconds:
    """How much later than logged the `near` shots surely came, in the record less all others."""
    from rsfdeblend.methods.audit.heard import Heard
    from rsfdeblend.methods.audit.shots import check_shots  # loads SciPy

    given = case.gather.acquisition
    others = shots * case.record.fired[receiver, :, None]
    others[near] = 0
    rest = case.data_at(receiver) - given.data_of(others.reshape(given.shot_shape))
    record = given.joined(rest, case.live[receiver] if given.combed else None)

    times, margin = given.times.ravel()[near], ceil(_MARGIN / given.dt)
    starts, length = times - margin * given.dt, given.nt + 2 * margin
    wide = Acquisition(starts, length, given.dt, given.blending.starts, given.blending.length)
    cut = Acquisition(times, given.nt, given.dt, starts, length)
    heard = Heard(wide.comb(record).reshape(len(near), -1), cut, np.arange(len(near)), (0,))
    found = check_shots([heard], len(near), case.gather.threads)
    is_inner = np.pad(np.ones(len(near) - 2 * _ENDS, bool), _ENDS)
    # The tip of a direct wave seems to move a few shots together, and an uneven step even one.
    is_moved = np.pad(found.shifts != 0, 1)
    may_be_place = is_moved[:-2] | is_moved[2:] | bool(case.scattered)
    is_far = abs(found.shifts) > _BEYOND_PLACES * (dominant_period(shots, given.dt) or 0)
    is_inner &= is_far | ~may_be_place
    return np.asarray(found.shifts * (is_inner & (found.confidence > _SURE)))
