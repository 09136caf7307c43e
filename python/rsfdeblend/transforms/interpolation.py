"""From a regular grid of flattened traces to traces at any place, and back: a sparse operator.

    trace[k](t) = sum over cells c of w[k, c] model[c](t + lead[k])

w is a product of Kaiser-windowed sincs, one on each axis of the grid. `lead` takes the moveout that
was removed from the model back into each trace, by a sinc in time.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.model_grid import WIDTH
from rsfdeblend.acquisition.shifting import TAPS, Shifts, split_position, taps_for
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_zeros, load, splat, store
from rsfdeblend.kernels.team import ALONE, Team

MOST_ERROR = 5e-4  # of a shift in time: 16 taps, since the band may reach close to Nyquist

_KAISER_BETA = 4.0  # the error is under -38 dB up to 0.67 of the grid's Nyquist
_BLOCK = 4 * LANES  # samples: four independent sums hide the latency of a multiply-add
_STRIP = 16  # cells. Traces are made strip by strip, so that the rows under them stay in cache
_MARGIN = TAPS // 4  # samples of the model before the first trace begins, and after the last ends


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
    """The samples of a model for traces of `nt`, whose largest lead is that."""
    return -(-(nt + int(lead) + 1 + 2 * _MARGIN) // _BLOCK) * _BLOCK


@dataclass(frozen=True)
class RowSums:
    """A sparse matrix between tables, as compressed rows: row k makes the table's row `rows[k]`."""

    rows: Indices
    starts: Indices
    columns: NDArray[np.int32]
    weights: Samples

    @classmethod
    def of(cls, rows: Indices, columns: Indices, weights: Samples) -> Self:
        """From as many `columns` and `weights` for each of the `rows`."""
        starts = np.arange(len(rows) + 1) * columns.shape[1]
        return cls(rows, starts, columns.astype(np.int32).ravel(), weights.ravel())

    def transposed(self, order: Indices) -> Self:
        """With its rows in that `order`, which lists every column of this one."""
        rank = np.empty(order.max() + 1, np.int32)
        rank[order] = np.arange(len(order))
        ranks = rank[self.columns]
        entries = np.argsort(ranks, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(ranks, minlength=len(order))))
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
    """The operator of one receiver, for traces of `nt` samples and a model of `length`.

    `to_traces` and its transpose `to_cells` hold w. The `leads` are in samples, from zero on. The
    last argument of a method is the relative error that the sinc in time may have.
    """

    def __init__(
        self,
        to_traces: RowSums,
        to_cells: RowSums,
        leads: NDArray[np.float64],
        nt: int,
        length: int,
        team: Team = ALONE,
    ) -> None:
        self._to_traces, self._to_cells, self._team = to_traces, to_cells, team
        self._leads, self._nt, self._length = leads, nt, length
        self._gains, self._advances = np.ones(len(leads)), np.zeros(len(leads))
        self._shifts: dict[int, tuple[Shifts, Shifts]] = {}

    def adjust(self, gains: NDArray[np.float64], advances: NDArray[np.float64]) -> None:
        """From now on each trace has that gain, and is so many samples early.

        `add_adjoint` then divides by the gains, where the true adjoint would multiply. That keeps
        the step of an iteration as long as it was.
        """
        self._gains, self._advances, self._shifts = gains, advances, {}

    def new_flattened(self) -> Samples:
        """Room for the traces without their moveout, which several operators may share."""
        return aligned_zeros(len(self._leads), self._length)

    def forward(self, model: Samples, traces: Samples, flattened: Samples, error: float) -> None:
        """Overwrites the `traces`."""
        self._to_traces.apply(model, flattened, False, self._team)
        traces.fill(0)
        rows = flattened.reshape(1, -1), traces.reshape(1, -1)
        self._delays(error)[1].add(*rows, 1.0, self._team)

    def add_adjoint(
        self, traces: Samples, model: Samples, flattened: Samples, error: float
    ) -> None:
        flattened.fill(0)
        rows = traces.reshape(1, -1), flattened.reshape(1, -1)
        self._delays(error)[0].add(*rows, 1.0, self._team)
        self._to_cells.apply(flattened, model, True, self._team)

    def _delays(self, error: float) -> tuple[Shifts, Shifts]:
        taps = taps_for(min(error, MOST_ERROR))
        if taps not in self._shifts:
            row, nt, length = np.sort(self._to_traces.rows), self._nt, self._length
            gains = self._gains[row]
            whole, fraction = split_position((self._leads + self._advances)[row] + _MARGIN)
            spans = (row * nt, (row + 1) * nt), (row * length, (row + 1) * length)
            flatten = Shifts.delays(*spans, row * length + whole, fraction, taps)
            self._shifts[taps] = flatten.scaled(1 / gains), flatten.transposed().scaled(gains)
        return self._shifts[taps]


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
        for n in range(0, length, _BLOCK):
            to = rows[k] * length + n
            a = b = c = d = splat(0.0)
            if add:
                a, b = load(target, to), load(target, to + LANES)
                c, d = load(target, to + 2 * LANES), load(target, to + 3 * LANES)
            for entry in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
                weight, at = splat(weights[entry]), columns[entry] * length + n
                a += weight * load(source, at)
                b += weight * load(source, at + LANES)
                c += weight * load(source, at + 2 * LANES)
                d += weight * load(source, at + 3 * LANES)
            for total in (a, b, c, d):
                store(target, to, total)
                to += LANES
