"""How much of each shot the recordings hold, at every lag around its logged time.

A receiver is separated, and each shot predicted from its neighbours. Those predictions are taken
out of the record, and each is then slid along what is left, as a matched filter.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from rsfdeblend.acquisition.codes import as_given
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shot_lines import shot_lines
from rsfdeblend.acquisition.status import LIVE, MISSING
from rsfdeblend.arrays import Flags, Indices, Numbers, Points, Samples, Seconds
from rsfdeblend.methods.analysis.from_neighbours import predicted
from rsfdeblend.methods.analysis.robust import QUARTILE
from rsfdeblend.methods.analysis.roughness import roughness
from rsfdeblend.methods.analysis.time_step import TimeStep, find_time_step
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.shots_area import Panel, Stack, panels_of, stack_of
from rsfdeblend.methods.audit.shots_sparsity import local_norms
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.solvers.neighbourhoods import local_power

_FEWEST_SHOTS = 8  # on a line
_ASKED_FOR_STEP = 3  # receivers
_PERIODS = 4  # in a window in which bends are measured
_QUIET = 0.05  # of a trace's mean power: under it, an arrival is not turned up
_LOUDEST = 2.0  # times the amplitude of the prediction
_LEAST_NOISE = 0.02  # of a shot's amplitude
_WHOLE = 0.85  # of its neighbours' amplitude, after separating; a wrong time loses more
_GOOD = 0.3  # the least share of a panel that must be predicted well
_KEPT = 2.0  # times the misfit on lines; up to that an area is preferred, for its edges
_CROOKED = 0.5  # of a step between shots, by which the next differs


class Echoes(NamedTuple):
    """Where each shot of a `panel` best finds its like in what no prediction explains.

    The `scores` are the `heights` in standard deviations. Its prediction has the `expected`
    traveltime, which is in samples like the `lags`.
    """

    panel: Panel
    expected: Numbers
    lags: Numbers
    heights: Numbers
    scores: Numbers


@dataclass(frozen=True)
class Evidence:
    """With a row for each of the log. The lags run from -reach to reach samples.

    Attributes:
        left: the amplitude of the predicted shot in what no prediction explains, by lag.
        own: the same in its own prediction, which is 1 at no lag. A shot has `left` + `own`.
        noise: the standard deviation of those amplitudes; infinity for a shot that none heard.
        receivers: how many heard it between other shots. At the end of a line it is extrapolated.
        beside: the rows of the shots before and after it on its line, as (side, row); else its own.
        is_whole: whether it is one of scattered shots, and separates as strong as its neighbours.
        is_crooked: whether such a shot's line ends or turns there, which spoils the prediction.
        panels: those of each receiver, where the shots cover an area.
        echoes: of the panels that predict their shots better than the lines do.
    """

    left: Samples
    own: Samples
    noise: Numbers
    receivers: Indices
    beside: Indices
    is_whole: Flags
    is_crooked: Flags
    panels: list[list[Panel]]
    echoes: list[Echoes]


@dataclass(frozen=True)
class Belief:
    """Of each row of the log: how late it was fired, whether at all, and whether that is sure."""

    shifts: Seconds
    fired: Flags
    trusted: Flags


def weigh(
    heard: Sequence[Heard], belief: Belief, reach: int, period: float, threads: int
) -> Evidence:
    """Each receiver counts by the inverse variance of what it shows."""
    count = len(belief.shifts)
    left, own = np.zeros((2, count, 2 * reach + 1), np.float32)
    precision, receivers = np.zeros(count), np.zeros(count, np.int64)
    beside = np.tile(np.arange(count), (2, 1))
    whole, crooked = np.zeros((2, count), np.int64)  # votes for, less those against
    panels, echoes = list[list[Panel]](), list[Echoes]()
    for one in heard:
        if (found := _separated(one, belief, threads)) is None:
            continue
        panels.append(panels_of(one, found.shots, found.is_live, found.fired, period))
        guess, stacks = _guess(one, found, panels[-1], belief, period)
        is_inside = np.zeros(count, bool)
        for stack in stacks:
            is_inside[stack.panel.rows] = stack.is_good
        if shot_map := one.acquisition.scattered:
            of_path, is_whole, is_crooked = _along_path(one, found.shots, shot_map.points.ravel())
            whole[of_path] += 2 * is_whole - 1
            crooked[of_path] += 2 * (is_crooked & ~is_inside[of_path]) - 1
        rows, its_left, its_own = _matched(one, found, guess, reach, period)
        echoes += [_echoes(stack, rows, its_left) for stack in stacks]
        weights = 1 / (np.square(its_left).mean(axis=1) + _LEAST_NOISE**2)
        left[rows] += weights[:, None] * its_left
        own[rows] += weights[:, None] * its_own
        precision[rows] += weights
        before, after = _neighbours(one)
        beside[0, after], beside[1, before] = before, after
        receivers[rows] += np.isin(rows, before) & np.isin(rows, after) | is_inside[rows]
    for sums in left, own:
        sums /= np.maximum(precision, 1e-30)[:, None]
    # Receivers share much of their noise, so its sum is measured and not worked out.
    noise = np.where(precision > 0, _noise(left), np.inf)
    return Evidence(left, own, noise, receivers, beside, whole > 0, crooked > 0, panels, echoes)


def bends(heard: Sequence[Heard], belief: Belief, period: float, threads: int) -> Numbers:
    """As (receiver, row): how many samples later than its two neighbours a shot lies, or NaN."""
    table = np.full((len(heard), len(belief.shifts)), np.nan)
    window = max(round(_PERIODS * period), 16)
    for one, row in zip(heard, table, strict=True):
        if found := _separated(one, belief, threads):
            lines, joined = _lines(one)
            sound = (found.is_live & found.fired)[lines]
            inner = joined[:, :-1] & joined[:, 1:] & sound[:, :-2] & sound[:, 1:-1] & sound[:, 2:]
            row[one.rows.ravel()[lines[:, 1:-1]][inner]] = roughness(found.shots[lines], window)[
                inner
            ]
    return table


def time_step(heard: Sequence[Heard], belief: Belief, threads: int) -> TimeStep | None:
    """Between two rows of the log, if most of a few receivers show it."""
    steps, asked = [], heard[:: -(-len(heard) // _ASKED_FOR_STEP)]
    for one in asked:
        if found := _separated(one, belief, threads):
            live = found.is_live & found.fired
            if step := find_time_step(found.shots, live, found.acquisition, one.along):
                rows = one.rows.ravel()[[step.before, step.after]].tolist()
                steps.append(TimeStep(rows[0], rows[1], step.seconds))
    return sorted(steps)[len(steps) // 2] if 2 * len(steps) > len(asked) else None


def norms(heard: Sequence[Heard], belief: Belief, period: float, threads: int) -> Numbers:
    """As (receiver, row): the `local_norms` of the shots that the `belief` gives, or NaN."""
    table = np.full((len(heard), len(belief.shifts)), np.nan)
    for one, row in zip(heard, table, strict=True):
        if found := _separated(one, belief, threads):
            lines = _lines(one)[0]
            rows = one.rows.ravel()[lines]
            row[rows[rows >= 0]] = local_norms(found.shots[lines], period)[rows >= 0]
    return table


def norms_without_copies(
    heard: Sequence[Heard],
    belief: Belief,
    rows: Indices,
    lags: Seconds,
    period: float,
    threads: int,
) -> Numbers:
    """`norms`, once the predictions for those `rows`, so much later, have left the record."""
    table = np.full((len(heard), len(belief.shifts)), np.nan)
    for one, row in zip(heard, table, strict=True):
        copy, shot = np.nonzero(rows[:, None] == one.rows.ravel())
        if shot.size and (found := _separated(one, belief, threads)):
            given = found.acquisition
            codes = as_given(given.codes, given.times.shape)
            codes = codes and codes.of_shots(given.times.shape, shot)
            copies = given.like(given.times.ravel()[shot] + lags[copy], given.nt, codes)
            rest = found.data - copies.data_of(_guess(one, found, [], belief, period)[0][shot])
            row[:] = abs(rest).max() * norms([replace(one, data=rest)], belief, period, threads)[0]
    return table


class _Separated(NamedTuple):
    """The `data` and the `shots` share one unit. The flags are flat, like the shots."""

    acquisition: Acquisition
    data: Samples
    shots: Samples
    is_live: Flags
    fired: Flags


def _separated(heard: Heard, belief: Belief, threads: int) -> _Separated | None:
    given, rows = heard.acquisition, heard.rows.ravel()
    status = np.broadcast_to(LIVE if heard.mask is None else heard.mask, heard.rows.shape).ravel()
    is_logged = (rows >= 0) & (status != MISSING)
    fired = is_logged & belief.fired[rows]
    if _lines(heard)[0].shape[1] < _FEWEST_SHOTS or not fired.any():
        return None
    times = given.times + (is_logged * belief.shifts[rows]).reshape(given.times.shape)
    acquisition = given.like(times, given.nt, as_given(given.codes, times.shape))
    mask = np.where(fired, status, MISSING).astype(np.int8).reshape(times.shape)
    data = heard.data.reshape(given.data_shape) / np.float32(abs(heard.data).max() or 1)
    shots = deblend_fourier(
        data, acquisition, along=heard.along, mask=None if (mask == LIVE).all() else mask,
        threads=threads,
    ).shots.reshape(-1, given.nt)  # fmt: skip
    return _Separated(acquisition, data, shots, is_logged & (status == LIVE), fired)


def _guess(
    heard: Heard, found: _Separated, panels: list[Panel], belief: Belief, period: float
) -> tuple[Samples, list[Stack]]:
    """The shots from their lines or their panels, whichever fits better, and the stacks in use."""
    lines, joined = _lines(heard)
    trusted = found.fired & found.is_live & belief.trusted[heard.rows.ravel()]
    size = np.float32(abs(found.shots).max() or 1)
    shots, guess, stacks = found.shots / size, np.zeros_like(found.shots), []
    guess[lines] = predicted(shots[lines], trusted[lines], joined, period)
    for panel in panels:
        if stack := stack_of(panel, shots, trusted, period):
            good, traces = panel.shots[stack.is_good], stack.traces[stack.is_good]
            misfits = [np.square(shots[good] - one).sum(axis=1) for one in (traces, guess[good])]
            if stack.is_good.mean() > _GOOD and np.median(misfits[0]) < _KEPT * np.median(
                misfits[1]
            ):
                guess[good] = traces
                stacks.append(stack)
    return size * guess, stacks


def _noise(left: Samples) -> Samples:
    """The standard deviation of each row."""
    return np.asarray(np.hypot(np.median(abs(left), axis=1) / QUARTILE, _LEAST_NOISE))


def _echoes(stack: Stack, rows: Indices, left: Samples) -> Echoes:
    lags, heights = highest(left, left.shape[1] // 2 - 1)
    _, own, judged = np.intersect1d(stack.panel.rows, rows, return_indices=True)
    table = np.zeros((3, len(stack.times)))
    table[:, own] = np.array([lags, heights, heights / _noise(left[:, ::3])])[:, judged]
    return Echoes(stack.panel, stack.times, *table * stack.is_good)


def _matched(
    heard: Heard, found: _Separated, guess: Samples, reach: int, period: float
) -> tuple[Indices, Samples, Samples]:
    given, rows = heard.acquisition, heard.rows.ravel()
    acquisition, data, _, is_live, fired = found
    if acquisition.codes:
        guess = acquisition.codes.emitted(guess[None])[0]

    onsets, span = acquisition.blending.onsets, acquisition.span
    made = (guess * fired[:, None]).reshape(*given.times.shape, span)
    rest = data - given.like(onsets, span, None).data_of(made)
    if given.unrecorded is not None:
        rest[given.unrecorded.reshape(rest.shape)] = 0
    wide = given.like(onsets - reach * given.dt, span + 2 * reach, None)
    judged = is_live & guess.any(axis=1)
    around = wide.comb(wide.joined(rest)).reshape(len(rows), -1)[judged]
    left, own = _amplitudes(guess[judged], around, reach, period)
    return rows[judged], left, own * fired[judged, None]


def _along_path(heard: Heard, shots: Samples, points: Points) -> tuple[Indices, Flags, Flags]:
    """The rows of scattered shots, with `is_whole` and `is_crooked` of `Evidence`."""
    (path,), (joined,) = _lines(heard)
    own = np.arange(len(path))
    before, after = path[own - np.append(False, joined)], path[own + np.append(joined, False)]
    sizes = np.linalg.norm(shots, axis=1)
    is_whole = sizes[path] > _WHOLE * np.sqrt(sizes[before] * sizes[after])
    into, out = points[path] - points[before], points[after] - points[path]
    is_crooked = abs(out - into) > _CROOKED * (abs(out) + abs(into)) / 2
    rows = heard.rows.ravel()[path]
    return rows[rows >= 0], is_whole[rows >= 0], is_crooked[rows >= 0]


def _amplitudes(
    guess: Samples, around: Samples, reach: int, period: float
) -> tuple[Samples, Samples]:
    """The filter is partly balanced, so that no single arrival decides."""
    peaks = abs(guess).max(axis=1, keepdims=True, initial=0)
    guess, around = guess / peaks, around / peaks
    power = local_power(guess, round(2 * period))
    # What is far louder than this shot, as the one beside a land receiver, cannot be it.
    most = _LOUDEST**2 * power.max(axis=1, keepdims=True, initial=0)
    around /= np.maximum(local_power(around, round(2 * period)) / most, 1)
    filters = guess / (power + _QUIET * power.mean(axis=1, keepdims=True)) ** 0.25
    filters /= np.einsum("ij,ij->i", filters, guess)[:, None]
    length = fft.next_fast_len(around.shape[1], real=True)
    spectra = fft.rfft(filters, length).conj()
    left, own = (
        fft.irfft(spectra * fft.rfft(one, length), length)[:, : 2 * reach + 1]
        for one in (around, np.pad(guess, ((0, 0), (reach, 0))))
    )
    return left, own


def highest(amplitudes: Samples, within: int) -> tuple[Numbers, Numbers]:
    """The lag and the height of each row's peak, by a parabola through three samples."""
    middle = amplitudes.shape[1] // 2
    place = amplitudes[:, middle - within : middle + within + 1].argmax(axis=1) + middle - within
    before, at, after = (
        np.take_along_axis(amplitudes, place[:, None] + k, 1)[:, 0] for k in (-1, 0, 1)
    )
    bend = np.minimum(before - 2 * at + after, -1e-12).astype(float)
    part = np.clip((before - after) / (2 * bend), -0.5, 0.5)
    return (place - middle + part) * (at != 0), at - (before - after) * part / 4


def _lines(heard: Heard) -> tuple[Indices, Flags]:
    return shot_lines(heard.acquisition, heard.along)


def _neighbours(heard: Heard) -> tuple[Indices, Indices]:
    """The rows of each pair of shots that follow each other on a line."""
    lines, joined = _lines(heard)
    rows = heard.rows.ravel()[lines]
    joined = joined & (rows[:, :-1] >= 0) & (rows[:, 1:] >= 0)
    return rows[:, :-1][joined], rows[:, 1:][joined]
