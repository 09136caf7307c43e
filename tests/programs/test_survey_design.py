"""A vessel in sfshottimes and sfblendsynth, and the designs of sfdeblendqc."""

import json

import numpy as np
import pytest

import rsfdeblend
from numerics import decibels
from rsfdeblend.rsf import Axis
from rsfdeblend.synthetic.events import Diffractor, Hyperbola

VESSEL = "n1=96 guns=2 speed=2.5 dx=6.25 dither=2 recharge=4"
NT, DT, SHOTS, TARGET = 800, 0.006, 48, 500
EVENTS = [
    Diffractor(0.5, 1550, -600),
    Diffractor(0.7, 1550, 700),
    Hyperbola(1, 1600),
    Hyperbola(3.6, 2600, amplitude=0.1),
]


def test_the_shots_are_made_where_the_log_and_the_files_say(shell):
    shell.run(f"sfshottimes {VESSEL} shift=7 olog=plan.csv osx=x.rsf osy=y.rsf > t.rsf")
    times, x, y = (shell.read(f"{name}.rsf")[0] for name in "txy")
    log = np.loadtxt(shell.folder / "plan.csv", delimiter=",", skiprows=1).T
    np.testing.assert_array_equal(log[1], times)
    np.testing.assert_allclose(log[2:4], [x, y], atol=1e-3)
    np.testing.assert_allclose(x, 2.5 * (times - 7 - 1) - 47.5 * 6.25, atol=1e-4)
    assert (y.tolist(), log[4].tolist()) == ([-25, 25] * 48, [1, 2] * 48)
    assert (times[2:] - times[:-2]).min() >= 4

    phase = (np.pi * 20 * (0.004 * np.arange(256) - (0.5 + 5e-4 * x + 1e-3 * y)[:, None])) ** 2
    for places in "places=plan.csv", "sx=x.rsf sy=y.rsf":
        shots, header = shell.result(f"sfblendsynth kind=linear t0=0.5 px=5e-4 py=1e-3 {places}")
        assert decibels((1 - 2 * phase) * np.exp(-phase), shots) > 70
        assert header.axis(2).d == pytest.approx(6.25, abs=0.011)


def test_a_grid_of_places_keeps_its_axes(shell):
    shell.run("sfshottimes n1=8 n2=3 sources=2 speed=2 dx=10 osx=x.rsf osy=y.rsf > t.rsf")
    shots, header = shell.result("sfblendsynth sx=x.rsf sy=y.rsf nz=2 oz=8 nt=64 nr=2")
    assert shots.shape == (2, 2, 3, 8, 64)
    assert (header.axis(3).o, header.axis(3).d) == (-50, 50)


def test_the_separation_takes_the_files_as_they_are(shell):
    shell.run(
        f"""set -e
        sfshottimes {VESSEL} olog=plan.csv osx=x.rsf osy=y.rsf > t.rsf
        sfblendsynth kind=linear t0=1,2,3 px=5e-4,-5e-4,0 py=4e-4 \
            nt=800 dt=0.006 places=plan.csv > s.rsf
        sfblend times=plan.csv < s.rsf > record.rsf"""
    )
    by_log, by_files, blind = (
        decibels(shell.read("s.rsf")[0], shell.result(f"sfdeblend verb=n {keys} < record.rsf")[0])
        for keys in ("times=plan.csv", "times=t.rsf sx=x.rsf sy=y.rsf", "times=t.rsf")
    )
    assert by_log == pytest.approx(by_files, abs=0.5)
    assert by_log > max(40, blind)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sfshottimes n1=9 speed=2.5 dx=6.25 guns=2 gap=6 olog=o.csv", "fires every 5 s"),
        ("sfshottimes n1=9 speed=2.5 dx=6.25", "keep their positions"),
        ("sfshottimes n1=9 speed=2.5 dx=6.25 guns=2 osx=o.rsf", "give osy="),
        ("sfshottimes n1=9 interval=2 olog=o.csv", "give speed="),
        ("sfshottimes n1=9 speed=2 dx=5 interval=2 olog=o.csv", "give only one"),
        ("sfshottimes n1=9 speed=2 dx=5 group=3 olog=o.csv", "cannot fire a group="),
        ("sfshottimes n1=9 interval=2 group=3 guns=2", "take turns"),
        ("sfblendsynth sy=x.rsf", "needs sx="),
        ("sfblendsynth sx=x.rsf nx=4", "there are 5 places"),
        ("sfblendsynth kind=node sx=x.rsf", "lays out its own shots"),
        ("sfblendsynth speed=2.5", "places= of a vessel"),
    ],
)
def test_an_impossible_plan_is_refused(shell, command, cause):
    shell.write("x.rsf", np.arange(5, dtype=np.float32))
    assert cause in shell.refusal(command)
    assert not list(shell.folder.glob("o.*"))


def shots_of(**survey):
    return rsfdeblend.make_survey("hyperbolic", events=EVENTS, nt=NT, dt=DT, **survey).traces()


def exact_db(dx, speed, dither, frequency):
    """Of a flip-flop vessel whose shots are computed where they are fired."""
    plan = rsfdeblend.sail_plan(2 * SHOTS, dx / 2, speed, guns=2, dither=dither)
    times, x, y = (one.reshape(-1, 2).T for one in plan[:3])
    shots = shots_of(sx=x, sy=y, frequency=frequency)
    clean = rsfdeblend.fourier(rsfdeblend.blend(shots, times, DT), times, sx=x, sy=y, along=2)
    return decibels(shots[..., TARGET:], np.asarray(clean)[..., TARGET:])


