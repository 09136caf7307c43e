"""sfrobustradon and sfstoltashrt, which share all but their operators."""

import re

import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, events, noise
from rsfdeblend.rsf import Axis

NT, X = 120, -203 + 10.0 * np.arange(40)
TIME, SHOT, NODE = (
    Axis(NT, 0, DT, "Time", "s"),
    Axis(40, -203, 10, "Shot", "m"),
    Axis(2, 7, 3, "Node"),
)
STOLT = "sfstoltashrt vel=1300,1500,1700"
OPERATORS = [
    "sfrobustradon type=linear np=9 p0=-4e-4 dp=1e-4",
    "sfrobustradon type=asprt np=2 p0=1e-6 dp=1e-6 na=9",
    "sfrobustradon type=hyperbolic nv=5 v0=1300 dv=100 offset=x.rsf",
    "sfrobustradon type=aashrt vel=1300,1400,1700 tau0=0,0.1,0.15 wavelet=w.rsf",
    "sfstoltashrt vel=1500 type=aashrt fmax=60",
    "sfstoltashrt vel=1500,1800 along=2,3",
    "sfstoltashrt vel=1500 offset=x.rsf yoffset=y.rsf na=9,5 da=40",
]


def gather(x=X, apex=47):
    return np.float32(events([np.hypot(0.12, (x - apex) / 1300), np.hypot(0.3, x / 1700)], NT))


@pytest.fixture
def shots(shell):
    """Two receivers in shots.rsf, their times in t.rsf, and other inputs that tests name."""
    truth = np.stack([gather(), -3 * gather(apex=-63)])
    shell.write("shots.rsf", truth, TIME, SHOT, NODE)
    shell.write("t.rsf", NT * DT / 2 * (np.arange(40) + np.random.default_rng(1).uniform(0, 2, 40)))
    shell.write("x.rsf", X + 3 * noise(40))
    shell.write("y.rsf", 30 * noise(40, seed=1))
    shell.write("w.rsf", np.float32([0, 1, -3, 2, 0]), Axis(5, -2 * DT, DT))
    return truth


def blend(shell):
    shell.run("sfblend times=t.rsf < shots.rsf > record.rsf")
    shell.run("sfpseudodeblend times=t.rsf < record.rsf > combed.rsf")
    return shell.read("combed.rsf")[0]


@pytest.mark.parametrize("program", [STOLT, "sfrobustradon type=ashrt vel=1300,1500,1700"])
def test_a_recording_separates_and_combed_traces_are_denoised(shell, shots, program):
    combed = blend(shell)
    clean, header = shell.result(f"{program} times=t.rsf < record.rsf")
    assert decibels(shots, clean) > 30
    assert header.axes == (TIME, SHOT, NODE)
    denoised, _ = shell.result(f"{program} noise=noise.rsf < combed.rsf")
    assert decibels(shots, denoised) > 15
    assert decibels(combed - denoised, shell.read("noise.rsf")[0]) > 100


def test_it_says_velocities_that_give_the_same_result_again(shell, shots):
    done = shell.run("sfstoltashrt niter=5 < shots.rsf > own.rsf")
    (chosen,) = re.fullmatch(r"sfstoltashrt: gather 1: chose (vel=\S+)\n", done.stderr).groups()
    speeds = np.array(chosen[4:].split(","), float)
    assert speeds.min() < 1300 < 1600 < speeds.max() < 2000
    again, _ = shell.result(f"sfstoltashrt niter=5 {chosen} < shots.rsf")
    np.testing.assert_array_equal(again[0], shell.read("own.rsf")[0][0])
    assert shell.run("sfstoltashrt niter=1 verb=y < shots.rsf").stderr.count("chose") == 2
    assert shell.run("sfstoltashrt niter=1 verb=n < shots.rsf").stderr == ""
    shell.write("few.rsf", shots[0, :12], TIME, Axis(12, -203, 10))
    assert "only 12 traces" in shell.run("sfstoltashrt niter=1 < few.rsf").stderr


