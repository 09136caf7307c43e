import re
from functools import partial

import numpy as np
import pytest

from rsfdeblend.acquisition.schedules import draw_schedule, firing_times
from rsfdeblend.methods.cheng import deblend_by_gradients
from rsfdeblend.methods.rank import deblend_rank
from rsfdeblend.methods.scheduling import anneal_schedule, blend_and_separate
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.quality.schedules import schedule_figures
from rsfdeblend.rsf import Axis
from shell import examples

TIME, X, Y = Axis(50, 0, 0.04), Axis(3, 100, 25, "x", "m"), Axis(2, -5, 10, "y", "m")


@pytest.fixture
def cube(shell):
    shell.write("cube.rsf", np.zeros((2, 3, 50), np.float32), TIME, X, Y)


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize(
    ("keys", "axes", "expected"),
    [
        ("ratio=4", (X,), [0, 0.5, 1]),
        ("shotaxis=3 length=10", (Y,), [0, 5]),
        ("grid=y zigzag=y", (X, Y), [[0, 1, 2], [5, 4, 3]]),
        ("sources=2", (X, Axis(2, label="Source")), [[0, 2, 4], [0, 2, 4]]),
    ],
)
def test_sizes_and_axes_come_from_the_input(shell, keys, axes, expected):
    times, header = shell.result(f"sfshottimes dither=0 {keys} < cube.rsf")
    assert header.axes == axes
    assert times.tolist() == expected


def test_without_arguments_it_runs_on_a_pipe_or_shows_the_manual(shell):
    times, _ = shell.result("sfblendsynth nr=3 | sfshottimes")
    assert np.array_equal(times, firing_times(120, 1.0))
    assert b"ratio=" in shell.run("sfshottimes").stdout


def test_every_parameter_reaches_the_schedule(shell):
    times, _ = shell.result(
        "sfshottimes n1=6 n2=4 length=3 ratio=4 dist=normal sigma=0.2 dither=0.5"
        " vessels=2 group=3 sources=2 t0=-7 seed=5 <<< unread"
    )
    layout = {"vessels": 2, "group": 3, "sources": 2, "start": -7, "seed": 5}
    expected = firing_times((4, 6), 9.0, distribution="normal", sigma=0.2, dither=0.5, **layout)
    assert np.array_equal(times, expected)


def test_a_week_on_a_gps_clock_keeps_microseconds(shell):
    times, _ = shell.result("sfshottimes n1=8 interval=86400.000001 dither=0 t0=1400000000.000002")
    microseconds = (times - 1_400_000_000 - 86400 * np.arange(8)) * 1e6
    np.testing.assert_allclose(microseconds, np.arange(2, 10), atol=0.3)


def test_floats_warn_when_they_lose_time(shell):
    assert shell.result("sfshottimes n1=4 interval=1 double=n")[0].dtype == np.float32
    assert "moves firing times" in shell.run("sfshottimes n1=4 interval=1e5 double=n").stderr
    assert "blurs" in shell.refusal("sfshottimes n1=4 interval=1 t0=1e9 double=n")


def test_doubles_are_printed_shifted_and_converted_without_loss(shell):
    times = 1.4e9 + np.random.default_rng(1).uniform(0, 99, (2, 3))
    shell.write("t.rsf", times, epoch="1970")
    shell.run("sfshottimes times=t.rsf text=y > t.txt")
    np.testing.assert_array_equal(np.loadtxt(shell.folder / "t.txt", skiprows=1), times.ravel())
    np.testing.assert_array_equal(shell.result("sfshottimes times=t.txt tshape=3,2")[0], times)

    shifted, header = shell.result("sfshottimes times=t.rsf shift=-0.012")
    np.testing.assert_array_equal(shifted, times - 0.012)
    assert header.string("epoch") == "1970"
    assert "text=y" in header.string("remark")

    assert "t0=0" in shell.refusal("sfshottimes times=t.rsf double=n")
    floats, header = shell.result("sfshottimes times=t.rsf t0=0 ounit=ms double=n 2> /dev/null")
    np.testing.assert_array_equal(floats, np.float32(1000 * (times - times.min())))
    assert (header.string("unit"), "epoch" in header, "remark" in header) == ("ms", False, False)


