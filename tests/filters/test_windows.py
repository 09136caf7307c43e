import numpy as np
import pytest

from numerics import LANES, complex_noise, hankel_positions, to_slices
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.filters.windows import Embedding, Windows


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (8,), (4, 5), (1, 6), (3, 4, 2)])
def test_the_hankel_layout(shape):
    embedding, positions = Embedding.hankel(shape), hankel_positions(shape)
    np.testing.assert_array_equal(np.add.outer(*embedding.offsets()), positions)
    np.testing.assert_array_equal(embedding.counts(), np.bincount(positions.ravel()))
    assert embedding.matrix_shape == positions.shape


@pytest.mark.parametrize(
    ("shape", "positions"), [((2, 3), [[0, 1, 2], [3, 4, 5]]), ((3, 2), [[0, 2, 4], [1, 3, 5]])]
)
def test_an_eigenimage_is_the_window_laid_on_its_long_side(shape, positions):
    assert np.add.outer(*Embedding.eigenimage(shape).offsets()).tolist() == positions


@pytest.mark.parametrize("position", [0, 0.37, 0.999])
@pytest.mark.parametrize("window", [(1, 1), (2, 3), (7, 8), (9, 13)])
@pytest.mark.parametrize("resorted", [False, True])
def test_the_tapers_on_every_trace_sum_to_one(position, window, resorted):
    grid = TraceGrid.regular((2, 9, 21), (1, 2))
    grid = grid.midpoint_offset((1, 1)) if resorted else grid
    windows = Windows(grid, Embedding.hankel(window))
    windows.move((position, position))
    total = np.zeros(grid.rows)
    for rows in windows.rows:
        filled = rows != EMPTY
        assert len(set(rows[filled] // (9 * 21))) == 1, "a window lies in one panel"
        total[rows[filled]] += windows.embedding.taper()[filled]
    np.testing.assert_allclose(total * windows.share, np.arange(grid.rows) < grid.traces, 1e-5)


def test_the_largest_level_is_the_largest_frobenius_norm():
    windows = Windows(TraceGrid.regular((16,), (0,)), Embedding.hankel((7,)))
    spectra = complex_noise(3, 16, LANES)
    matrices = spectra[:, windows.rows[:, hankel_positions((7,))]]
    expected = np.linalg.norm(matrices, axis=(2, 3)).max() / np.sqrt(4)
    assert windows.largest_level(to_slices(spectra)) == pytest.approx(expected, rel=1e-5)