def test_the_result_depends_on_neither_threads_nor_order_nor_other_gathers(shell, shots):
    command = "sfstoltashrt niter=6 verb=n"
    whole, _ = shell.result(f"{command} threads=1 < shots.rsf")
    shell.write("by_shot.rsf", np.stack([0 * shots[0], shots[1]], axis=1), TIME, NODE, SHOT)
    other, _ = shell.result(f"{command} threads=4 shotaxis=3 < by_shot.rsf")
    np.testing.assert_array_equal(other[:, 1], whole[1])
    assert not other[:, 0].any()


@pytest.mark.parametrize("program", [STOLT, "sfrobustradon vel=1300,1400,1700"])
def test_the_model_has_true_axes_and_gives_the_fit_back(shell, shots, program):
    fit, _ = shell.result(f"{program} misfit=l2 model=m.rsf < shots.rsf")
    model, header = shell.read("m.rsf")
    time, apex, velocity, node = header.axes
    assert (time, node, apex.label, apex.unit) == (TIME, NODE, "Apex", "m")
    assert apex.o < X[0]
    if program == STOLT:
        assert velocity == Axis(3, 1300, 200, "Velocity", "m/s")
    for one, true_apex in zip(model, (47, -63), strict=True):
        panel, place, sample = np.unravel_index(np.abs(one[..., :50]).argmax(), (3, apex.n, 50))
        assert (panel, apex.o + place * apex.d, sample) == (0, true_apex, 30)
    back, header = shell.result(f"{program.split()[0]} adj=n < m.rsf")
    assert header.axes[:3] == (TIME, SHOT, NODE)
    assert decibels(fit, back.squeeze()) > 80


@pytest.mark.parametrize("operator", OPERATORS)
def test_adj_gives_an_exact_pair(shell, shots, operator):
    data = noise(2, 40, NT)
    shell.write("d.rsf", data, TIME, SHOT, NODE)
    shell.run(f"{operator} adj=y out=stdout < d.rsf > m.rsf")
    stack, header = shell.read("m.rsf")
    model = noise(*stack.shape, seed=1)
    text = (shell.folder / "m.rsf").read_bytes()[: -stack.nbytes]
    (shell.folder / "m.rsf").write_bytes(text + model.tobytes())
    forward, header = shell.result(f"{operator} adj=n < m.rsf")
    assert header.axes[:3] == (TIME, SHOT, NODE)
    assert_adjoint(model, forward, data, stack)


def test_a_model_made_by_hand_takes_its_traces_from_parameters_or_its_apexes(shell):
    model = np.zeros((3, NT), np.float32)
    model[2] = events([0.2], NT)
    shell.write("m.rsf", model, TIME, Axis(3, -2e-4, 2e-4))
    data, header = shell.result("sfrobustradon type=linear adj=0 nx=40 ox=-203 dx=10 < m.rsf")
    assert header.axis(2) == Axis(40, -203, 10)
    assert decibels(events([0.2 + 2e-4 * X], NT), data) > 70
    assert "give nx=" in shell.refusal("sfrobustradon type=linear adj=n < m.rsf")
    shell.write("m.rsf", model, TIME, Axis(3, 5, 10))
    assert shell.result("sfstoltashrt vel=1500 adj=n < m.rsf")[1].axis(2) == Axis(3, 5, 10)


def test_a_count_or_a_step_alone_keeps_the_rest(shell, shots):
    def axes(parameters):
        return shell.result(f"sfrobustradon adj=y verb=n {parameters} < shots.rsf")[1].axes

    assert axes("vel=1500 na=40")[1] == Axis(40, -203, 10, "Apex", "m")
    assert axes("vel=1500 na=3 a0=900 da=-5")[1] == Axis(3, 900, -5, "Apex", "m")
    usual, few = axes("type=linear")[1], axes("type=linear np=5")[1]
    assert (few.n, few.o, few.unit) == (5, usual.o, "s/m")
    assert 4 * few.d == pytest.approx((usual.n - 1) * usual.d)


