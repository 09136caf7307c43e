import numpy as np
import pytest

from numerics import LANES
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import EMPTY, TraceGrid


@pytest.mark.parametrize(
    ("shape", "axes", "cells"),
    [
        ((2, 3), (1,), [[0, 1, 2], [3, 4, 5]]),
        ((2, 3), (0,), [[0, 3], [1, 4], [2, 5]]),
        ((2, 1, 3), (2, 1, 0), [[[0, 1, 2], [3, 4, 5]]]),
        ((2, 2, 2), (0, 2), [[[0, 1], [4, 5]], [[2, 3], [6, 7]]]),
        ((2, 1), (1,), [[0], [1]]),
    ],
)
def test_coherent_axes_come_last_and_the_others_make_panels(shape, axes, cells):
    grid = TraceGrid.regular(shape, axes)
    assert grid.cells.tolist() == cells
    assert (grid.traces, grid.rows) == (np.prod(shape), LANES)


def test_margins_get_rows_of_their_own_after_the_traces():
    plain = TraceGrid.regular((2, 3, 5), (1, 2))
    grid = plain.with_margins(2)
    np.testing.assert_array_equal(grid.cells[:, 2:-2, 2:-2], plain.cells)
    np.testing.assert_array_equal(np.sort(grid.cells, axis=None), np.arange(2 * 7 * 9))
    assert (grid.traces, grid.rows) == (30, 128)


def test_margins_of_a_resorted_line_hug_its_traces():
    line = TraceGrid.regular((9, 9), (0, 1)).midpoint_offset((1, 1)).with_margins(2)
    (cells,) = line.cells
    traces = np.argwhere((cells != EMPTY) & (cells < 81))
    distance = abs(np.indices(cells.shape).reshape(2, -1).T[:, None] - traces).max(axis=2)
    np.testing.assert_array_equal(cells.ravel() != EMPTY, distance.min(axis=1) <= 2)


@pytest.mark.parametrize(
    "steps", [(25, 25), (12.5, 25), (25, 12.5), (10, 25), (30, 20), (25, -25), (-10, 30), (-3, -1)]
)
def test_every_trace_lands_within_a_cell_of_its_offset_and_midpoint(steps):
    (cells,) = TraceGrid.regular((11, 14), (0, 1)).midpoint_offset(steps).cells
    row, column = np.nonzero(cells != EMPTY)
    assert sorted(cells[row, column]) == list(range(11 * 14))
    receiver, shot = np.multiply(np.divmod(cells[row, column], 14), np.array(steps)[:, None])
    fine, coarse = sorted(map(abs, steps))
    for cell, place in (row, (receiver - shot) / fine), (column, (receiver + shot) / 2 / coarse):
        assert min(np.ptp(cell - place), np.ptp(cell + place)) < 1.25


@pytest.mark.parametrize(
    ("axes", "steps"), [((1,), (1, 1)), ((0, 1), (0, 1)), ((0, 1), (1, np.nan))]
)
def test_midpoint_offset_needs_two_axes_with_steps(axes, steps):
    with pytest.raises(InputError, match="midpoint-offset"):
        TraceGrid.regular((4, 5), axes).midpoint_offset(steps)
