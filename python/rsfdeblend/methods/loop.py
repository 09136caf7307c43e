"""The iteration as the methods run it: filter an estimate of the shots, then honour the record.

A method opens the record with `Loop.opened`, makes a `starting_model` and a filter, and hands both
to `Loop.run`. `solvers.projection` has the recursion itself.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend import ranges
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import DivergenceError, InputError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.kernels.simd import LANES, aligned_zeros
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.apparition import against_ghosts
from rsfdeblend.methods.geometry import named_axes
from rsfdeblend.methods.separation import Separation, as_shots, from_table
from rsfdeblend.solvers.divergence import PLAIN, Learning, Pace, Watched, gentler_paces
from rsfdeblend.solvers.projection import (
    Filter,
    NoiseTerm,
    filter_and_project,
    longest_step,
    project,
)
from rsfdeblend.solvers.thresholds import (
    ThresholdRule,
    require_iterations,
)
from rsfdeblend.solvers.watching import Progress


@dataclass(frozen=True)
class Loop:
    """The caller's say in the iteration; None leaves the choice to the method."""

    niter: int | None = None
    momentum: float | None = None
    tolerance: float = 0.0
    progress: Progress | None = None
    outliers: NoiseTerm | None = None

    def __post_init__(self) -> None:
        require_iterations(self.niter)
        ranges.SHARE.require_given(momentum=self.momentum, tolerance=self.tolerance)

    @contextmanager
    def opened(
        self,
        data: ArrayLike,
        acquisition: Acquisition,
        mask: ArrayLike | None,
        axes: tuple[int, ...] | None,
        threads: int,
        with_noise: bool = False,
    ) -> Iterator[tuple[Record, Self, tuple[int, ...]]]:
        """Yield the record, the loop for it, and its coherent axes.

        `with_noise` is that of `Record`. The record's threads end with the context.
        """
        with Team(threads) as team:
            record = Record(data, acquisition, mask, team, with_noise)
            yield record, self, coherent_axes(record, axes)

    def run(
        self,
        record: Record,
        model: Samples,
        keep_coherent: Filter,
        rule: ThresholdRule,
        momentum: float = 0.0,
        memory: float = 0.0,
    ) -> Separation:
        """Iterate on `model`, the shots, in place, for a record that is not silent."""

        def finish(table: Samples) -> Samples:
            project(table, record)
            return table

        misfit = replace(self, progress=as_shots(self.progress, record, finish)).iterate(
            record, model, against_ghosts(keep_coherent, record), rule, momentum, memory
        )
        return from_table(finish(model), record, misfit)

    def iterate(
        self,
        record: Record,
        model: Samples,
        keep_coherent: Filter,
        rule: ThresholdRule,
        momentum: float = 0.0,
        memory: float = 0.0,
        long_steps: bool = False,
    ) -> NDArray[np.float64]:
        """Leave the last filtered estimate in `model`, and return the misfits.

        A run that diverges early begins again, from the `starting_model` and at a gentler pace.
        With `long_steps`, one that cannot diverge takes the `longest_step`.
        """
        momentum = momentum if self.momentum is None else self.momentum
        if not record.may_diverge:
            step = longest_step(momentum, memory) if long_steps else 1.0
            return self._attempt(record, model, keep_coherent, rule, Pace(step, momentum, memory))
        samples = record.samples if self.outliers is None else record.samples.copy()
        for pace in gentler_paces(momentum, memory):
            watched = Watched(rule, pace.slowness)
            misfit = self._attempt(record, model, keep_coherent, watched, pace)
            if watched.failed and (rest := watched.rest()):
                misfit = np.append(misfit, self._attempt(record, model, keep_coherent, rest, PLAIN))
                watched = rest
            if not watched.failed:
                return misfit
            record.samples[...] = samples
            if isinstance(record.operator, Learning):
                record.operator.reset()
            model.fill(0)
            record.add_adjoint(samples * record.weights, model, 1.0)
        raise DivergenceError(
            "the iteration diverges at any step; check the shots' places and times"
        )

    def _attempt(
        self, record: Record, model: Samples, keep_coherent: Filter, rule: ThresholdRule, pace: Pace
    ) -> NDArray[np.float64]:
        if pace.step != 1:
            record = copy(record)
            record.weights = record.weights * np.float32(pace.step)
        # The result may lie in the solver's spare table; copied back, it lets that one be freed.
        model[...], misfit = filter_and_project(
            model, record, keep_coherent, rule, momentum=pace.momentum, memory=pace.memory,
            tolerance=self.tolerance, outliers=self.outliers, progress=self.progress,
        )  # fmt: skip
        return misfit


def starting_model(record: Record, grid: TraceGrid) -> Samples:
    """Share the record evenly among the shots that cover it, in a table with the rows of `grid`."""
    model = aligned_zeros(grid.rows, record.shape[-1])
    record.add_adjoint(record.samples * record.weights, model, 1.0)
    return model


def coherent_axes(record: Record | Traces, axes: tuple[int, ...] | None) -> tuple[int, ...]:
    """Sort the given `axes` of the result and count them from 0; by default, the shot axes."""
    shot_axes = range(-1 - record.shot_axes, -1)
    return tuple(named_axes(shot_axes if axes is None else axes, len(record.shape)))


def rank_range(rank: int | tuple[int, int] | None) -> tuple[int, int] | None:
    """Check a rank, or a pair of them, and return the first and the last."""
    if rank is None:
        return None
    ranks = np.atleast_1d(rank).tolist()
    if not 1 <= ranks[0] <= ranks[-1]:
        raise InputError("rank must be at least 1, and a second value at least the first")
    ranges.RANK.require(rank=ranks[-1])
    return ranks[0], ranks[-1]


def passband(fmin: float, fmax: float | None, dt: float) -> tuple[float, float]:
    """Check a band in Hz, and return it in cycles per sample."""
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
