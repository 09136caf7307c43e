"""What the methods that iterate a coherency filter share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.flattening import Flattened, Moveout, dominant_moveout
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.pieces import LONG_LINE, Pieces
from rsfdeblend.filters.sliced import SlicedFilter, SliceFilter, TableFilter
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.apparition import against_ghosts
from rsfdeblend.methods.settings import free_statics
from rsfdeblend.solvers.outliers import Outliers, without_corruption
from rsfdeblend.solvers.projection import Filter, Progress, filter_and_project, project
from rsfdeblend.solvers.schedules import Descent, Fit, Ramp, Schedule

InPieces = tuple[Callable[[TraceGrid], SliceFilter], int]
MakeFilter = Callable[[Samples], TableFilter]  # from the first estimate


@dataclass(frozen=True)
class Separation:
    """`shots` are the separated traces: receiver axes, shot axes, time.

    `misfit` is |b - B x| / |b| for the filtered estimate x of each iteration. What the last one
    leaves unexplained is shared among the shots that cover it, so `shots` honour the record.
    """

    shots: Samples
    misfit: NDArray[np.float64]


@dataclass(frozen=True)
class _DescentOfPart(Descent):
    """The cut edges of a part leave a residual that looks like noise, and would stop it early.

    So only a share of its rms counts, least on clean data. At a large misfit and a low blending
    factor all of it does: those data have noise of their own, and lose by going on.
    """

    crowding: float = 2.0

    CLEAN_MISFIT, CLEAN_SHARE = 3e-3, 0.65
    LOW_CROWDING, CROWDED_SHARE = 2.6, 0.85

    def is_done(self, iteration: int, fit: Fit) -> bool:
        share = 1.0 if self.crowding < self.LOW_CROWDING else self.CROWDED_SHARE
        share = self.CLEAN_SHARE if fit.misfit <= self.CLEAN_MISFIT else share
        return super().is_done(iteration, replace(fit, rms=share * fit.rms))


@dataclass(frozen=True)
class Pacing:
    """How fast a threshold falls, and the accelerations of `solvers.projection` that suit it."""

    start: float  # the first threshold, over the largest level in the data
    pace: float  # iterations per tenfold fall
    momentum: float
    memory: float
    care: float = 1.0  # see Descent

    def for_crowding(self, crowding: float) -> "Pacing":
        """The values are those for two unknowns per recorded sample. More want a slower fall.

        The exponents were fitted at blending factors from 3 to 10, where the optimum is flat.
        """
        excess = min(max(crowding / 2, 1.0), 10.0)
        return replace(
            self,
            start=min(self.start * excess**0.7, 0.9),
            pace=self.pace * excess**0.8,
            momentum=1 - (1 - self.momentum) / excess**0.55,
        )

    def schedule(self, peak: float, niter: int | None) -> Schedule:
        if niter is None:
            return Descent(self.start * peak, self.pace, self.care)
        # A longer run falls both deeper and more slowly: 2.6 decades in 20 iterations, 4.2 in 100.
        decades = min(1.05 * niter**0.3, 5.4)
        return Ramp(self.start * peak, self.start * peak * 10**-decades, niter, geometric=True)


@dataclass(frozen=True)
class Loop:
    """The caller's say in the iteration; None leaves the choice to the method."""

    niter: int | None
    momentum: float | None
    tolerance: float
    progress: Progress | None
    outliers: Outliers | None = None

    def __post_init__(self) -> None:
        if self.niter is not None and self.niter < 1:
            raise InputError(f"niter={self.niter} must be at least 1")
        if self.momentum is not None and not 0 <= self.momentum < 1:
            raise InputError(f"momentum={self.momentum} must be from 0 to below 1")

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
            return Separation(np.zeros(record.shape, np.float32), np.zeros(0))
        model = aligned_zeros(grid.rows, record.shape[-1])
        record.spread(record.samples * record.weights, model, 1.0)
        keep_coherent, schedule = prepare(model)
        model, misfit = filter_and_project(
            model, record, against_ghosts(keep_coherent, record), schedule,
            momentum=momentum if self.momentum is None else self.momentum, memory=memory,
            tolerance=self.tolerance, outliers=self.outliers, progress=self.progress,
        )  # fmt: skip
        project(model, record)
        shots = model[: grid.traces].reshape(record.shape)
        shots *= np.float32(record.scale)
        return Separation(shots, misfit)

    def descend(
        self, record: Record, grid: TraceGrid, make: MakeFilter, pacing: Pacing
    ) -> Separation:
        """`run` with a falling threshold."""
        pacing = pacing.for_crowding(record.crowding)

        def prepare(model: Samples) -> tuple[Filter, Schedule]:
            shrink = make(model)
            schedule = pacing.schedule(max(shrink.peak(model), 1e-12), self.niter)
            if isinstance(schedule, Descent) and record.acquisition.intruders is not None:
                schedule = _DescentOfPart(**vars(schedule), crowding=record.crowding)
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