@pytest.mark.parametrize("form", ["ounit=us", "ounit=ms text=y", "ounit=ns text=y"])
def test_times_in_another_unit_are_read_back_as_they_were(shell, form):
    draw = "sfshottimes n1=5 interval=2"
    shell.run(f"{draw} shift=3 {form} > t")
    again = shell.result("sfshottimes times=t")[0]
    np.testing.assert_allclose(again, shell.result(draw)[0] + 3, rtol=1e-14)


def test_times_on_standard_input_are_not_taken_for_shots(shell):
    command = "sfshottimes n1=4 n2=3 interval=1 | sfshottimes text=y"
    assert "give the file as times=" in shell.refusal(command)


def test_stock_programs_pass_over_the_remark_on_doubles(madagascar):
    command = "sfshottimes n1=3 interval=2 dither=0 | sfwindow f1=1 > t.rsf"
    assert (
        madagascar.run(f"{command}; sfshottimes times=t.rsf text=y").stdout == b"time_s\n2.0\n4.0\n"
    )


def test_verb_reports_the_ratio(shell):
    done = shell.run("sfshottimes n1=3 length=4 dither=0 verb=y")
    assert done.stderr == "sfshottimes: 3 shots in 4.000 s; ratio 1.500\n"


def test_stock_programs_print_floats(madagascar):
    done = madagascar.run("sfshottimes n1=3 interval=2 dither=0 double=n | sfdisfil number=n")
    assert done.stdout.split() == [b"0", b"2", b"4"]


def test_the_examples_of_the_manual(shell):
    commands = examples("sh", "docs/guides/schedules.md")[-1]
    (script,) = examples("python", "docs/reference/schedules.md")
    assert figures_in(shell.run(f"set -e\n{commands}").stdout)["incoherence"] > 0.9
    (shell.folder / "example.py").write_text(script)
    annealed, random, fold = map(float, shell.run("python example.py").stdout.split())
    assert annealed > random + 1
    assert 2 < fold < 2.3


def figures_in(report):
    return {name: float(value) for name, value, *_ in map(str.split, report.decode().splitlines())}


@pytest.mark.usefixtures("cube")
def test_the_report_is_the_same_on_a_drawn_schedule_and_on_its_file(shell):
    design, asked = "n1=20 n2=6 interval=0.5 dither=0.05 gap=0.46", "report=y freq=30 along=2"
    drawn = shell.run(f"sfshottimes {design} length=2 {asked}").stdout
    shell.run(f"sfshottimes {design} > t.rsf")
    assert shell.run(f"cat cube.rsf | sfshottimes times=t.rsf {asked}").stdout == drawn
    times = firing_times((6, 20), 0.5, dither=0.05, gap=0.46)
    expected = vars(schedule_figures(times, 2.0, 30, along=(1,)))
    assert figures_in(drawn) == pytest.approx(expected, abs=6e-4)


def test_a_shot_axis_that_is_meant_for_other_programs_only_warns(shell):
    shell.write("t.rsf", np.arange(3.0))
    assert "shotaxis= is ignored" in shell.run("sfshottimes times=t.rsf shotaxis=3 > o.rsf").stderr


def test_keys_that_given_times_leave_idle_are_named(shell):
    shell.write("t.rsf", np.arange(3.0))
    assert "pertrace= is ignored" in shell.run("sfshottimes times=t.rsf pertrace=y > o.rsf").stderr
    report = shell.run("sfshottimes times=t.rsf report=y length=2 dither=1")
    assert "dither= is ignored" in report.stderr


def test_keys_of_a_switch_that_is_off_only_warn(shell):
    done = shell.run("sfshottimes n1=3 interval=1 times=other.rsf > t.rsf")
    assert "times= is ignored" in done.stderr
    assert np.array_equal(shell.read("t.rsf")[0], firing_times(3, 1.0))


def test_drawing_and_reporting_need_no_numba(shell):
    shell.env["PYTHONPROFILEIMPORTTIME"] = "1"
    done = shell.run("sfshottimes n1=9 length=1 > t.rsf; sfshottimes report=y times=t.rsf length=1")
    assert "numpy" in done.stderr
    assert not re.search("numba|scipy", done.stderr)


