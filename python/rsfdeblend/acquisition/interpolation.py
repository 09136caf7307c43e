"""From a regular grid of flattened traces to traces at any place, and back: a sparse operator.

    trace[k](t) = sum over cells c of w[k, c] model[c](t + lead[k])

w is a product of Kaiser-windowed sincs, one on each axis of the grid. `lead` takes the moveout that
was removed from the model back into each trace, by a sinc in time.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.model_grid import WIDTH
from rsfdeblend.acquisition.shifting import TAPS, Shifts, split_position
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, load, splat, store
from rsfdeblend.kernels.team import ALONE, Team

_KAISER_BETA = 4.6  # the error is under -40 dB up to 0.6 of the grid's Nyquist
_BLOCK = 4 * LANES  # samples: four independent sums hide the latency of a multiply-add
_STRIP = 16  # cells. Traces are made strip by strip, so that the rows under them stay in cache
_MARGIN = TAPS // 4  # samples of the model before the first trace begins, and after the last ends
_NEGLIGIBLE = 1e-3  # a weight; a third of them are smaller, in the corners of a stencil
_BEARABLE = 2.0  # the sum of the sizes of the weights on a cell; more marks a cluster


def stencils(coordinates: NDArray[np.float64], shape: tuple[int, ...]) -> tuple[Indices, Samples]:
    """For traces at (axis, trace) in cells of a grid: its flat cells under each, and their weights.

    The first axis counts panels, and is not interpolated.
    """
    cells, factors = np.rint(coordinates[0]).astype(np.int64)[:, None], []
    for places, length in zip(coordinates[1:], shape[1:], strict=True):
        near = np.floor(places).astype(np.int64)[:, None] + np.arange(
            1 - WIDTH // 2, WIDTH // 2 + 1
        )
        away = near - places[:, None]
        sinc = np.sinc(away) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * away / WIDTH) ** 2))
        factors.append(np.asarray(sinc / sinc.sum(axis=1, keepdims=True), np.float32))
        cells = (cells[:, :, None] * length + near[:, None]).reshape(len(cells), -1)
    return cells, reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), factors)


def strip_order(coordinates: NDArray[np.float64]) -> Indices:
    """An order of traces at (axis, trace) in which each shares most cells with those before."""
    panel, *across, along = coordinates
    return np.lexsort((along, *map(np.floor, across), along // _STRIP, panel))


def model_length(nt: int, lead: float) -> int:
    """The samples of a model for traces of `nt`, whose largest lead is that.

    An odd number of vectors spreads the rows over the cache.
    """
    return (-(-max(nt + int(lead) + 1 + 2 * _MARGIN, _BLOCK) // LANES) | 1) * LANES


@dataclass(frozen=True)
class RowSums:
    """A sparse matrix between tables, as compressed rows: row k makes the table's row `rows[k]`."""

    rows: Indices
    starts: Indices
    columns: NDArray[np.int32]
    weights: Samples

    @classmethod
    def of(cls, rows: Indices, columns: Indices, weights: Samples) -> Self:
        """From as many `columns` and `weights` for each of the `rows`.

        Negligible weights are left out, and the others make up their sum.
        """
        kept = abs(weights) >= _NEGLIGIBLE
        scales = weights.sum(axis=1, keepdims=True) / (weights * kept).sum(axis=1, keepdims=True)
        starts = np.append(0, np.cumsum(kept.sum(axis=1)))
        return cls(rows, starts, columns[kept].astype(np.int32), (weights * scales)[kept])

    def transposed(self, order: Indices) -> Self:
        """With its rows in that `order`, which lists every column of this one."""
        rank = np.empty(order.max() + 1, np.int32)
        rank[order] = np.arange(len(order))
        ranks = rank[self.columns]
        starts = np.append(0, np.cumsum(np.bincount(ranks, minlength=len(order))))
        entries = _sorted_entries(ranks, starts[:-1].copy())
        columns = np.repeat(self.rows.astype(np.int32), np.diff(self.starts))[entries]
        return type(self)(order, starts, columns, self.weights[entries])

    def times(self, values: NDArray[np.float64], count: int) -> NDArray[np.float64]:
        """The product with a plain vector, for a table of `count` rows."""
        rows = np.repeat(self.rows, np.diff(self.starts))
        return np.asarray(np.bincount(rows, self.weights * values[self.columns], count), np.float64)

    def apply(self, source: Samples, target: Samples, add: bool, team: Team) -> None:
        matrix = self.rows, self.starts, self.columns, self.weights
        team.share(len(self.rows), _sum_rows, source, target, *matrix, add)