def test_positions_per_trace_and_a_mask(shell):
    x = X + np.random.default_rng(3).uniform(-20, 20, (2, 40))
    truth, live = gather(x), np.int32(np.arange(40) % 3 > 0)
    shell.write("holes.rsf", truth * np.float32(live[:, None]), TIME, Axis(40), NODE)
    shell.write("x.rsf", x[..., None])  # as sfheadermath leaves it
    shell.write("live.rsf", live)
    filled, _ = shell.result(f"{STOLT} offset=x.rsf mask=live.rsf < holes.rsf")
    assert decibels(truth[:, live == 0], filled[:, live == 0]) > 22


def test_the_apexes_of_a_model_cover_every_gather(shell, shots):
    blend(shell)
    shell.write("x.rsf", np.stack([X, X - 2000]))
    clean, _ = shell.result(f"{STOLT} times=t.rsf offset=x.rsf model=m.rsf < record.rsf")
    assert min(map(decibels, shots, clean)) > 28


def test_a_model_of_lines_keeps_its_origin(shell):
    lines = np.float32(events([0.2 + 4e-4 * X], NT))
    shell.write("far.rsf", lines, TIME, Axis(40, 2000 - 203, 10))
    command = "sfrobustradon type=linear misfit=l2 model=m.rsf"
    assert "warning" not in shell.run(f"{command} x0=2000 < far.rsf").stderr
    assert np.abs(shell.read("m.rsf")[0]).max(axis=0).argmax() == 50
    assert decibels(lines, shell.result("sfrobustradon adj=n < m.rsf")[0]) > 30
    driven = "sfrobustradon origin=1990 mod=m.rsf x0=m.rsf niter=3 adj=1"  # as by sfconjgrad
    assert shell.result(f"{driven} < far.rsf")[1].real("radon_x0") == 1990


def test_kilometres_give_what_metres_do(shell, shots):
    shell.write("km.rsf", shots, TIME, Axis(40, -0.203, 0.01, "Shot", "km"), NODE)
    metres, _ = shell.result(f"{STOLT} niter=6 < shots.rsf")
    kilometres, _ = shell.result("sfstoltashrt vel=1.3,1.5,1.7 niter=6 < km.rsf")
    assert decibels(metres, kilometres) > 40


def test_two_vessels_get_a_model_each(shell, shots):
    times = NT * DT * (np.arange(40) + np.random.default_rng(1).uniform(0, 0.6, (2, 40)))
    shell.write("t.rsf", times)
    clean, _ = shell.result(
        f"sfblend times=t.rsf < shots.rsf | {STOLT} times=t.rsf along=2 model=m.rsf"
    )
    assert decibels(shots, clean) > 25
    assert decibels(shots, shell.result("sfstoltashrt adj=n < m.rsf")[0].squeeze()) > 22


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{STOLT} na=900000000", r"120 x 900000000 x 3 samples needs .* TB.*na="),
        ("sfrobustradon nv=100000 v0=1000 dv=1 na=100000 adj=y", r"TB.*nv="),
        ("sfstoltashrt vel=1500,1e15", r"needs .* 1e\+15 \(vel="),
        ("sfrobustradon type=asprt vel=1e300", "vel=1e300 is out of range"),
        (f"{STOLT} da=1e-300", "cannot be a step"),
        (f"{STOLT} tau0=0,200", "give seconds"),
        (f"{STOLT} fmax=0.06", "in Hz"),
        (f"{STOLT} a0=1e12", "a0="),
        (f"{STOLT} mod=absent.rsf", "is for adj="),
        ("sfrobustradon x0=5", "has apexes"),
        ("sfrobustradon type=linear dp=1e-30", "larger step"),
        ("sfstoltashrt vel=1500,0", "out of range"),
        (f"{STOLT} nv=3", "both give velocities"),
        (f"{STOLT} penalty=l2 solver=shrink", "leave solver= out"),
        (f"{STOLT} adj=y nt=100", "nt= does not go with adj= unless times="),
        (f"{STOLT} nt=100", "give times="),
        (f"{STOLT} type=ashrt tau0=0.1", "for type=aashrt"),
        (f"{STOLT} offset=w.rsf", "one per shot"),
        (f"{STOLT} wavelet=x.rsf", "resample the wavelet"),
        (f"{STOLT} wavelet=shots.rsf", "several traces"),
        (f"{STOLT} model=shots.rsf", "is an input"),
        (f"{STOLT} times=t.rsf along=2,3", "only a shot carpet"),
        (f"{STOLT} adj=n", "parameters make a model of"),
        (f"{STOLT} along=2,3,4", "one axis or two"),
        ("sfrobustradon along=2,3", "sfstoltashrt"),
        ("sfrobustradon type=linear na=5", "no apexes"),
        ("sfrobustradon type=hyperbolic np=5", "give vel="),
        ("sfblend times=t.rsf < shots.rsf | sfstoltashrt #", "give times="),
        (f"{STOLT} adj=y < shots.rsf | sfrobustradon adj=n #", "model of sfstoltashrt"),
        (f"{STOLT} adj=y offset=x.rsf < shots.rsf | sfstoltashrt adj=n #", "same files"),
    ],
)
def test_bad_input_gets_one_line(shell, shots, command, message):
    done = shell.attempt(f"exec > out.rsf; {command} < shots.rsf")
    *warnings, line = done.stderr.splitlines()
    assert done.returncode == 1
    assert re.search(message, line)
    assert all("warning" in one for one in warnings)
    assert (shell.folder / "out.rsf").read_bytes() == b""
    np.testing.assert_array_equal(shell.read("shots.rsf")[0], shots)


