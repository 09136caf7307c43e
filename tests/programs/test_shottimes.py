import numpy as np
import pytest

from rsfdeblend.acquisition.schedules import firing_times
from rsfdeblend.rsf import Axis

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


def test_verb_reports_the_ratio(shell):
    done = shell.run("sfshottimes n1=3 length=4 dither=0 verb=y")
    assert done.stderr == "sfshottimes: 3 shots in 4.000 s; ratio 1.500\n"


def test_stock_programs_print_floats(madagascar):
    done = madagascar.run("sfshottimes n1=3 interval=2 dither=0 double=n | sfdisfil number=n")
    assert done.stdout.split() == [b"0", b"2", b"4"]


@pytest.mark.usefixtures("cube")
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sfshottimes n1=5", "give length= or interval="),
        ("sfshottimes n1=5 ratio=2 interval=1", "only one"),
        ("sfshottimes n1=9999999 n2=9999999 length=4", "check the sizes"),
        ("sfshottimes n2=5 < cube.rsf", "n2= goes with n1="),
        ("sfshottimes shotaxis=3 grid=y < cube.rsf", "no axis 4"),
        ("head -c 900 cube.rsf | sfshottimes", "cut off"),
        ("sfshottimes ratio=3", "n1="),
    ],
)
def test_bad_input_gets_one_line(shell, command, cause):
    assert cause in shell.refusal(command)