class Interpolation:
    """w: between the rows of a grid's `used` cells, and a table of flattened traces.

    Its `rows` lie at the `coordinates` of `stencils`.
    """

    def __init__(self, coordinates: NDArray[np.float64], used: Flags, rows: Indices) -> None:
        order = strip_order(coordinates)
        cells, weights = stencils(coordinates[:, order], used.shape)
        self._to_traces = RowSums.of(rows[order], (np.cumsum(used) - 1)[cells], weights)
        self._to_cells = self._to_traces.transposed(strip_order(np.array(np.nonzero(used), float)))

    def forward(self, model: Samples, flattened: Samples, team: Team = ALONE) -> None:
        """Overwrites its rows of `flattened`."""
        self._to_traces.apply(model, flattened, False, team)

    def add_adjoint(self, flattened: Samples, model: Samples, team: Team = ALONE) -> None:
        self._to_cells.apply(flattened, model, True, team)

    def ease(self, counted: Flags) -> None:
        """From now on the adjoint gives less to the cells under a cluster of `counted` traces.

        So they need not shorten the step of every shot that overlaps one of them in time.
        """
        sums = self._to_cells
        loads = replace(sums, weights=abs(sums.weights)).times(
            counted.astype(np.float64), len(sums.rows)
        )
        excess = np.repeat(np.maximum(loads / _BEARABLE, 1)[sums.rows], np.diff(sums.starts))
        self._to_cells = replace(sums, weights=np.asarray(sums.weights / excess, np.float32))

    def crowding(self, counted: Flags) -> NDArray[np.float64]:
        """w w' 1, for each row of the table: over one where `counted` traces share their cells."""
        loads = self._to_cells.times(counted.astype(np.float64), len(self._to_cells.rows))
        return self._to_traces.times(loads, len(counted))


@dataclass(frozen=True)
class Leads:
    """Where traces of `nt` samples lie in the `rows` of a flattened table, which have `length`.

    The `leads` are in samples, from zero on, and every row has one. So have the `gains`.
    """

    rows: Indices
    leads: NDArray[np.float64]
    gains: NDArray[np.float64]
    nt: int
    length: int

    def to_traces(self, taps: int) -> Shifts:
        """From the flattened table to one of the traces, both as one row."""
        row, nt, length = self.rows, self.nt, self.length
        whole, fraction = split_position(self.leads[row] + _MARGIN)
        spans = (row * nt, (row + 1) * nt), (row * length, (row + 1) * length)
        flatten = Shifts.delays(*spans, row * length + whole, fraction, taps, tabled=True)
        return flatten.transposed().scaled(self.gains[row])

    def to_record(self, positions: NDArray[np.float64], size: int, taps: int) -> Shifts:
        """The same and blending in one shift, for traces that begin at `positions` of a record.

        It cuts each trace at the nearest samples of the table.
        """
        row, length = self.rows, self.length
        lead = self.leads[row] + _MARGIN
        first = np.clip(np.rint(lead), 0, length - self.nt).astype(np.int64)
        source = row * length + first, row * length + first + self.nt
        target = np.zeros_like(row), np.full_like(row, size)
        position = split_position(positions[row] + first - lead)
        return Shifts.delays(source, target, *position, taps, tabled=True).scaled(self.gains[row])

    def inverse(self, shifts: Shifts) -> Shifts:
        """The adjoint of those `shifts`, but it divides by the gains where that would multiply.

        So the step of an iteration is as long as without them.
        """
        return shifts.transposed().scaled(self.gains[self.rows] ** -2)


@kernel
def _sorted_entries(ranks: NDArray[np.int32], places: Indices) -> Indices:
    """A stable argsort, given the first place of each rank."""
    entries = np.empty(len(ranks), np.int64)
    for entry, rank in enumerate(ranks):
        entries[places[rank]] = entry
        places[rank] += 1
    return entries


@kernel
def _sum_rows(
    source: Samples,
    target: Samples,
    rows: Indices,
    starts: Indices,
    columns: NDArray[np.int32],
    weights: Samples,
    add: bool,
    first: int,
    stop: int,
) -> None:
    length = source.shape[1]
    for k in range(first, stop):
        row = rows[k] * length
        for wanted in range(0, length, _BLOCK):
            n = min(wanted, length - _BLOCK)  # the last block overlaps the one before
            a = b = c = d = splat(0.0)
            for entry in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
                weight, at = splat(weights[entry]), columns[entry] * length + n
                a += weight * load(source, at)
                b += weight * load(source, at + LANES)
                c += weight * load(source, at + 2 * LANES)
                d += weight * load(source, at + 3 * LANES)
            for total in (a, b, c, d):
                if n >= wanted:
                    store(target, row + n, total + load(target, row + n) if add else total)
                n += LANES
