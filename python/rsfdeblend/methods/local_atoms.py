"""Separations by short atoms, which the focal programs weigh against that of their levels.

A focal atom runs through the whole gather, and a field event changes its amplitude and wavelet on
the way. Linear Radon in windows of traces and curvelet packets follow such changes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.flattening import dominant_moveout
from rsfdeblend.filters.fourier import FourierShrinkage
from rsfdeblend.filters.grid import TableFilter, TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.filters.with_statics import WithStatics
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.local_slopes import local_slopes, local_slopes_size
from rsfdeblend.methods.separation import first_estimate
from rsfdeblend.methods.spread import Spread
from rsfdeblend.methods.windowed import free_statics, time_window
from rsfdeblend.solvers.consensus import Consensus, Tracking
from rsfdeblend.solvers.problem import Part, Solution
from rsfdeblend.solvers.projection import filter_and_project
from rsfdeblend.solvers.thresholds import TIGHT_FRAME, Continuation, ExponentialDecay, Fit
from rsfdeblend.solvers.watching import Progress
from rsfdeblend.transforms.operators import Chain, Operator
from rsfdeblend.transforms.resorting import Moveout, Resorting, across_lines

_TRACKING = Continuation(start=0.4, iterations_per_decade=14, momentum=0.55, memory=0.6)
_FLAT_PACE = 11  # iterations a decade, for flat gathers: they lose about 0.1 dB, and save a fifth
_LEAST_DECADES, _STALLED = 1.5, 0.45  # noise that the atoms can make stays at a third of the level
_NARROW, _MEDIUM, _WIDE = 12, 16, 22  # traces in a window
_GENTLE = 0.5  # periods per trace: the steepest slope at a common offset
_FEWEST_TRACES = 8  # on a line that windows run along
_FEWEST_WINDOWS = 3  # of time; in fewer, statics cannot be told from the shape of one arrival
_POOLED_LINES = 2  # on either side
_AREAL_COPIES, _AREAL_PER_TRACE = 30, 4000  # of a trace, and samples: for a finer, longer model
_EVEN = 0.1  # of a step: how far positions may stray from a grid and still be shifted along it


@dataclass(frozen=True)
class _DecayInRange(ExponentialDecay):
    """It also ends where the residual no longer falls with the level.

    That is energy which the atoms cannot make, and they would give it to other shots.
    """

    def is_done(self, iteration: int, fit: Fit) -> bool:
        is_late = iteration > _LEAST_DECADES * self.iterations_per_decade
        is_stalled = is_late and fit.rms > _STALLED * self.level(iteration)
        return is_stalled or super().is_done(iteration, fit)


@dataclass(frozen=True)
class LocalAtoms:
    """A `mixing.Rival`: a filter of traces, made anew for each record, and its pace."""

    name: str
    make: Callable[[Record], TableFilter]
    pace: Continuation

    def for_flat_gather(self) -> "LocalAtoms":
        return replace(self, pace=replace(self.pace, iterations_per_decade=_FLAT_PACE))

    def with_statics(self, axes: int = 1) -> "LocalAtoms":
        """Each trace learns a gain and a static shift. The filter has that many coherent `axes`."""

        def make(record: Record) -> TableFilter:
            length = time_window(record, None)
            if record.shape[-1] < _FEWEST_WINDOWS * length:
                return self.make(record)
            free = free_statics(record, length, axes)
            return WithStatics(self.make(record), record.shape, free, length, record.team)

        return replace(self, make=make)

    def separate(
        self, record: Record, mute: Samples | None, tolerance: float, progress: Progress | None
    ) -> Solution:
        shrink, shots = self.make(record), first_estimate(record)

        def keep_coherent(traces: Samples, level: float) -> None:
            shrink(traces, level)
            if mute is not None:
                traces *= mute

        pace = self.pace.for_undersampling(record.undersampling)
        rule = _DecayInRange(
            pace.start * max(shrink.peak(shots), 1e-12), pace.iterations_per_decade
        )
        shots, misfit = filter_and_project(
            shots, record, keep_coherent, rule,
            momentum=pace.momentum, memory=pace.memory, tolerance=tolerance, progress=progress,
        )  # fmt: skip
        return Solution([shots], misfit)


def windowed_radon(spread: Spread, spectrum: Spectrum, seed: int, team: Team) -> LocalAtoms | None:
    """A consensus of two windowed transforms; None if the shots form no lines."""
    axes = [axis for axis in spread.line_axes if spread.shape[axis] >= _FEWEST_TRACES]
    if not axes or spread.side == "source":
        return None

    def make(record: Record) -> TableFilter:
        parts = _views(record, spread, axes, spectrum, team)
        return Consensus([Tracking(part, seed, team) for part in parts])

    return LocalAtoms("windowed Radon", make, _TRACKING)


def curvelet_packets(axes: Sequence[int], top: float, seed: int, team: Team) -> LocalAtoms:
    """Over two `axes` the traces give the resolution, and plain curvelets serve."""
    from rsfdeblend.filters.curvelet import CurveletFilter  # the focal program needs no SciPy

    def make(record: Record) -> TableFilter:
        packets = len(axes) == 1
        return CurveletFilter(record.shape, axes, seed=seed, team=team, top=top, packets=packets)

    return LocalAtoms("curvelets", make, TIGHT_FRAME).with_statics(len(axes))


def slow_part(spread: Spread, nt: int, spectrum: Spectrum, team: Team) -> Part | None:
    """Windows beside the levels, for a wave that is too slow for them."""
    if not spread.line_axes:
        return None
    axis = max(spread.line_axes, key=lambda axis: spread.shape[axis])
    return local_slopes(spread.lines(axis), (*spread.shape, nt), axis, spectrum, team)


def windows_size(spread: Spread, nt: int) -> int:
    """The float32 numbers that `windowed_radon`, `slow_part` or `ArealWindows` holds at most."""
    areal = spread.area * prod(spread.shape) * (_AREAL_COPIES * nt + _AREAL_PER_TRACE)
    sizes = (
        local_slopes_size((prod(spread.shape) // spread.shape[axis], spread.shape[axis]), nt, _WIDE)
        for axis in spread.line_axes
    )
    return max([areal, *sizes])


def _views(
    record: Record, spread: Spread, axes: Sequence[int], spectrum: Spectrum, team: Team
) -> Iterator[Part]:
    """Two ways to cut the gather into windows, whose errors differ.

    They are two widths on a line, the two axes of a carpet, and for the double transform the
    common receivers and the common offsets.
    """
    shape, numbers = record.shape, np.arange(prod(spread.shape)).reshape(spread.shape)
    is_pooled = len(spread.axes) > 1

    def view(axis: int, order: Indices, width: int, steepest: float, flatten: bool) -> Part:
        lines = spread.lines(axis)
        outer: Operator = Resorting(np.moveaxis(order, axis, -1).reshape(lines.shape), shape)
        steps = np.diff(lines)
        if flatten and np.abs(steps - steps.mean()).max() <= _EVEN * abs(steps.mean()):
            moveout = _moveout(outer.adjoint(first_estimate(record)), record, team)
            outer = outer if moveout is None else Chain(outer, Moveout(moveout, shape[-1], team))
        part = local_slopes(
            lines, outer.model_shape, 1, spectrum, team, width=width, steepest=steepest
        )
        operator = Chain(outer, part.operator)
        if not is_pooled:
            return replace(part, operator=operator)
        pooled = Chain(operator, across_lines(operator.model_shape))
        return replace(part, operator=pooled, rows=_POOLED_LINES)

    if sorts := spread.common_sorts():
        yield view(axes[0], sorts[0], _MEDIUM, 1.0, flatten=True)
        yield view(axes[0], sorts[1], _WIDE, _GENTLE, flatten=False)
    else:
        yield view(axes[0], numbers, _NARROW, 1.0, flatten=False)
        yield view(axes[-1], numbers, _WIDE, 1.0, flatten=True)


def _moveout(lines: Samples, record: Record, team: Team) -> NDArray[np.float64] | None:
    """The dominant one of (line, trace, time), in samples."""
    grid, nt = TraceGrid.regular(lines.shape[:-1], (1,)), lines.shape[-1]
    table = aligned_zeros(grid.rows, nt)
    table[: grid.traces] = lines.reshape(-1, nt)
    windows = SlicedFilter(
        FourierShrinkage(grid, (_MEDIUM,)), grid, nt, time_window(record, None),
        band=(0, 0.5), statics=None, seed=0, team=team,
    )  # fmt: skip
    moveout = dominant_moveout(table, grid, windows)
    return None if moveout is None else moveout[: grid.traces].reshape(lines.shape[:-1])
