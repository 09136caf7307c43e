import numpy as np
import pytest

from blended import Survey, dithered
from numerics import decibels, noise
from rsfdeblend.filters.blocks import Blocks, cut_line
from rsfdeblend.filters.fourier import FourierShrinkage
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.fourier import deblend_fourier


def shrinkage(grid):
    across = FourierShrinkage(grid, (24,))
    return SlicedFilter(across, grid, 70, 32, band=(0, 0.5), statics=None, seed=3, team=ALONE)


@pytest.mark.parametrize("threads", [1, 3])
def test_blocks_act_as_one_filter(threads):
    grid = TraceGrid.regular((1101, 2), (0,)).with_margins(4)
    expected = noise(grid.rows, 70)
    expected[grid.cells.max() + 1 :] = 0
    found, whole = expected.copy(), shrinkage(grid)
    with Team(threads) as team:
        cut = cut_line(grid, 24)
        blocks = Blocks(cut, [shrinkage(block.grid) for block in cut], team)
        assert blocks.peak(found) == pytest.approx(whole.peak(expected), rel=0.02)
        for level in 0.8, 0.5:
            whole(expected, level)
            blocks(found, level)
    assert decibels(expected, found) > 100


@pytest.mark.parametrize("flat", [True, False], ids=["flat", "flattened"])
def test_a_long_line_separates_as_well_in_blocks(monkeypatch, flat):
    phase = np.arange(540) / (200 if flat else 12)
    survey = Survey(np.array([0.25 + 0.1 * np.sin(phase)]), dithered(540))
    recording = survey.continuous()
    whole = deblend_fourier(*recording).shots
    monkeypatch.setattr("rsfdeblend.methods.windowed.LONG_LINE", 500)
    in_blocks = deblend_fourier(*recording).shots
    assert not np.array_equal(whole, in_blocks)  # each block learns its own statics
    assert decibels(survey.shots, in_blocks) > max(decibels(survey.shots, whole) - 1, 25)
