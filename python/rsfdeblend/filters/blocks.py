"""Filters a long line piece by piece, so that each piece's slices stay in cache."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_empty, load_within, store_within
from rsfdeblend.kernels.team import Team

LONG_LINE = 2048  # traces; a shorter one is as quick in one piece
_PIECE = 512


@dataclass(frozen=True)
class _Piece:
    filter: SlicedFilter
    rows: Indices  # of the whole table
    own: slice  # of `rows`; the others belong to its neighbours


class Blocks:
    """For a grid of one axis, whose windows span `width` traces and overlap by half.

    `make(grid, rows)` gives the filter for those rows of the table. Blocks begin at whole hops and
    borrow a window from each neighbour, so filters that move alike act as one.
    """

    def __init__(
        self,
        make: Callable[[TraceGrid, Indices], SlicedFilter],
        grid: TraceGrid,
        width: int,
        team: Team,
    ) -> None:
        self._team, self._pieces = team, []
        (length,), hop = grid.shape, width // 2
        step = hop * ceil(length / hop / ceil(length / _PIECE))
        for line in grid.cells:
            for begin, end in pairwise([*range(0, length, step), length]):
                first = max(begin - width, 0)
                rows = line[first : end + width]
                part = make(TraceGrid.regular((len(rows),), (0,)), rows)
                self._pieces.append(_Piece(part, rows, slice(begin - first, end - first)))

    def peak(self, traces: Samples) -> float:
        return max(piece.filter.peak(_table(traces, piece.rows)) for piece in self._pieces)

    def __call__(self, traces: Samples, level: float) -> None:
        borrowed = [
            (traces[piece.rows[: piece.own.start]], traces[piece.rows[piece.own.stop :]])
            for piece in self._pieces
        ]  # before their owners overwrite them
        self._team.share(len(self._pieces), self._filter, traces, borrowed, level)

    def _filter(
        self,
        traces: Samples,
        borrowed: list[tuple[Samples, Samples]],
        level: float,
        first: int,
        stop: int,
    ) -> None:
        for piece, edges in zip(self._pieces[first:stop], borrowed[first:stop], strict=True):
            table, own = _table(traces, piece.rows), piece.own
            table[: own.start], table[own.stop : len(piece.rows)] = edges
            piece.filter(table, level)
            _copy_rows(table, np.arange(own.start, own.stop), traces, piece.rows[own])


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
