"""Fits a transform's apexes or focal points to the parameters."""

from collections.abc import Sequence

from rsfdeblend.transforms.grid import Grid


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
