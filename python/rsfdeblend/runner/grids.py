"""Fits a transform's apexes or focal points to the parameters, and checks their units."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis
from rsfdeblend.transforms.grid import Grid

_FLATTEST, _STEEPEST = 0.02, 100  # samples per trace, along the asymptote of the slowest hyperbola


def grid_of(axis: Axis) -> Grid:
    return Grid(axis.n, axis.o, axis.d)


def odd_velocity(slowest: float, spacing: float, dt: float) -> str | None:
    """A warning. Units are judged by the numbers, since a header's is often a leftover."""
    if not spacing or _FLATTEST <= spacing / slowest / dt <= _STEEPEST:
        return None
    return (
        f"a velocity of {slowest:g} is odd for traces {spacing:g} apart; "
        "check that both are in one unit of distance"
    )


def require_band(fmax: float | None, time: Axis) -> None:
    if fmax and fmax * time.n * time.d < 1:
        raise InputError(f"fmax={fmax:g} is under one cycle per trace; give it in Hz")


def widened(
    apexes: Sequence[Grid], places: NDArray[np.float64], extent: NDArray[np.float64]
) -> tuple[Grid, ...]:
    """By as much as the `extent` of all gathers exceeds that of the traces at `places`."""
    grids = []
    for k, grid in enumerate(apexes):
        beyond = (extent[k] - [places[..., k].min(), places[..., k].max()]) / grid.d
        before, after = ceil(max(-beyond.min(), 0)), ceil(max(beyond.max(), 0))
        grids.append(Grid(before + grid.n + after, grid.o - before * grid.d, grid.d))
    return tuple(grids)


def regridded(
    grids: Sequence[Grid],
    na: Sequence[int] | None,
    a0: Sequence[float] | None,
    da: Sequence[float] | None,
) -> tuple[Grid, ...]:
    """The parameters list x first, and the grids y."""
    unset = None, None
    return tuple(map(_regridded, grids[::-1], na or unset, a0 or unset, da or unset))[::-1]


def _regridded(grid: Grid, count: int | None, first: float | None, step: float | None) -> Grid:
    """A count alone narrows the range about its middle, and a step alone keeps the range."""
    step = step or grid.d
    count = count or round(min((grid.n - 1) * abs(grid.d / step), 1e18)) + 1
    if first is None:
        spare = (grid.n - 1) * (grid.d / step) - (count - 1)
        first = grid.o + spare // 2 * step  # by whole steps, to stay on the traces' grid
    return Grid(count, first, step)
