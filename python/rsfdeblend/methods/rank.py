"""Separation by iterative rank reduction: Cheng (2017), chapters 3 and 4."""

from math import prod
from typing import Literal

from numpy.typing import ArrayLike

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError
from rsfdeblend.filters.fixedrank import FixedRank
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.lowrank import LowRank, Reduction, is_implicit
from rsfdeblend.filters.sliced import SliceFilter
from rsfdeblend.filters.softhankel import WIDTH, SoftHankel
from rsfdeblend.filters.softrank import SoftRank
from rsfdeblend.filters.windows import Embedding, Windows
from rsfdeblend.methods.callback import with_callback
from rsfdeblend.methods.gained import balanced_space
from rsfdeblend.methods.loop import Loop, line_grid, margin, passband, rank_range
from rsfdeblend.methods.model_space import ModelSpace
from rsfdeblend.methods.separation import Separation
from rsfdeblend.methods.windowed import FilterDesign, separate_in_windows, time_window, trace_window
from rsfdeblend.solvers.outliers import without_corruption
from rsfdeblend.solvers.thresholds import Continuation, Ramp
from rsfdeblend.solvers.watching import Progress

Method = Literal["ssa", "eigen"]

_CONTINUATION = {
    "ssa": Continuation(start=0.25, iterations_per_decade=12, momentum=0.35, memory=0.6),
    "eigen": Continuation(start=0.4, iterations_per_decade=9, momentum=0.5, memory=0.5),
}
_ON_ONE_AXIS = Continuation(
    start=0.3, iterations_per_decade=10, momentum=0.4, memory=0.65, tolerance_divisor=0.5
)
# Traces per window on each axis, by the number of axes. A given rank takes the thesis' sizes.
_SSA_WINDOW = {1: WIDTH, 2: 8, 3: 5}
SSA_RANK_WINDOW = {1: 40, 2: 20, 3: 8}
_EIGEN_WINDOW, _EIGEN_RANK_WINDOW, _EIGEN_RANK_SAMPLES = 32, 256, 256
RANK_ITERATIONS = 30
_SMALL_MATRIX = 64  # rows, up to which the vectorised kernel is the quickest
_SMALL_FOR_SVD = 32  # rows, up to which a given rank is quicker by SVD than in a random subspace
_MOST_IN_LANES = 1 << 17  # entries of a matrix that is held for 16 frequencies
_MOST_ENTRIES = 1 << 25  # of one stored matrix