@pytest.mark.parametrize("operator", OPERATORS)
def test_sfdottest_drives_the_operator(madagascar, shots, operator):
    madagascar.run(f"{operator} adj=y < shots.rsf > m.rsf")
    report = madagascar.run(f"sfdottest {operator} mod=m.rsf dat=shots.rsf").stderr
    left, right = map(float, re.findall(r"=(\S+)", report))
    assert left == pytest.approx(right, rel=2e-3)


def test_sfconjgrad_fits_the_data_with_the_transform_of_a_model(madagascar, shots):
    madagascar.run(f"{STOLT} niter=1 model=m.rsf < shots.rsf > /dev/null")
    madagascar.run("sfput < shots.rsf > data.rsf")  # sfconjgrad hangs on a packed file
    madagascar.run("sfconjgrad sfstoltashrt mod=m.rsf niter=4 < data.rsf > fit.rsf")
    fit, _ = madagascar.result("sfstoltashrt adj=n < fit.rsf")
    assert decibels(shots, fit.squeeze()) > 15


@pytest.mark.parametrize("window", ["n3=1 f3=1", "n2=1 f2=2", "n4=1"])
def test_a_squeezed_model_is_refused(madagascar, shots, window):
    madagascar.run(f"{STOLT} na=5 tau0=0,0.1 adj=y < shots.rsf > m.rsf")
    madagascar.run(f"sfwindow {window} < m.rsf > w.rsf")
    assert "squeeze=n" in madagascar.refusal("sfstoltashrt adj=n < w.rsf")
    madagascar.run(f"sfwindow {window} squeeze=n < m.rsf | sfstoltashrt adj=n > d.rsf")


def test_a_windowed_model_keeps_its_uneven_velocities(madagascar, shots):
    madagascar.run("sfrobustradon vel=1300,1400,1700 na=5 adj=y < shots.rsf > m.rsf")
    last, _ = madagascar.result("sfwindow f3=2 squeeze=n < m.rsf | sfrobustradon adj=n")
    alone = "sfrobustradon vel=1700 na=5 adj=y < shots.rsf | sfrobustradon adj=n"
    assert decibels(madagascar.result(alone)[0], last) > 100


