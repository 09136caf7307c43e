import numpy as np
import pytest

from rsfdeblend.rsf import Axis

DT = 0.004
TIME = Axis(6, -0.0123456789, DT, "Two-way time", "s")
X, Y, NODE = Axis(3, 1e6 + 0.25, 12.5, "Shot x", "m"), Axis(2, -5, 50, "y"), Axis(4, 3, 1, "Node")


@pytest.mark.parametrize(
    ("axes", "times", "first", "both"),
    [
        ((TIME, X, Y, NODE), (2, 3), "", ""),
        ((TIME, NODE, X, Y), (3,), "shotaxis=3", ""),
        ((TIME, NODE, X, Y, Axis(1, 9)), (2, 3), "shotaxis=3", "starts=t.rsf"),
        ((TIME, Axis(1, 5, 2, "Shot"), NODE), (1, 1), "", ""),
        ((TIME,), (1,), "", "starts=t.rsf"),
    ],
)
def test_shots_that_do_not_overlap_come_back_with_their_axes(shell, axes, times, first, both):
    random = np.random.default_rng(0)
    shots = random.standard_normal([axis.n for axis in axes[::-1]], "f4")
    shell.write("d.rsf", shots, *axes)
    shell.write("t.rsf", 86400 + random.permutation(np.prod(times)).reshape(times) * 10 * DT)
    combed, header = shell.result(
        f"sfblend times=t.rsf {first} {both} < d.rsf | sfpseudodeblend times=t.rsf {both}"
    )
    assert header.axes[: len(axes)] == axes
    np.testing.assert_array_equal(combed.squeeze(), shots.squeeze())
    assert (header.integer("blend_version"), header.real("tref")) == (0, 0)


def test_it_is_sfblend_with_adj(shell, small_survey):
    shell.run("sfblend times=t.rsf < shots.rsf > r.rsf")
    combed, _ = shell.result("sfpseudodeblend times=t.rsf < r.rsf")
    assert combed.tobytes() == shell.result("sfblend times=t.rsf adj=y < r.rsf")[0].tobytes()


@pytest.mark.parametrize(("in_header", "argument"), [(100, ""), (7, "tref=100")])
def test_a_field_record_lies_at_tref_plus_o1(shell, in_header, argument):
    shell.write("r.rsf", np.arange(10, dtype="f4"), Axis(10, 2, DT), tref=in_header)
    shell.write("t.rsf", 102 + DT * np.array([5.0, 1.0]), Axis(2, 30, 25, "Shot"))
    combed, header = shell.result(f"sfpseudodeblend times=t.rsf nt=3 {argument} < r.rsf")
    assert combed.tolist() == [[5, 6, 7], [1, 2, 3]]
    assert header.axes == (Axis(3, 0, DT), Axis(2, 30, 25, "Shot"))


def test_a_shot_outside_the_record_gets_a_warning(shell):
    shell.write("r.rsf", np.ones(10, "f4"), Axis(10, 0, DT))
    shell.write("t.rsf", np.array([0.0, DT, 5.0]))
    assert (
        "1 of 3 shots fall outside" in shell.run("sfpseudodeblend times=t.rsf nt=3 < r.rsf").stderr
    )


def test_stock_programs_can_cut_and_resample_the_record(madagascar, small_survey):
    madagascar.run("sfblend times=t.rsf < shots.rsf > r.rsf")
    whole, _ = madagascar.result("sfpseudodeblend times=t.rsf < r.rsf")
    part, header = madagascar.result(
        "sfwindow f1=4 j1=2 f2=1 < r.rsf | sfpseudodeblend times=t.rsf"
    )
    assert header.axes[:2] == (Axis(50, 0, 2 * DT, "Time", "s"), Axis(24, 100, 25, "Shot x", "m"))
    np.testing.assert_allclose(part[:, 2:-2], whole[1:, 2:-2, ::2], atol=0.05)
