"""What the methods that iterate a coherency filter share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend import ranges
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.blocks import LONG_LINE, Pieces
from rsfdeblend.filters.flattening import Flattened, Moveout, dominant_moveout
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter, SliceFilter
from rsfdeblend.filters.table import TableFilter
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.apparition import against_ghosts
from rsfdeblend.methods.pacing import DescentOfPart, Pacing, require_iterations
from rsfdeblend.methods.separation import Separation, from_table, silence
from rsfdeblend.methods.settings import coherent_axes, free_statics
from rsfdeblend.solvers.outliers import Outliers, without_corruption
from rsfdeblend.solvers.projection import Filter, Progress, filter_and_project, project
from rsfdeblend.solvers.thresholds import Descent, Schedule

InPieces = tuple[Callable[[TraceGrid], SliceFilter], int]
MakeFilter = Callable[[Samples], TableFilter]  # from the first estimate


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
        prepare: Callable[[Samples], tuple[Filter, Schedule]],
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
        self, record: Record, grid: TraceGrid, make: MakeFilter, pacing: Pacing
    ) -> Separation:
        """`run` with a falling threshold."""
        pacing = pacing.for_crowding(record.crowding)

        def prepare(model: Samples) -> tuple[Filter, Schedule]:
            shrink = make(model)
            schedule = pacing.schedule(shrink.peak(model), self.niter)
            if isinstance(schedule, Descent) and record.acquisition.intruders is not None:
                schedule = DescentOfPart(**vars(schedule), crowding=record.crowding)
            return shrink, schedule

        return self.run(record, grid, prepare, pacing.momentum, pacing.memory)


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
    in_pieces: InPieces | None = None,
) -> MakeFilter:
    """`across` in time windows of `length` samples, with the aids asked for.

    `in_pieces` makes such a filter for a part of a line, and says how wide its windows are.
    """
    free, nt = np.zeros(grid.rows, bool), record.shape[-1]
    if statics:
        free[: grid.traces] = free_statics(record, length)
    sliced = partial(SlicedFilter, length=length, band=band, seed=seed)

    def whole(nt: int, delays: Moveout | None = None) -> SlicedFilter:
        own = free[: grid.traces]
        return sliced(across, grid, nt, statics=own, delays=delays, team=record.team)

    def make(nt: int, delays: Moveout | None = None) -> TableFilter:
        if in_pieces is None or len(grid.shape) > 1 or grid.shape[0] < LONG_LINE:
            return whole(nt, delays)
        across_part, width = in_pieces

        def piece(part: TraceGrid, rows: Indices) -> SlicedFilter:
            late = None if delays is None else np.resize(delays[rows], part.rows)
            return sliced(across_part(part), part, nt, statics=free[rows], delays=late, team=ALONE)

        return Pieces(piece, grid, width, record.team)

    def for_estimate(model: Samples) -> TableFilter:
        plain = make(nt)
        if not flatten or len(grid.shape) > 1:
            return plain
        moveout = dominant_moveout(
            model, grid, plain if isinstance(plain, SlicedFilter) else whole(nt)
        )
        return plain if moveout is None else Flattened(make, moveout, nt)

    return for_estimate
