import numpy as np
import pytest

from rsfdeblend.filters.partition import SortedLine


def test_only_the_diagonal_is_cut_again():
    blocks = SortedLine.regular((16, 16), (10, 10)).blocks(levels=2, overlap=0)
    owner = np.empty(256, int)
    for number, block in enumerate(blocks):
        owner[block.traces] = number
    coarse = owner.reshape(4, 4, 4, 4).swapaxes(1, 2).reshape(4, 4, 16)
    assert (coarse == coarse[..., :1]).all()
    sizes = np.bincount(owner)[coarse[..., 0]]
    assert sizes.tolist() == [[16, 16, 64, 64]] * 2 + [[64, 64, 16, 16]] * 2


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("steps", [(10, 10), (-12.5, 25), (30, 10), (7, 11)])
@pytest.mark.parametrize(("levels", "overlap"), [(0, 0), (1, 0), (2, 3), (3, 50)])
def test_blocks_share_out_every_trace_and_give_it_a_cell(levels, overlap, steps, moving):
    line = SortedLine.regular((23, 37), steps, (-100, 40), moving)
    total = np.zeros(23 * 37)
    for block in line.blocks(levels, overlap):
        total[block.traces] += block.weights
        assert (np.diff(block.cells) > 0).all()
        offsets = (line.receiver_x - line.shot_x)[block.traces]
        midpoints = (line.receiver_x + line.shot_x)[block.traces] / 2
        for index, values, limit in zip(
            np.unravel_index(block.cells, block.shape),
            (offsets, midpoints),
            (line.step, 2 * max(map(abs, steps))),
            strict=True,
        ):
            assert max(np.ptp(values[index == k]) for k in set(index)) < limit
    np.testing.assert_allclose(total, 1, rtol=1e-6)


def test_reciprocal_traces_and_no_others_share_a_cell():
    (block,) = SortedLine.regular((6, 6), (20, 20), (-20, 0)).folded().blocks(0, 0)
    cell = np.empty(36, int)
    cell[block.traces] = block.cells
    common = cell.reshape(6, 6)[1:, :-1]  # where shots and receivers stand on the same points
    assert (common == common.T).all()
    assert len(set(cell)) == 36 - 10


def test_a_one_sided_streamer_has_no_reciprocal_traces():
    line = SortedLine.regular((6, 9), (-20, 20), (-100, 0), moving=True)
    assert (line.folded().offset == line.offset).all()


def test_a_mirrored_streamer_holds_each_trace_at_both_of_its_offsets():
    line = SortedLine.regular((4, 9), (-20, 20), (0, 0), moving=True)
    (block,) = line.mirrored(np.ones(36, bool)).blocks(0, 0)
    matrix = np.full(block.shape, -1)
    matrix.flat[block.cells] = block.traces
    assert block.shape[0] == 7
    np.testing.assert_array_equal(matrix, matrix[::-1])
    np.testing.assert_allclose(np.bincount(block.traces, block.weights), 1)
