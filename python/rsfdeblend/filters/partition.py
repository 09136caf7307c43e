"""Hierarchical semi-separable (HSS) blocks of a line, each sorted to offset and midpoint.

The plane of shot and receiver positions is cut in four, and the two quarters on its diagonal are
cut again at every further level (Kumar et al., 2015, figure 4).

In offset and midpoint a square block is a diamond. The rows and columns through its tips hold
fewer traces than their factors have unknowns, so they cannot be separated. Blocks therefore reach
into their neighbours, which puts the tips where another block has the say.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import offsets_and_midpoints

Span = tuple[float, float]

_SAME_PLACE = 0.1  # of the finer step


@dataclass(frozen=True)
class Block:
    """Trace `traces[k]` of the line is entry `cells[k]` of a matrix of `shape`.

    Reciprocal traces share a cell, and a mirrored one has two. The `weights` of a trace sum to one
    over all blocks.
    """

    traces: Indices
    cells: Indices
    shape: tuple[int, int]
    weights: Samples


@dataclass(frozen=True)
class SortedLine:
    """For each of the `traces` of (receiver, shot), flat: its ends, and its cell's numbers."""

    traces: Indices
    shot_x: NDArray[np.float64]
    receiver_x: NDArray[np.float64]
    offset: Indices
    midpoint: Indices
    step: float  # the finer one

    @classmethod
    def regular(
        cls,
        shape: tuple[int, int],
        steps: tuple[float, float],
        origins: tuple[float, float] = (0.0, 0.0),
        moving: bool = False,
    ) -> Self:
        """The first axis of `moving` receivers is their position less the shot's."""
        offset, midpoint = offsets_and_midpoints(shape, steps, moving)
        receiver_x, shot_x = (
            origin + step * index.ravel().astype(np.float64)
            for origin, step, index in zip(origins, steps, np.indices(shape), strict=True)
        )
        step = min(map(abs, steps))
        ends = shot_x, receiver_x + moving * shot_x
        return cls(np.arange(offset.size), *ends, offset.ravel(), midpoint.ravel(), step)

    def folded(self) -> Self:
        """Each trace takes the place of its reciprocal, if that has a positive offset."""
        both = np.stack([self.shot_x, self.receiver_x]) - self.shot_x[0]
        shot, receiver = np.rint(both / (2 * _SAME_PLACE * self.step)).astype(np.int64)
        span = 2 * max(abs(shot).max(), abs(receiver).max()) + 1
        _, behind, ahead = np.intersect1d(
            receiver * span + shot, shot * span + receiver, return_indices=True
        )
        place = np.arange(len(shot))
        moves = receiver[behind] < shot[behind]
        place[behind[moves]] = ahead[moves]
        ends = self.shot_x[place], self.receiver_x[place]
        return type(self)(self.traces, *ends, self.offset[place], self.midpoint[place], self.step)

    def mirrored(self, live: Flags) -> Self:
        """A split spread of the `live` traces, and of copies with source and receiver swapped."""
        own, distance = np.flatnonzero(live), self.receiver_x - self.shot_x
        if min(distance[own].max(), -distance[own].min()) > self.step / 2:
            raise InputError("mirror=y is for offsets on one side; give reciprocity=y instead")
        at_zero = np.polyfit(distance, self.offset, 1)[1]
        opposite = round(2 * at_zero) - self.offset
        copies = own[~np.isin(opposite[own], self.offset[own])]
        both = np.append(own, copies)
        return type(self)(
            self.traces[both],
            np.append(self.shot_x[own], self.receiver_x[copies]),
            np.append(self.receiver_x[own], self.shot_x[copies]),
            np.append(self.offset[own], opposite[copies]),
            self.midpoint[both],
            self.step,
        )

    @property
    def extent(self) -> Span:
        """Of shots and receivers together, to half a step beyond the last."""
        ends = np.concatenate([self.shot_x, self.receiver_x])
        return float(ends.min()) - self.step / 2, float(ends.max()) + self.step / 2

    def blocks(self, levels: int, overlap: int) -> list[Block]:
        """Each reaches `overlap` steps beyond its share of the line."""
        reach, blocks = overlap * self.step, []
        total: Samples = np.zeros(int(self.traces.max()) + 1, np.float32)
        for shots, receivers in _quarters(self.extent, levels):
            weight = _weight(self.shot_x, shots, reach) * _weight(self.receiver_x, receivers, reach)
            if weight.max() >= 0.25:  # or all of its traces are in the shares of other blocks
                blocks.append(self._block(weight))
                np.add.at(total, blocks[-1].traces, blocks[-1].weights)
        return [replace(block, weights=block.weights / total[block.traces]) for block in blocks]

    def _block(self, weight: NDArray[np.float64]) -> Block:
        traces = np.flatnonzero(weight)
        traces = traces[np.lexsort((self.midpoint[traces], self.offset[traces]))]
        row, column = (
            index[traces] - index[traces].min() for index in (self.offset, self.midpoint)
        )
        shape = int(row.max()) + 1, int(column.max()) + 1
        cells = row * shape[1] + column
        return Block(self.traces[traces], cells, shape, weight[traces].astype(np.float32))


def _quarters(span: Span, levels: int) -> Iterator[tuple[Span, Span]]:
    if levels == 0:
        yield span, span
        return
    middle = sum(span) / 2
    first, second = (span[0], middle), (middle, span[1])
    yield from ((first, second), (second, first))
    yield from _quarters(first, levels - 1)
    yield from _quarters(second, levels - 1)


def _weight(x: NDArray[np.float64], span: Span, reach: float) -> NDArray[np.float64]:
    """One within the span, a half at its ends, and zero from `reach` beyond them."""
    if not reach:
        return ((span[0] <= x) & (x < span[1])).astype(np.float64)
    depth = np.clip(np.minimum(x - span[0], span[1] - x) / reach, -1, 1)
    return np.asarray((1 + np.sin(np.pi / 2 * depth)) / 2, np.float64)