def test_annealing_takes_its_parameters_and_the_middle_gather(shell, small_survey):
    shots, _ = small_survey
    shell.write("by_shot.rsf", shots.swapaxes(0, 1), Axis(100, 0, 0.004))
    done = shell.run(
        "cat by_shot.rsf | sfshottimes shotaxis=3 interval=0.15 gap=0.05 seed=3 anneal=y"
        " method=ssa niter=3 gathers=1 threads=2 verb=y > annealed.rsf"
    )
    drawn = draw_schedule(24, 0.15, gap=0.05, seed=3)
    separate = partial(deblend_rank, method="ssa")
    expected = anneal_schedule(drawn, shots[1], 0.004, separate=separate, niter=3, seed=3)
    times, _ = shell.read("annealed.rsf")
    assert np.array_equal(times, expected.schedule.times)
    assert not np.array_equal(times, drawn.times)
    assert np.array_equal(times[[0, -1]], drawn.times[[0, -1]])
    assert np.diff(times).min() >= 0.05
    assert np.array_equal(times // 0.15, np.arange(24))
    assert f"iteration 3 of 3: {expected.quality[-1]:.2f} dB" in done.stderr
    unseen = quality_db(shots[0], blend_and_separate(shots[0], times, 0.004, separate))
    reported = re.search(r"not seen separate to (\S+) dB", done.stderr)[1]
    assert float(reported) == pytest.approx(unseen, abs=0.05)


def test_the_printed_annealing_moves_all_shots_for_the_printed_separation(shell, small_survey):
    shots = small_survey[0][1]
    shell.write("one.rsf", shots, Axis(100, 0, 0.004))
    done = shell.run(
        "sfshottimes interval=0.15 seed=3 anneal=y method=ssa rank=2,3 niter=6 verb=y"
        " < one.rsf > annealed.rsf"
    )
    drawn, times = draw_schedule(24, 0.15, seed=3).times, shell.read("annealed.rsf")[0]
    assert (times != drawn)[1:-1].all()
    separate = partial(deblend_by_gradients, rank=(2, 3))
    after, before = (
        quality_db(shots, blend_and_separate(shots, one, 0.004, separate)) for one in (times, drawn)
    )
    reported = re.search(r"separates to (\S+) dB, from (\S+) dB", done.stderr).groups()
    assert list(map(float, reported)) == pytest.approx([after, before], abs=0.05)
    assert after > before


@pytest.mark.usefixtures("small_survey")
def test_annealing_shows_a_bar_on_a_terminal(shell):
    assert b"%|" in shell.on_terminal("sfshottimes anneal=y niter=2 < shots.rsf > annealed.rsf")


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sfshottimes n1=5", "give length= or interval="),
        ("sfshottimes n1=5 ratio=2 interval=1", "only one"),
        ("sfshottimes n1=9999999 n2=9999999 length=4", "check the sizes"),
        ("sfshottimes n2=5 < cube.rsf", "n2= goes with n1="),
        ("sfshottimes shotaxis=3 carpet=y < cube.rsf", "no axis 4"),
        ("head -c 900 cube.rsf | sfshottimes", "cut off"),
        ("sfshottimes ratio=3", "n1="),
        ("sfshottimes n1=5 interval=1 gap=2", "cannot be kept"),
        ("sfshottimes n1=5 interval=1 report=y", "give length="),
        ("sfshottimes report=y times=gone.rsf length=1", "cannot read times=gone.rsf"),
        ("sfshottimes n1=5 length=1 report=y along=3", "from 2 to 2"),
        ("sfshottimes n1=5 length=1 anneal=y", "leave n1= out"),
        ("sfshottimes anneal=y report=y < cube.rsf", "would drop"),
        ("sfshottimes anneal=y sources=3 < cube.rsf", "each source on axis 3"),
        ("sfshottimes anneal=y method=eigen < cube.rsf", "give carpet=y"),
        ("sfshottimes anneal=y rank=3 < cube.rsf", "rank= is for method=ssa or eigen"),
        ("sfshottimes anneal=y < cube.rsf", "all zeros"),
    ],
)
def test_bad_input_gets_one_line(shell, command, cause):
    assert cause in shell.refusal(command)


@pytest.mark.usefixtures("cube")
def test_a_recording_is_not_taken_for_shots(shell):
    shell.run("sfshottimes < cube.rsf > t.rsf && sfblend times=t.rsf < cube.rsf > record.rsf")
    assert b"of 2 s each" in shell.run("sfshottimes report=y times=t.rsf < record.rsf").stdout
    for keys in "", "anneal=y":
        assert "is a recording" in shell.refusal(f"sfshottimes {keys} < record.rsf")
