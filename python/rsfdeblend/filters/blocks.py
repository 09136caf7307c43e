"""Filters a long line block by block, so that each block's slices stay in cache."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import TableFilter, TraceGrid
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_empty, load_within, store_within
from rsfdeblend.kernels.team import Team

LONG_LINE = 2048  # traces; a shorter one is as quick in one block
_BLOCK_TRACES = 512


@dataclass(frozen=True)
class LineBlock:
    """A run of neighbouring traces, with a window borrowed from the block on either side."""

    rows: Indices  # of the whole table
    own: slice  # of `rows`; the others belong to its neighbours
    grid: TraceGrid  # of a table that holds `rows` alone


def cut_line(grid: TraceGrid, width: int) -> list[LineBlock]:
    """Cut a grid of one axis, whose windows span `width` traces and overlap by half.

    Blocks begin at whole hops, so filters that move their windows alike act as one.
    """
    (length,), hop, blocks = grid.shape, width // 2, []
    step = hop * ceil(length / hop / ceil(length / _BLOCK_TRACES))
    for line in grid.cells:
        for begin, end in pairwise([*range(0, length, step), length]):
            first = max(begin - width, 0)
            rows, own = line[first : end + width], slice(begin - first, end - first)
            blocks.append(LineBlock(rows, own, TraceGrid.regular((len(rows),), (0,))))
    return blocks


class Blocks:
    """A `TableFilter` that applies to each of the `blocks` its own one of the `filters`."""

    def __init__(
        self, blocks: Sequence[LineBlock], filters: Sequence[TableFilter], team: Team
    ) -> None:
        self._blocks, self._team = list(zip(blocks, filters, strict=True)), team

    def peak(self, traces: Samples) -> float:
        return max(one.peak(_table(traces, block.rows)) for block, one in self._blocks)

    def __call__(self, traces: Samples, level: float) -> None:
        borrowed = [
            (traces[block.rows[: block.own.start]], traces[block.rows[block.own.stop :]])
            for block, _ in self._blocks
        ]  # before their owners overwrite them
        self._team.share(len(self._blocks), self._filter, traces, borrowed, level)

    def _filter(
        self,
        traces: Samples,
        borrowed: list[tuple[Samples, Samples]],
        level: float,
        first: int,
        stop: int,
    ) -> None:
        for (block, one), edges in zip(self._blocks[first:stop], borrowed[first:stop], strict=True):
            table, own = _table(traces, block.rows), block.own
            table[: own.start], table[own.stop : len(block.rows)] = edges
            one(table, level)
            _copy_rows(table, np.arange(own.start, own.stop), traces, block.rows[own])


def _table(traces: Samples, rows: Indices) -> Samples:
    table = aligned_empty(ceil(len(rows) / LANES) * LANES, traces.shape[1])
    _copy_rows(traces, rows, table, np.arange(len(rows)))
    table[len(rows) :] = 0
    return table


@kernel
def _copy_rows(source: Samples, rows: Indices, target: Samples, places: Indices) -> None:
    nt = source.shape[1]
    for k in range(len(rows)):
        begin, to = rows[k] * nt, places[k] * nt
        for at in range(0, nt, LANES):
            store_within(
                target, to + at, load_within(source, begin + at, 0, begin + nt), 0, to + nt
            )
