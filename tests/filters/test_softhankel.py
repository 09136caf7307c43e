import numpy as np
import pytest

from numerics import decibels, noise
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.softhankel import WIDTH, SoftHankel
from rsfdeblend.filters.softrank import SoftRank
from rsfdeblend.filters.windows import Embedding, Windows


@pytest.mark.parametrize("level", [3, 1, 1e-2, 1e-5])
@pytest.mark.parametrize("hiss", [1, 1e-3])
def test_it_is_the_general_filter(level, hiss):
    grid = TraceGrid.regular((43,), (0,))
    waves = 3 * np.exp(1j * np.outer(np.arange(grid.rows), np.linspace(0, 3, 16)))
    given = np.float32(np.stack([waves.real, waves.imag], 1) + hiss * noise(2, grid.rows, 2, 16))
    results = np.full((2, *given.shape), np.nan, np.float32)
    for kind, made in zip((SoftRank, SoftHankel), results, strict=True):
        across = kind(Windows(grid, Embedding.hankel((WIDTH,))))
        across.move((0.4,))
        across.apply(given, made, level)
    assert decibels(*results) > 70
