"""Which shots are near each other: on the coherent axes, or on the map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices

AROUND = 8  # shots on each side, that tell what is usual there


class Neighbours(Protocol):
    """The `values` have the shots, flat, on their first axis."""

    def adjacent(self, values: NDArray[Any]) -> NDArray[Any]:
        """The largest value of the shots next to each, without its own."""

    def within(self, values: NDArray[Any], reach: int) -> NDArray[Any]:
        """The largest value within `reach` shots of each."""

    def median(self, values: NDArray[Any]) -> NDArray[Any]:
        """That of the shots `AROUND` each."""


@dataclass(frozen=True)
class OnAxes:
    """For shots of that `shape`. Of the `axes`, the longest comes first."""

    shape: tuple[int, ...]
    axes: Sequence[int]

    def adjacent(self, values: NDArray[Any]) -> NDArray[Any]:
        grid = values.reshape(*self.shape, -1)
        sides = [widened(grid, axis, 1, with_own=False) for axis in self.axes]
        return np.reshape(np.max(sides, axis=0), values.shape)

    def within(self, values: NDArray[Any], reach: int) -> NDArray[Any]:
        grid = values.reshape(*self.shape, -1)
        for axis in self.axes:
            grid = widened(grid, axis, reach)
        return grid.reshape(values.shape)

    def median(self, values: NDArray[Any]) -> NDArray[Any]:
        lines = np.moveaxis(values.reshape(self.shape), self.axes[0], 0)
        padded = np.pad(lines, [(AROUND, AROUND)] + [(0, 0)] * (lines.ndim - 1), "reflect")
        windows = sliding_window_view(padded, 2 * AROUND + 1, axis=0)
        return np.moveaxis(np.sort(windows, axis=-1)[..., AROUND], 0, self.axes[0]).ravel()


@dataclass(frozen=True)
class OnMap:
    """`nearest` is `ShotMap.neighbours`, and the shots lie in so many `dimensions`."""

    nearest: Indices
    dimensions: int

    def adjacent(self, values: NDArray[Any]) -> NDArray[Any]:
        return self._largest(values, 3 * self.dimensions, np.zeros_like(values))

    def within(self, values: NDArray[Any], reach: int) -> NDArray[Any]:
        return self._largest(values, (2 * reach + 1) ** self.dimensions - 1, values.copy())

    def median(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.median(values[self.nearest[:, : 2 * AROUND]], axis=1))

    def _largest(self, values: NDArray[Any], count: int, most: NDArray[Any]) -> NDArray[Any]:
        for others in self.nearest.T[:count]:
            np.maximum(most, values[others], out=most)
        return most


def widened(values: NDArray[Any], axis: int, reach: int, with_own: bool = True) -> NDArray[Any]:
    """The largest value within `reach` on that axis."""
    source = np.moveaxis(values, axis, 0)
    most = source.copy() if with_own else np.zeros_like(source)
    for step in range(1, reach + 1):
        np.maximum(most[step:], source[:-step], out=most[step:])
        np.maximum(most[:-step], source[step:], out=most[:-step])
    return np.moveaxis(most, 0, axis)
