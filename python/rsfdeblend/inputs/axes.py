"""The roles of a dataset's axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.rsf import Axis

NO_TRACE = -1


@dataclass(frozen=True, eq=False)
class Flat:
    """A file of `axes` whose traces were sorted into a cube by their headers.

    For each trace of the cube, `slots` has its number in the file or NO_TRACE, and `coordinate`
    gives sx, sy, gx, gy, offset or yoffset.
    """

    axes: tuple[Axis, ...]
    slots: NDArray[np.int32]
    coordinate: Callable[[str], NDArray[np.float64]]
    weights: NDArray[np.float32] | None = None  # bring the file's traces to one scale


@dataclass(frozen=True)
class Cube:
    """Time, then receiver axes with one block of axes among them; all are listed fastest first.

    The block holds the shot axes, or in a recording the axes of its traces, which may be none.
    It begins at the RSF axis number `shotaxis`.
    """

    time: Axis
    receivers: tuple[Axis, ...]
    block: tuple[Axis, ...]
    shotaxis: int
    flat: Flat | None = None

    @classmethod
    def of(cls, axes: Sequence[Axis], shotaxis: int, count: int, receivers: int = 0) -> Self:
        """Name `count` axes from `shotaxis` on as the block, with at least that many `receivers`.

        RSF has any number of trailing axes of length 1, so they are added or dropped as needed.
        """
        before = shotaxis - 2
        needed = max(before, receivers) + count
        rest = [*axes[1:], *[Axis(1)] * needed]
        while len(rest) > needed and rest[-1] == Axis(1):
            rest.pop()
        block = tuple(rest[before : before + count])
        return cls(axes[0], (*rest[:before], *rest[before + count :]), block, shotaxis)

    @property
    def axes(self) -> tuple[Axis, ...]:
        before = self.shotaxis - 2
        return (self.time, *self.receivers[:before], *self.block, *self.receivers[before:])

    @property
    def file_axes(self) -> tuple[Axis, ...]:
        return self.flat.axes if self.flat else self.axes

    @property
    def block_numbers(self) -> range:
        """RSF axis numbers of the block."""
        return range(self.shotaxis, self.shotaxis + len(self.block))

    @property
    def receiver_numbers(self) -> list[int]:
        """RSF axis numbers of the receivers."""
        return [k for k in range(2, len(self.axes) + 1) if k not in self.block_numbers]


def is_moving(spread: str | None, receivers: Axis) -> bool:
    """Whether that axis holds offsets from the source: as spread= says, else as its label does."""
    return spread == "moving" if spread else "offset" in receivers.label.lower()


def sizes(axes: Sequence[Axis]) -> str:
    """Lengths as a message shows them, n1 first."""
    return " x ".join(str(axis.n) for axis in axes) or "1"


def long_lengths(axes: Sequence[Axis]) -> list[int]:
    """Axes of length 1, such as the n1 that sfheadermath leaves, do not change the order."""
    return [axis.n for axis in axes if axis.n > 1]