@with_callback
def deblend_rank(
    data: ArrayLike,
    acquisition: Acquisition,
    *,
    method: Method = "ssa",
    along: tuple[int, ...] | None = None,
    mask: ArrayLike | None = None,
    rank: int | tuple[int, int] | None = None,
    reduce: Reduction | None = None,
    window: tuple[int, ...] | None = None,
    niter: int | None = None,
    fmin: float = 0.0,
    fmax: float | None = None,
    tolerance: float = 0.0,
    momentum: float | None = None,
    statics: bool | None = None,
    flatten: bool | None = None,
    misfit: Literal["l2", "l1"] = "l2",
    moving: bool = False,
    spacing: tuple[float, ...] | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
) -> Separation:
    """Find shots that honour the record and have a low rank in every window and frequency.

    Args:
        data: combed traces or a recording, as `acquisition` says; receiver axes first, time last.
        acquisition: the firing times and the recorded traces.
        method: "ssa" reduces (block-)Hankel matrices, on one to three axes. "eigen" reduces the
            frequency slices of a shot grid, or of a line in midpoint-offset.
        along: the axes of the result on which the signal is coherent; by default the shot axes.
        mask: per shot or trace, 1 live, 0 missing (it is reconstructed), -1 bad.
        rank: the published rule: a fixed rank, or (first, last) for a rising one. With "rqrd" asked
            for, it is the number of random vectors, best 1.5 to 3 times the true rank. By default a
            falling threshold on the singular values finds each matrix's own rank.
        reduce: "svd" or "rqrd" (randomized QR); by default the quickest for the window.
        window: samples, then traces on each coherent axis from the last to the first.
        niter: iterations; by default the data decide, or 30 with a rank.
        fmin: lowest frequency to separate, Hz.
        fmax: highest frequency to separate, Hz. Outside the band the record is shared out evenly.
        tolerance: the relative misfit at which to stop early.
        momentum: 0 to below 1; by default from the blending factor, or 0 with a rank.
        statics: allow each trace a gain and a static shift; by default for "ssa" without a rank.
        flatten: on one axis, let the windows follow the dominant moveout; by default unless a rank
            is given.
        misfit: "l1" leaves out what is not our shots. It needs the adaptive rank.
        moving: for "eigen", a line's receiver axis holds offsets, and not positions.
        spacing: the step on each trace axis of the result, for midpoint-offset; by default equal.
        seed: of the windows' positions and the random vectors.
        threads: within this gather. The result does not depend on them.
        progress: called with the iterations done and the most that there can be.
    """
    if method not in _CONTINUATION or reduce not in (None, "svd", "rqrd"):
        raise InputError("method must be ssa or eigen, and reduce must be svd or rqrd")
    ranks = rank_range(rank)
    if misfit != "l2" and (misfit != "l1" or ranks):
        raise InputError("misfit must be l2, or l1 without a rank")
    loop = Loop(niter, momentum, tolerance, progress)
    band = passband(fmin, fmax, acquisition.dt)
    data = without_corruption(data) if misfit == "l1" else data
    with loop.opened(data, acquisition, mask, along, threads) as (record, loop, axes):
        if misfit == "l1":
            from rsfdeblend.methods.noise.cleaning import clean  # loads SciPy

            clean(record, axes, seed, progress)
        line = line_grid(record, axes, spacing, moving) if method == "eigen" else None
        space = ModelSpace(record, axes) if line else balanced_space(record, axes, not window)
        grid = space.grid(margins=False)
        length = time_window(record, window, len(grid.shape), space.ratio)
        if len(grid.shape) > (2 if method == "eigen" else 3) or (
            method == "eigen" and len(space.axes) < 2
        ):
            raise InputError(
                "method=eigen needs two coherent axes, and ssa one to three; for one gather of a "
                "line use method=ssa, and for the whole line along=2,3"
            )
        if method == "eigen" and len(grid.shape) == 2:
            grid = line.with_margins(margin(line)) if line else grid
            length = _EIGEN_RANK_SAMPLES if ranks and not window else length
            default, embed = _EIGEN_RANK_WINDOW if ranks else _EIGEN_WINDOW, Embedding.eigenimage
        else:  # also a grid of a single line, whose slices are vectors and have no rank to reduce
            grid = grid if ranks else space.grid()
            default = (SSA_RANK_WINDOW if ranks else _SSA_WINDOW)[len(grid.shape)]
            embed = Embedding.hankel
        shape = tuple(map(min, trace_window(space, space.axes, window, default), grid.shape))
        across = reducer(Windows(grid, embed(shape)), reduce, by_rank=bool(ranks))
        design = FilterDesign(
            space, grid, across, length, band, seed,
            statics=method == "ssa" and not ranks if statics is None else statics,
            flatten=not ranks and space.flattens if flatten is None else flatten,
        )  # fmt: skip
        continuation = _CONTINUATION[method]
        if len(grid.shape) == 1:
            continuation = _ON_ONE_AXIS
        levels = Ramp(*ranks, niter or RANK_ITERATIONS) if ranks else continuation
        return separate_in_windows(record, loop, design, levels)


def default_ssa(grid: TraceGrid) -> tuple[SliceFilter, Continuation]:
    """The filter and the continuation of `deblend_rank` with no settings."""
    shape = tuple(min(_SSA_WINDOW[len(grid.shape)], n) for n in grid.shape)
    return reducer(Windows(grid, Embedding.hankel(shape)), None, by_rank=False), _CONTINUATION[
        "ssa"
    ]


def reducer(windows: Windows, reduce: Reduction | None, *, by_rank: bool) -> SliceFilter:
    """The quickest filter for matrices of that size, unless `reduce` names one."""
    shape = windows.embedding.matrix_shape
    if reduce is None and shape[0] <= _SMALL_MATRIX and not by_rank:
        return (SoftHankel if windows.embedding.shape == (WIDTH,) else SoftRank)(windows)
    if reduce is None and by_rank and shape[0] > _SMALL_FOR_SVD and prod(shape) <= _MOST_IN_LANES:
        return FixedRank(windows)
    return published_reducer(windows, reduce, by_rank=by_rank)


def published_reducer(
    windows: Windows, reduce: Reduction | None, *, by_rank: bool, implicit: bool = False
) -> LowRank:
    """Without `reduce`, large matrices get nearly their SVD, from more random vectors."""
    shape = windows.embedding.matrix_shape
    oversample = reduce is None
    reduce = reduce or ("svd" if shape[0] <= _SMALL_FOR_SVD else "rqrd")
    if prod(shape) > _MOST_ENTRIES and not (reduce == "rqrd" and is_implicit(windows.embedding)):
        raise InputError(f"matrices of {shape[0]} x {shape[1]} are too large; reduce window=")
    return LowRank(windows, reduce, by_rank=by_rank, oversample=oversample, implicit=implicit)
