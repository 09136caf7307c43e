"""The roles of the axes of a file, and where the traces of each gather lie in it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Points
from rsfdeblend.memory import SAMPLE_BYTES, memory_limit, require_memory
from rsfdeblend.rsf import Axis, shape_of
from rsfdeblend.transforms.grid import Grid

NO_TRACE = -1
SAME_TIME = 0.05  # samples; more than the six digits of a C program's header lose


@dataclass(frozen=True, eq=False)
class Flat:
    """A file of `axes` whose traces were sorted into a cube by their headers.

    For each trace of the cube, `slots` has its number in the file or NO_TRACE, and `coordinate`
    gives sx, sy, gx, gy, offset or yoffset.

    Where each receiver has shots of its own, `own` gives the cube of any one. The cube at hand then
    only counts the receivers, and has the shots of the largest gather.
    """

    axes: tuple[Axis, ...]
    slots: NDArray[np.int32]
    coordinate: Callable[[str], NDArray[np.float64]]
    weights: NDArray[np.float32] | None = None  # bring the file's traces to one scale
    own: "Callable[[int], Cube] | None" = None
    auxiliary: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # are in no cube

    @cached_property
    def filled(self) -> NDArray[np.int32]:
        """The `slots`, where a hole takes the trace before it."""
        holes = self.slots == NO_TRACE
        places = np.where(holes, holes.argmin(), np.arange(len(holes)))
        return self.slots[np.maximum.accumulate(places)]


@dataclass(frozen=True)
class Cube:
    """Time, then receiver axes with one block of axes among them; all are listed fastest first.

    The block holds the shot axes, or in a recording the axes of its traces, which may be none.
    It begins at the RSF axis number `shotaxis`. Shots that a log puts off any grid have `places`.
    """

    time: Axis
    receivers: tuple[Axis, ...]
    block: tuple[Axis, ...]
    shotaxis: int
    flat: Flat | None = None
    places: Points | None = field(default=None, compare=False)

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

    def with_time(self, time: Axis) -> Self:
        """The same traces, with other samples."""
        flat = self.flat and replace(self.flat, axes=(time, *self.flat.axes[1:]))
        return replace(self, time=time, flat=flat)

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


def grid_of(axis: Axis) -> Grid:
    return Grid(axis.n, axis.o, axis.d)


def sizes(axes: Sequence[Axis]) -> str:
    """Lengths as a message shows them, n1 first."""
    return " x ".join(str(axis.n) for axis in axes) or "1"


def long_lengths(axes: Sequence[Axis]) -> list[int]:
    """Axes of length 1, such as the n1 that sfheadermath leaves, do not change the order."""
    return [axis.n for axis in axes if axis.n > 1]


def is_sampled_like(time: Axis, other: Axis) -> bool:
    """Whether the samples of two time axes of one length lie at the same times."""
    return abs(time.o - other.o) + time.n * abs(time.d - other.d) <= SAME_TIME * time.d


class Layout:
    """Cuts a cube into gathers: its block, and the receivers whose indices are in `joined`.

    A gather's array has those receiver axes first, then the block, then time. Every other axis
    counts gathers. A slab is the shortest run of the file that holds only whole gathers; it holds
    several, interleaved, if an axis that counts gathers is faster than one within them.

    A gather is refused if memory could not hold it even in `most_patches`.
    """

    def __init__(self, cube: Cube, joined: Sequence[int] = (), most_patches: int = 1) -> None:
        self.cube, self._joined, self._most_patches = cube, joined, most_patches
        within = [*cube.block_numbers, *(cube.receiver_numbers[k] for k in sorted(joined))]
        self.numbers = (*within[::-1], 1)  # the RSF axis of each axis of a gather's array
        self.axes = tuple(cube.axes[number - 1] for number in self.numbers)
        self.counting_axes = tuple(
            cube.axes[number - 1] for number in cube.receiver_numbers if number not in within
        )
        self.shape = tuple(axis.n for axis in self.axes)
        self.size = prod(self.shape)
        if self.size * SAMPLE_BYTES > most_patches * memory_limit():
            require_memory(
                self.size,
                f"a gather of {sizes(self.axes[::-1])} samples",
                "check the header's n#, nt=, and that the times are in seconds",
            )

        last = max((number for number in within if cube.axes[number - 1].n > 1), default=1)
        lengths = {k: axis.n for k, axis in enumerate(cube.axes[1:last], 2)}
        strides = {k: prod(n for j, n in lengths.items() if j < k) for k in lengths}
        self.slab_traces = prod(lengths.values())
        self.slab_size = self.slab_traces * cube.time.n
        self.per_slab = self.slab_size // self.size
        self.count = prod(shape_of(cube.axes)) // self.size
        self._interleaving = [(lengths[k], strides[k]) for k in lengths if k not in within]
        if cube.flat:  # any gather may have a trace anywhere
            self.per_slab, self.slab_size = self.count, prod(shape_of(cube.flat.axes))
        self._strides = [strides.get(number, 0) for number in self.numbers[:-1]]

    @property
    def file_size(self) -> int:
        return prod(shape_of(self.cube.file_axes))

    @property
    def is_ragged(self) -> bool:
        """Whether the gathers differ in shape. `shape` and `size` are those of the largest."""
        return self.cube.flat is not None and self.cube.flat.own is not None

    def of_gather(self, gather: int) -> "Layout":
        """One that has the shape of that gather, and finds its traces."""
        flat = self.cube.flat
        if flat is None or flat.own is None:
            return self
        own = flat.own(gather)
        return self.of_cube(own if own.time == self.cube.time else own.with_time(self.cube.time))

    def of_cube(self, cube: Cube) -> "Layout":
        return Layout(cube, self._joined, self._most_patches)

    def traces(self, gather: int, places: Sequence[Indices] | None = None) -> Indices:
        """The cube's trace numbers for a gather, with the shape of its array without time.

        `places` choose among them on each axis. A layout of one gather answers to any number.
        """
        assert not self.is_ragged
        slab, rest = divmod(gather % self.count, prod(length for length, _ in self._interleaving))
        first = slab * self.slab_traces
        for length, stride in self._interleaving:
            rest, index = divmod(rest, length)
            first += index * stride
        numbers = np.array(first, np.int64)
        for own, stride in zip(
            places or map(np.arange, self.shape[:-1]), self._strides, strict=True
        ):
            numbers = np.add.outer(numbers, stride * own)
        return numbers

    def file_traces(self, gather: int, places: Sequence[Indices] | None = None) -> Indices:
        """The same in the file, with NO_TRACE for the holes of a sorted one."""
        traces, flat = self.traces(gather, places), self.cube.flat
        return np.asarray(flat.slots[traces], np.int64) if flat else traces

    @property
    def in_order(self) -> bool:
        """Whether the file holds one whole gather after another."""
        return self.per_slab == 1 and self.cube.flat is None

    @property
    def to_file_order(self) -> list[int]:
        """The transposition that orders the axes of a gather's array as the file does."""
        return sorted(range(len(self.numbers)), key=lambda axis: -self.numbers[axis])