def designs(line, speed, **keys):
    return rsfdeblend.design_sweep(line, speed, DT, guns=2, tmin=TARGET * DT, **keys)


@pytest.mark.parametrize("every", [1, 2])
def test_a_dense_line_gives_what_the_real_vessel_would(every):
    line = shots_of(nx=SHOTS * every, dx=12.5 / every, frequency=20)
    for row in designs(line, 2.5, dx=12.5 / every, every=every, dithers=(0.5, 2)):
        assert row["target_db"] == pytest.approx(exact_db(12.5, 2.5, row["dither"], 20), abs=2)
        assert (row["interval"], row["hours"]) == pytest.approx((2.5, 100 / 18))
        assert row["factor"] == pytest.approx(4.8 / 2.5)


@pytest.mark.filterwarnings("ignore:the shots are too sparse")  # of the exact survey
def test_an_aliased_line_is_named_and_does_not_flatter():
    with pytest.warns(UserWarning, match="too aliased"):
        (row,) = designs(shots_of(nx=SHOTS, dx=37.5, frequency=25), 7.5, dx=37.5, dithers=0.5)
    assert row["target_db"] < exact_db(37.5, 7.5, 0.5, 25) < row["other_db"] - 3


@pytest.fixture
def line(shell):
    shots = shots_of(nx=32, dx=12.5, frequency=15, nr=2)
    shell.write("line.rsf", shots, Axis(NT, 0, DT), Axis(32, 0, 0.0125, "x", "km"))
    return shots


def test_the_report_the_picture_and_the_function_agree(shell, line):
    keys = "speed=2.5 guns=1,3 dithers=1,6 recharge=3 tmin=3 threads=1 plot=p.svg json=d.json"
    done = shell.run(f"cat line.rsf | sfdeblendqc {keys}")
    rows = json.loads((shell.folder / "d.json").read_text())["designs"]
    assert ["refusal" in row for row in rows] == [False, True] * 2
    assert done.stderr.count("more than their spacing") == len(done.stderr.splitlines()) == 2
    assert rows[0]["target_db"] > 60 > rows[2]["target_db"] > 15  # one gun's shots hardly overlap
    assert f"{rows[2]['target_db']:.2f}" in done.stdout.decode().splitlines()[3]
    assert "Survey time" in (shell.folder / "p.svg").read_text()
    same = rsfdeblend.design_sweep(line, 2.5, DT, dx=12.5, guns=3, dithers=1, recharge=3, tmin=3)
    assert same == [pytest.approx(rows[2], abs=1e-3)]
    failed = shell.attempt("sfdeblendqc speed=2.5 guns=3 dithers=1 least=99 < line.rsf")
    assert failed.returncode == 1
    assert "not met by any design" in failed.stderr


def test_a_line_may_be_segy_in_any_order(shell, line):
    from segy import write_segy

    node, shot = np.divmod(np.random.default_rng(0).permutation(64), 32)
    at = {"sx": 125 * shot, "gx": 1000 * node + 500, "fldr": shot + 1, "scalco": -10}
    write_segy(shell.folder / "line.sgy", line[node, shot], interval=round(1e6 * DT), **at)
    command = "sfdeblendqc speed=2.5 guns=3 dithers=1 tmin=3 format=json threads=1"
    given, made = (shell.run(f"{command} {one}").stdout for one in ("< line.rsf", "tape=line.sgy"))
    assert json.loads(made)["designs"] == [pytest.approx(json.loads(given)["designs"][0], abs=0.01)]
    with (shell.folder / "line.sgy").open("r+b") as file:
        file.seek(3254)
        file.write(b"\0\2")  # feet
    assert "give dx=" in shell.attempt(f"{command} tape=line.sgy").stderr
    write_segy(shell.folder / "line.sgy", line[node, shot], sy=500 * (shot % 2), **at)
    assert "one evenly shot line" in shell.attempt(f"{command} tape=line.sgy").stderr


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("speed=2.5 recharge=6", "fires every 5 s"),
        ("speed=2.5 times=line.rsf", "times= does not go with speed="),
        ("speed=2.5 every=3", "would fire 11 shots"),
        ("speed=2.5 plot=p.gif", "must end in"),
        ("guns=2 true=line.rsf", "need speed="),
    ],
)
def test_a_sweep_that_cannot_be_made_is_refused(shell, line, keys, cause):
    assert cause in shell.refusal(f"sfdeblendqc {keys} < line.rsf")


def test_a_line_needs_its_spacing_and_all_its_shots(line):
    with pytest.raises(rsfdeblend.InputError, match="give dx="):
        designs(line, 2.5)
    line[1, 9] = 0
    with pytest.raises(rsfdeblend.InputError, match="shot 10 of gather 2 is dead"):
        designs(line, 2.5, dx=12.5)


@pytest.mark.parametrize(
    ("dt", "unit", "cause"), [(0, "m", "must be positive"), (DT, "Meters", "fires every 5 s")]
)
def test_the_axes_of_a_line_are_read_as_in_other_programs(shell, dt, unit, cause):
    shots = np.ones((16, 50), np.float32)
    shell.write("line.rsf", shots, Axis(50, 0, dt), Axis(16, 0, 12.5, "x", unit))
    assert cause in shell.refusal("sfdeblendqc speed=2.5 recharge=6 tmin=0.1 < line.rsf")
