"""What the methods that iterate a coherency filter share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import log2
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend import ranges
from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.blocks import LONG_LINE, Blocks
from rsfdeblend.filters.flattening import Flattened, Moveout, dominant_moveout
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter, SliceFilter
from rsfdeblend.filters.table import TableFilter
from rsfdeblend.kernels.simd import LANES, aligned_zeros
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.apparition import against_ghosts
from rsfdeblend.methods.geometry import named_axes
from rsfdeblend.methods.separation import Separation, from_table, silence
from rsfdeblend.solvers.outliers import Outliers, without_corruption
from rsfdeblend.solvers.projection import Filter, Progress, filter_and_project, project
from rsfdeblend.solvers.thresholds import (
    Continuation,
    ThresholdRule,
    require_iterations,
)
from rsfdeblend.transforms.shorttime import LONGEST, SHORTEST

_PERIODS_PER_WINDOW = 7

InBlocks = tuple[Callable[[TraceGrid], SliceFilter], int]
MakeFilter = Callable[[Samples], TableFilter]  # from the first estimate


def coherent_axes(record: Record | Traces, along: tuple[int, ...] | None) -> tuple[int, ...]:
    """The axes of the result that `along` names, sorted; by default the shot axes."""
    shot_axes = range(-1 - record.shot_axes, -1)
    return tuple(named_axes(shot_axes if along is None else along, len(record.shape)))


def time_window(record: Record | Traces, window: tuple[int, ...] | None, axes: int = 1) -> int:
    """The window's samples: as asked, rounded up to a multiple of 32, or some dominant periods.

    With several coherent `axes` the traces give the resolution, and half as long is better.
    """
    if window:
        if min(window) < 1 or window[0] > LONGEST:
            raise InputError(f"window= needs positive sizes, and at most {LONGEST} samples in time")
        return -(-window[0] // SHORTEST) * SHORTEST
    period = dominant_period(record.samples.reshape(-1, 1), 1.0) or 1.0  # samples
    wanted = min(_PERIODS_PER_WINDOW * period, record.shape[-1] / 4) / min(axes, 2)
    return int(np.clip(2 ** round(log2(wanted)), SHORTEST, 8 * SHORTEST))


def trace_window(
    record: Record | Traces, axes: tuple[int, ...], window: tuple[int, ...] | None, default: int
) -> tuple[int, ...]:
    """Traces per window on each axis of a grid. `window` lists time, then `axes` backwards."""
    asked = list((window or ())[1:]) or [default]
    if len(asked) > max(len(axes), 1):
        raise InputError(f"window= has {len(asked)} trace sizes for {len(axes)} coherent axes")
    size_on = dict(zip(reversed(axes), asked + asked[-1:] * len(axes), strict=False))
    return tuple(size_on[axis] for axis in axes if record.shape[axis] > 1) or (asked[0],)


def free_statics(record: Record, length: int) -> NDArray[np.bool_]:
    """The traces whose gain and static the record can tell, with time windows of `length`.

    Two shots within a period of each other could trade amplitude and leave no misfit.
    """
    acquisition = record.acquisition
    apart = acquisition.clearance >= length / _PERIODS_PER_WINDOW * acquisition.dt
    return record.live & np.tile(apart, len(record.samples))


def rank_range(rank: int | tuple[int, int] | None) -> tuple[int, int] | None:
    """The first and the last rank."""
    if rank is None:
        return None
    ranks = np.atleast_1d(rank).tolist()
    if not 1 <= ranks[0] <= ranks[-1]:
        raise InputError("rank must be at least 1, and a second value at least the first")
    ranges.RANK.require(rank=ranks[-1])
    return ranks[0], ranks[-1]


def passband(fmin: float, fmax: float | None, dt: float) -> tuple[float, float]:
    """From Hz to cycles per sample."""
    nyquist = 0.5 / dt
    if not 0 <= fmin < min(nyquist, np.inf if fmax is None else fmax):
        raise InputError(f"fmin={fmin:g} must be from 0 to below fmax and Nyquist ({nyquist:g} Hz)")
    return fmin * dt, 0.5 if fmax is None else fmax * dt


def line_grid(
    record: Record | Traces,
    axes: tuple[int, ...],
    spacing: tuple[float, ...] | None,
    moving: bool = False,
) -> TraceGrid | None:
    """The grid of (offset, midpoint), if the coherent axes are a receiver and a shot axis.

    A shot's interference is alike on all its receivers, but not along a midpoint or an offset.
    """
    long = [axis for axis in axes if record.shape[axis] > 1]
    first_shot_axis = len(record.shape) - 1 - record.shot_axes
    if len(long) != 2 or not long[0] < first_shot_axis <= long[1]:
        return None
    steps = (1.0, 1.0) if spacing is None else (spacing[long[0]], spacing[long[1]])
    return TraceGrid.regular(record.shape[:-1], axes).midpoint_offset(steps, moving)


@lru_cache(maxsize=1)  # the gathers of a run share it
def padded_grid(shape: tuple[int, ...], axes: tuple[int, ...]) -> TraceGrid:
    """Traces of `shape`, coherent on `axes`, with margins."""
    grid = TraceGrid.regular(shape, axes)
    return grid.with_margins(margin(grid))


def margin(grid: TraceGrid) -> int:
    """Traces of margin on each side: four, or two where four would cost much more."""
    if len(grid.shape) > 2:
        return 2
    spare = -grid.traces % LANES // 2  # what the last group of 16 rows has room for
    return min(spare, 4) if grid.cells.size == grid.shape[0] and spare >= 2 else 4


@dataclass(frozen=True)
class Loop:
    """The caller's say in the iteration; None leaves the choice to the method."""

    niter: int | None
    momentum: float | None
    tolerance: float
    progress: Progress | None
    outliers: Outliers | None = None

    def __post_init__(self) -> None:
        require_iterations(self.niter)
        ranges.SHARE.require_given(momentum=self.momentum, tolerance=self.tolerance)

    @contextmanager
    def opened(
        self,
        data: ArrayLike,
        acquisition: Acquisition,
        mask: ArrayLike | None,
        along: tuple[int, ...] | None,
        threads: int,
        robust: bool = False,
    ) -> Iterator[tuple[Record, Self, tuple[int, ...]]]:
        """`with_record`, and the coherent axes. The record's threads end with the context."""
        with Team(threads) as team:
            record, loop = self.with_record(data, acquisition, mask, team, robust)
            yield record, loop, coherent_axes(record, along)

    def with_record(
        self,
        data: ArrayLike,
        acquisition: Acquisition,
        mask: ArrayLike | None,
        team: Team,
        robust: bool,
    ) -> tuple[Record, Self]:
        """The record, and the loop for it: a `robust` one sets spikes and bursts aside."""
        record = Record(without_corruption(data) if robust else data, acquisition, mask, team)
        return record, replace(self, outliers=Outliers(record.samples)) if robust else self

    def run(
        self,
        record: Record,
        grid: TraceGrid,
        prepare: Callable[[Samples], tuple[Filter, ThresholdRule]],
        momentum: float = 0.0,
        memory: float = 0.0,
    ) -> Separation:
        """Iterate on a table with the rows of `grid`. `prepare` sees the first estimate."""
        if record.is_silent:
            return silence(record)
        model = aligned_zeros(grid.rows, record.shape[-1])
        record.spread(record.samples * record.weights, model, 1.0)
        keep_coherent, schedule = prepare(model)
        model, misfit = filter_and_project(
            model, record, against_ghosts(keep_coherent, record), schedule,
            momentum=momentum if self.momentum is None else self.momentum, memory=memory,
            tolerance=self.tolerance, outliers=self.outliers, progress=self.progress,
        )  # fmt: skip
        project(model, record)
        return from_table(model, record, misfit)

    def descend(
        self, record: Record, grid: TraceGrid, make: MakeFilter, continuation: Continuation
    ) -> Separation:
        """`run` with a falling threshold."""
        continuation = continuation.for_undersampling(record.undersampling)

        def prepare(model: Samples) -> tuple[Filter, ThresholdRule]:
            shrink = make(model)
            in_patch = record.acquisition.intruders is not None
            return shrink, continuation.rule(shrink.peak(model), self.niter, in_patch)

        return self.run(record, grid, prepare, continuation.momentum, continuation.memory)