@pytest.mark.parametrize("program", [STOLT, "sfrobustradon vel=1300,1500,1700"])
def test_windows_hold_a_slow_wave_and_leave_the_model_to_the_hyperbolas(shell, shots, program):
    truth = shots[0] + np.float32(
        events([0.03 + (X - X[0]) / 1000], NT) * np.linspace(3, 1, 40)[:, None]
    )
    shell.write("shots.rsf", truth, TIME, SHOT)
    blend(shell)
    plain, _ = shell.result(f"{program} times=t.rsf windowed=n < record.rsf")
    clean, _ = shell.result(f"{program} times=t.rsf < record.rsf")
    assert decibels(truth, clean) > decibels(truth, plain) + 6
    np.testing.assert_array_equal(
        clean, shell.result(f"{program} times=t.rsf model=m.rsf < record.rsf")[0]
    )
    assert shell.read("m.rsf")[0].shape[0] == 3


@pytest.mark.parametrize("program", ["sfstoltashrt", "sfrobustradon"])
def test_pairs_are_those_panels_of_the_whole_product(shell, shots, program):
    shell.run(f"{program} adj=y vel=1300,1700 tau0=0,0.1 na=50 < shots.rsf > all.rsf")
    paired = "vel=1300,1700,1300 tau0=0,0,0.1 pairs=y na=50"
    shell.run(f"{program} adj=y {paired} < shots.rsf > pairs.rsf")
    (whole, _), (pairs, header) = shell.read("all.rsf"), shell.read("pairs.rsf")
    assert decibels(whole[:, [0, 0, 1], [0, 1, 0]], pairs) > 40
    assert header.integer("radon_version") == 3
    back, _ = shell.result(f"{program} adj=n < pairs.rsf")
    assert_adjoint(pairs, back, shots, pairs)


@pytest.mark.parametrize(("keys", "least"), [("solver=fista mu=0.002", 25), ("solver=ibrahim", 15)])
def test_the_printed_solvers_invert_through_the_blending(shell, shots, keys, least):
    blend(shell)
    assert decibels(shots, shell.result(f"{STOLT} times=t.rsf {keys} < record.rsf")[0]) > least


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("pairs=y tau0=0,0.1", "as many numbers"),
        ("mu=0.1", "is for solver=fista"),
        ("solver=fista bm=1", "is for solver=ibrahim"),
        ("solver=fista misfit=l1", "has an l2 misfit"),
        ("windowed=y solver=irls", "the default misfit="),
        ("windowed=y niter=20", "the hyperbolas alone"),
        ("solver=ibrahim penalty=l2 bm=1", "is for penalty=l1"),
    ],
)
def test_keys_of_another_algorithm_are_refused(shell, shots, keys, message):
    assert message in shell.refusal(f"{STOLT} {keys} < shots.rsf")


def test_windows_denoise_a_wave_that_is_too_slow_for_the_hyperbolas(shell, shots):
    truth = np.float32(events([0.03 + (X - X[0]) / 1000], NT))
    shell.write("shots.rsf", truth, TIME, SHOT)
    blend(shell)
    plain, mixed = (
        decibels(truth, shell.result(f"sfstoltashrt vel=3000 windowed={flag} < combed.rsf")[0])
        for flag in "ny"
    )
    assert mixed > plain + 5


@pytest.mark.parametrize("program", ["sfstoltashrt", "sfrobustradon"])
def test_only_rough_flat_events_do_without_hyperbolas(shell, shots, program):
    smooth = np.float32(events([t + 0 * X for t in (0.1, 0.2, 0.33)], NT))
    rough = smooth + np.float32(0.15 * smooth.std()) * noise(40, NT)
    shell.write("t.rsf", NT * DT / 2 * (np.arange(40) + np.random.default_rng(1).uniform(0, 1, 40)))
    command = f"{program} times=t.rsf < record.rsf"
    for truth, least in (smooth, 35), (rough, 15):
        shell.write("shots.rsf", truth, TIME, SHOT)
        blend(shell)
        said = shell.run(f"{command} > a.rsf").stderr
        assert ("events are flat" in said) == (truth is rough) == ("chose vel=" not in said)
        assert decibels(truth, shell.read("a.rsf")[0]) > least
    assert "events are flat" not in shell.run(f"{command} vel=3000,9000 > b.rsf").stderr
    shell.run(f"{command} model=m.rsf > b.rsf")
    np.testing.assert_array_equal(shell.read("a.rsf")[0], shell.read("b.rsf")[0])
