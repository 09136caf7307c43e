"""The interface of Madagascar's own sfblend."""

import numpy as np
import pytest

from rsfdeblend.acquisition.stock import blend_and_cut
from rsfdeblend.rsf import Axis

STOCK = "sfblend shot_time_in=a.rsf shot_time_out=b.rsf"
TRACES = np.array([[1, 2, 3], [10, 20, 30]], "f4")


@pytest.fixture
def stock_files(shell):
    shell.write("d.rsf", TRACES.reshape(2, 1, 3), Axis(3, 0, 0.004))
    shell.write("a.rsf", np.array([100, 107.9], "f4"))
    shell.write("b.rsf", np.array([100, 109, 5e8], "f4"))


def test_a_time_exactly_on_the_grid_falls_one_sample_early():
    # float32(0.004) is a little more than 0.004, so 8 ms is 1.9999999 samples.
    assert blend_and_cut(TRACES, 0.004, [0, 8], [0]).tolist() == [[1, 12, 23]]


def test_the_earliest_time_of_both_sets_is_the_origin():
    assert blend_and_cut(TRACES[:1], 0.004, [5], [0, 7]).tolist() == [[0, 1, 2], [1, 2, 3]]


def test_leaving_out_gaps_changes_nothing():
    random = np.random.default_rng(0)
    traces = random.standard_normal((30, 8), "f4")
    fired, cut = random.integers(0, 400, (2, 30))
    fired[0] = 0
    record = np.zeros(408, "f4")
    for trace, begin in zip(traces, fired, strict=True):
        record[begin : begin + 8] += trace
    expected = [record[begin : begin + 8] for begin in cut]
    np.testing.assert_array_equal(blend_and_cut(traces, 0.25, fired * 250, cut * 250), expected)


def test_the_output_has_one_trace_per_time_and_adj_is_the_adjoint(shell, stock_files):
    cuts, _ = shell.result(f"{STOCK} verbose=0 < d.rsf")
    assert cuts.squeeze().tolist() == [[1, 12, 23], [23, 30, 0], [0, 0, 0]]
    back, _ = shell.result(f"{STOCK} < d.rsf | {STOCK} adj=y")
    assert np.vdot(back, TRACES) == np.vdot(cuts, cuts)


@pytest.mark.parametrize(
    "command",
    [f"{STOCK} < d.rsf", "sfblend --help", "sfpseudodeblend", "sfdeblendrank --help"],
)
def test_quick_starts_load_nothing_heavy(shell, stock_files, command):
    imports = shell.run(f"PYTHONPROFILEIMPORTTIME=1 {command}").stderr
    assert "rsfdeblend.rsf" in imports
    assert not [name for name in ("numba", "scipy", "tqdm", "threadpoolctl") if name in imports]