def windowed(
    record: Record,
    grid: TraceGrid,
    across: SliceFilter,
    length: int,
    *,
    band: tuple[float, float],
    statics: bool,
    flatten: bool,
    seed: int,
    in_blocks: InBlocks | None = None,
) -> MakeFilter:
    """`across` in time windows of `length` samples, with the aids asked for.

    `in_blocks` makes such a filter for a part of a line, and says how wide its windows are.
    """
    free, nt = np.zeros(grid.rows, bool), record.shape[-1]
    if statics:
        free[: grid.traces] = free_statics(record, length)
    sliced = partial(SlicedFilter, length=length, band=band, seed=seed)

    def whole(nt: int, delays: Moveout | None = None) -> SlicedFilter:
        own = free[: grid.traces]
        return sliced(across, grid, nt, statics=own, delays=delays, team=record.team)

    def make(nt: int, delays: Moveout | None = None) -> TableFilter:
        if in_blocks is None or len(grid.shape) > 1 or grid.shape[0] < LONG_LINE:
            return whole(nt, delays)
        across_part, width = in_blocks

        def piece(part: TraceGrid, rows: Indices) -> SlicedFilter:
            late = None if delays is None else np.resize(delays[rows], part.rows)
            return sliced(across_part(part), part, nt, statics=free[rows], delays=late, team=ALONE)

        return Blocks(piece, grid, width, record.team)

    def for_estimate(model: Samples) -> TableFilter:
        plain = make(nt)
        if not flatten or len(grid.shape) > 1:
            return plain
        moveout = dominant_moveout(
            model, grid, plain if isinstance(plain, SlicedFilter) else whole(nt)
        )
        return plain if moveout is None else Flattened(make, moveout, nt)

    return for_estimate
