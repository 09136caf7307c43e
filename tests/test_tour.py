"""Every program with each of its choices, and every Python function, once on a small survey.

`.ci/run` repeats this file on the newest Python and on the oldest libraries, so it imports nothing
that a user would not have. The cases come from the declarations: a new choice joins by itself.
"""

import inspect
import re
import shutil
from collections import Counter

import numpy as np
import pytest

import rsfdeblend
from numerics import assert_adjoint, decibels, noise
from priors.classical import local_dct
from rsfdeblend import catalog
from rsfdeblend.rsf import Axis
from rsfdeblend.tape.fields import KEYS
from rsfdeblend.transforms.operators import Scaling
from shell import PYTHON, Shell

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]

NT, DT, SHOTS, RECEIVERS = 96, 0.008, 24, 16
GAIN = 10  # dB over combed traces; a run that separates nothing gains none
SEPARATED = 20  # dB, for the default method
PLAIN = "times=t.rsf threads=1 verb=n"


def is_general(key):
    """Whether the runner serves this choice, in the same way for many programs."""
    return key not in ("method", "misfit", "penalty", "solver", "type") and OFFERS[key] > 2


CHOICES = {
    name: {one.key: one.choices for one in catalog.load(name).parameters if one.choices}
    for name in catalog.program_names()
}
OFFERS = Counter(key for keys in CHOICES.values() for key in keys)


def cases(*programs):
    """(program, "key=choice") for all but the general choices."""
    return [
        (name, f"{key}={choice}")
        for name in programs
        for key, choices in CHOICES[name].items()
        for choice in choices
        if not is_general(key)
    ]


@pytest.fixture(scope="module")
def survey_folder(tmp_path_factory):
    """A receiver gather and a line: each unblended, as a recording, and combed."""
    shell = Shell(tmp_path_factory.mktemp("survey"), is_cold=True)
    sizes = f"kind=line nt={NT} dt={DT} freq=15 nx={SHOTS} t0=0.25,0.5 out=stdout"
    shell.run(
        f"""set -e
        sfblendsynth {sizes} nr=1 > gather.rsf
        sfblendsynth {sizes} nr={RECEIVERS} > line.rsf
        sfshottimes out=stdout < gather.rsf > t.rsf
        for name in gather line; do
            sfblend times=t.rsf out=stdout < $name.rsf > $name-record.rsf
            sfpseudodeblend times=t.rsf out=stdout < $name-record.rsf > $name-combed.rsf
        done"""
    )
    shell.write("v.rsf", np.full(2, 2000.0), Axis(2, 0, 25))
    return shell.folder


@pytest.fixture
def shell(shell, survey_folder):
    """Python hides a library's warnings about its future, unless it is asked for them."""
    shutil.copytree(survey_folder, shell.folder, dirs_exist_ok=True)
    shell.env["PYTHONWARNINGS"] = "default::DeprecationWarning,default::PendingDeprecationWarning"
    return shell


def gain(shell, name, result):
    truth, combed = shell.read(f"{name}.rsf")[0], shell.read(f"{name}-combed.rsf")[0]
    return decibels(truth, result) - decibels(truth, combed)


# What a program or one of its settings needs besides. Those with along= are given the line.
SEPARATING = {
    "sfdeblend": "",
    "sfdeblendlsm": "along=2,3 velocity=v.rsf niter=10",
    "sfdeblendrank": "",
    "sffocaldeblend": "niter=30",
    "sfhybridfc": "niter=30",
    "sfrobustradon": "niter=30",
    "sfstoltashrt": "niter=30",
}
NEEDS = {
    "method=nmomedian": "vel=2000",
    "method=eigen": "along=2,3",
    "method=hss": "along=2,3",
    "side=both": "along=2,3",
    "side=source": "along=2,3",
    "sfdeblendlsm solver=gradient": "niter=40",
    "growth=hyperbolic": "tfocus=1",
    "growth=linear": "tfocus=1",
    "solver=irls": "niter=5",
    "solver=gradient": "rank=3,6 niter=60",
    "penalty=l2": "niter=5",
}


def test_every_program_is_on_the_tour():
    others = {"sfblend", "sfblendsynth", "sfdeblendqc", "sfpseudodeblend", "sfshottimes"}
    others.add("sfshotcheck")
    assert set(catalog.program_names()) == others | set(SEPARATING)
    assert cases("sfblend", "sfpseudodeblend", "sfshotcheck") == []
    general = {key for key in OFFERS if is_general(key)}
    assert general == {"dateorder", "dead", "decimal", "epoch", "funit", "spread", "tunit"}


@pytest.mark.parametrize(
    ("program", "setting"), [*cases(*SEPARATING), ("sffocaldeblend", "sigma=0.01")]
)
def test_each_choice_separates(shell, program, setting):
    needs = NEEDS.get(f"{program} {setting}", NEEDS.get(setting, ""))
    words = f"{SEPARATING[program]} {needs} {setting}"
    name = "line" if "along=" in words else "gather"
    if program == "sfdeblendrank" and "solver=spg" in setting:  # sources must fire in rounds
        shell.run(
            "sfblendsynth kind=line nt=96 dt=0.008 freq=10 nx=24 nr=24 nz=2 oz=8 dz=4 > two.rsf"
        )
        shell.run("sfshottimes sources=2 interval=3 dither=1 out=stdout < two.rsf > t.rsf")
        shell.run("sfblend times=t.rsf out=stdout < two.rsf > two-record.rsf")
        shell.run("sfpseudodeblend times=t.rsf out=stdout < two-record.rsf > two-combed.rsf")
        needs = "levels=0 rank=3 niter=100" if setting == "solver=spglr" else "niter=30"
        name, words = "two", f"method=hss along=2,4 {needs} {setting}"
    if setting == "side=source":  # shot gathers cannot be separated, only interpolated
        shell.write("m.rsf", np.int32(np.indices((RECEIVERS, SHOTS)).sum(axis=0) % 7 != 3))
        filled, _ = shell.result(f"{program} threads=1 verb=n mask=m.rsf {words} < line.rsf")
        assert decibels(shell.read("line.rsf")[0], filled) > 15  # the holes leave 8.5
        return
    clean, _ = shell.result(f"{program} {PLAIN} {words} < {name}-record.rsf")
    assert gain(shell, name, clean) > GAIN


@pytest.mark.parametrize("choice", CHOICES["sfdeblend"]["dead"])
def test_each_reading_of_a_dead_trace(shell, choice):
    combed, header = shell.read("gather-combed.rsf")
    shell.write("holed.rsf", combed * (np.arange(SHOTS) != 9)[:, None], *header.axes)
    done = shell.run(f"sfdeblend {PLAIN} dead={choice} < holed.rsf > clean.rsf")
    assert all(line.startswith("sfdeblend: ") for line in done.stderr.splitlines())
    assert gain(shell, "gather", shell.read("clean.rsf")[0]) > GAIN


@pytest.mark.parametrize("choice", CHOICES["sfdeblend"]["spread"])
def test_each_kind_of_spread(shell, choice):
    words = f"method=hss along=2,3 spread={choice}"
    clean, _ = shell.result(f"sfdeblendrank {PLAIN} {words} < line-record.rsf")
    assert gain(shell, "line", clean) > GAIN


@pytest.mark.parametrize("kind", CHOICES["sfblendsynth"]["kind"])
def test_each_kind_of_survey_is_that_of_the_python_function(shell, kind):
    if kind == "noise":
        shots = shell.result("sfblendsynth kind=noise swell=1 < line-record.rsf")[0].squeeze()
        expected = rsfdeblend.add_noise(shell.folder / "line-record.rsf", swell=1)
    else:
        shots, _ = shell.result(f"sfblendsynth kind={kind} nx=6 ny=1 nr=1")
        expected = rsfdeblend.make_survey(kind, nx=6, ny=1, nr=1).traces()
    assert shots.any()
    np.testing.assert_array_equal(shots, expected)


@pytest.mark.parametrize(("program", "setting"), cases("sfshottimes"))
def test_each_schedule_is_twice_as_fast_as_unblended(shell, program, setting):
    words = "anneal=y niter=2 along=2" if setting.startswith("method=") else ""
    source = "gather"
    if setting == "method=eigen":
        shell.run(f"sfblendsynth kind=vsp nt={NT} dt={DT} nx=8 ny=8 > carpet.rsf")
        words, source = "anneal=y niter=2 carpet=y", "carpet"
    times, header = shell.result(f"{program} {setting} {words} < {source}.rsf")
    times = times / {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[header.string("unit")]
    assert np.ptp(times) == pytest.approx(times.size * NT * DT / 2, rel=0.3)


SECONDS = np.array([1.5, 2.25, 4.0])
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
GPS_ZERO = 315_964_800  # 1980-01-06, in seconds since 1970
LOGS = {
    **{f"tunit={unit}": (SECONDS * count, SECONDS) for unit, count in PER_SECOND.items()},
    "decimal=point": (SECONDS, SECONDS),
    "decimal=comma": ([str(one).replace(".", ",") for one in SECONDS], SECONDS),
    "epoch=gps": (1.3e9 + SECONDS, GPS_ZERO + 1.3e9 + SECONDS),
    "epoch=gps-utc": (1.3e9 + SECONDS, GPS_ZERO + 1.3e9 + SECONDS - 18),
}


@pytest.mark.parametrize(
    "setting",
    [f"{key}={one}" for key in ("tunit", "decimal", "epoch") for one in CHOICES["sfblend"][key]],
)
def test_each_reading_of_a_shot_log(shell, setting):
    if setting == "tunit=samples":
        assert "needs the data's d1" in shell.refusal(f"sfshottimes times=log.csv {setting}")
        return
    cells, expected = LOGS[setting]
    rows = (f"{shot};{cell}\n" for shot, cell in enumerate(cells, 1))
    (shell.folder / "log.csv").write_text("shot;time\n" + "".join(rows))
    times, _ = shell.result(f"sfshottimes times=log.csv {setting}")
    np.testing.assert_allclose(times, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("unit", CHOICES["sfshottimes"]["funit"])
def test_each_unit_of_a_fraction_in_the_headers(shell, unit):
    table = np.zeros((len(SECONDS), len(KEYS)), np.int32)
    columns = {"fldr": [1, 2, 3], "hour": 1, "sec": SECONDS // 1}
    for key, values in (columns | {"unass1": SECONDS % 1 * PER_SECOND[unit]}).items():
        table[:, KEYS.index(key)] = values
    shell.write("h.rsf", table)
    times, _ = shell.result(f"sfshottimes tfile=h.rsf fraction=unass1 funit={unit}")
    np.testing.assert_allclose(times, 3600 + SECONDS, rtol=0, atol=1e-6)


def test_a_test_line_tries_each_method(shell):
    methods, on_lines = CHOICES["sfdeblendqc"]["methods"], {"eigen", "hss"}
    for name, chosen in ("gather", set(methods) - on_lines), ("line", on_lines):
        keys = f"methods={':'.join(sorted(chosen))}" + " along=2,3" * (name == "line")
        done = shell.run(f"sfdeblendqc times=t.rsf threads=1 {keys} < {name}.rsf")
        (_, before), *tried = (row.split()[:2] for row in done.stdout.decode().splitlines()[1:])
        assert {method for method, db in tried if float(db) > float(before) + 3} == chosen


@pytest.mark.parametrize(
    ("program", "setting"), [case for case in cases("sfdeblendqc") if "methods=" not in case[1]]
)
def test_each_report_has_the_quality_and_a_picture(shell, program, setting):
    judged = "true=gather.rsf blended=gather-record.rsf times=t.rsf"
    done = shell.run(
        f"sfdeblend {PLAIN} < gather-record.rsf > clean.rsf && "
        f"{program} {setting} {judged} plot=qc.png < clean.rsf"
    )
    assert done.stderr == ""
    expected = decibels(shell.read("gather.rsf")[0], shell.read("clean.rsf")[0])
    figures = [float(figure) for figure in re.findall(rb"\d+\.\d+", done.stdout)]
    assert expected > SEPARATED
    assert pytest.approx(expected, abs=0.06) in figures
    assert (shell.folder / "qc.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("program", SEPARATING)
def test_each_program_takes_a_reference(shell, program):
    name = "line" if "along=" in SEPARATING[program] else "gather"
    words = f"{PLAIN} {SEPARATING[program]} reference={name}.rsf"
    result, _ = shell.result(f"{program} {words} < {name}-record.rsf")
    assert decibels(shell.read(f"{name}.rsf")[0], result) > 2 * SEPARATED


def test_two_surveys_are_separated_jointly_and_compared(shell):
    done = shell.run(
        f"""set -e
        sfshottimes seed=7 < gather.rsf > t2.rsf
        sfblend times=t2.rsf < gather.rsf | sfpseudodeblend times=t2.rsf > second.rsf
        sfdeblend {PLAIN} lapse=y data2=second.rsf times2=t2.rsf out2=b.rsf \\
            < gather-combed.rsf > a.rsf
        sfdeblendqc base=a.rsf < b.rsf"""
    )
    nrms = rsfdeblend.nrms(shell.read("a.rsf")[0], shell.read("b.rsf")[0])
    assert nrms < 3
    assert f"{nrms:.2f}" in done.stdout.decode()


def test_a_log_is_corrected_by_the_program_and_by_the_function(shell, monkeypatch):
    monkeypatch.chdir(shell.folder)
    times = shell.read("t.rsf")[0]
    shell.write("late.rsf", times + 18)
    right, _ = shell.result("sfshotcheck times=late.rsf nreceivers=2 verb=n < line-record.rsf")
    np.testing.assert_allclose(right, times, rtol=0, atol=1e-9)
    found = rsfdeblend.shotcheck("line-record.rsf", "late.rsf", nreceivers=2)
    np.testing.assert_array_equal(found, right)


def test_a_vessel_is_planned_and_its_designs_are_tried(shell):
    vessel = "n1=48 guns=2 speed=16 dx=6.25 dither=0.2 recharge=0.6"
    times, _ = shell.result(f"sfshottimes {vessel} olog=plan.csv")
    plan = rsfdeblend.sail_plan(48, 6.25, 16, guns=2, dither=0.2, gap=0.6)
    np.testing.assert_array_equal(times, plan.times)
    assert (shell.folder / "plan.csv").read_text() == plan.log()
    gather, picture = shell.folder / "gather.rsf", shell.folder / "designs.png"
    (row,) = rsfdeblend.design_sweep(gather, 16, guns=2, dithers=0.2, plot=picture)
    assert row["target_db"] > SEPARATED
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_flow(shell):
    (shell.folder / "SConstruct").write_text(
        "from rsfdeblend.proj import *\n"
        "Blend('combed', 'gather', 'times', 'ratio=2')\n"
        "Deblend('clean', 'combed', 'times', 'deblend')\n"
        "CompareMethods('trial', 'gather', 'combed', 'times', {'fast': 'deblend effort=fast'})\n"
        "Result('clean', 'grey')\n"
        "End()\n"
    )
    assert shell.run("scons -Q -j2").stderr == ""
    assert decibels(shell.read("gather.rsf")[0], shell.read("clean.rsf")[0]) > SEPARATED
    for name in "clean", "trial":
        assert (shell.folder / f"Fig/{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def many(shell):
    """many.rsf: enough gathers for forked workers. Gives their truth."""
    (combed, header), truth = shell.read("gather-combed.rsf"), shell.read("gather.rsf")[0]
    gains = np.arange(1, 71, dtype=np.float32)[:, None, None]
    shell.write("many.rsf", gains * combed, *header.axes)
    return gains * truth


@pytest.mark.parametrize("executor", ["threads=2", "workers=2", "threads=2 checkpoint=ck"])
def test_many_gathers(shell, many, executor):
    clean, _ = shell.result(f"sfdeblend {PLAIN} {executor} noise=n.rsf < many.rsf")
    assert decibels(many, clean) > SEPARATED
    assert decibels(shell.read("many.rsf")[0], clean + shell.read("n.rsf")[0]) > 100


def test_a_checkpoint_resumes(shell):
    command = "sfdeblend times=t.rsf threads=2 checkpoint=ck < line-record.rsf"
    first, _ = shell.result(command)
    said = shell.run(f"{command} > again.rsf").stderr
    assert re.fullmatch(f"sfdeblend: resuming.* {RECEIVERS} gathers\n", said)
    assert gain(shell, "line", first) > GAIN
    np.testing.assert_array_equal(shell.read("again.rsf")[0], first)


def test_a_function_forks_its_workers_without_a_warning(shell, many):
    """In a process of its own, since the test runner has threads."""
    script = "import rsfdeblend as r; r.fourier('many.rsf', 't.rsf', threads=2).write('o.rsf')"
    assert shell.run(f'{PYTHON} -c "{script}"').stderr == ""
    assert decibels(many, shell.read("o.rsf")[0]) > SEPARATED


FEW = {"niter": 30}
METHODS = {
    "eigen": {"along": (2, 3)},
    "focal": FEW,
    "fourier": {},
    "fxdecon": {},
    "hss": {"along": (2, 3)},
    "hybrid": FEW,
    "lsm": {"along": (2, 3), "velocity": "v.rsf", "niter": 10},
    "nmomedian": {"vel": 2000},
    "pnp": {"denoiser": local_dct},
    "radon": FEW,
    "rpca": {},
    "ssa": {},
    "stolt": FEW,
}
X = 12.5 * np.arange(SHOTS)
VELOCITY = rsfdeblend.Dataset(np.full((15, 20), 2000.0), spacing=(20, 15))
OPERATORS = {
    "blending_operator": lambda make: make("t.rsf", NT, DT),
    "curvelet_operator": lambda make: make((SHOTS, NT)),
    "focal_operator": lambda make: make(X, NT, DT, vel=2000, t0=0.3),
    "linear_operator": lambda make: make(Scaling((SHOTS, NT), noise(SHOTS, NT))),
    "migration_operator": lambda make: make(VELOCITY, X[::4], X[::2], NT, DT, freq=15),
    "radon_operator": lambda make: make("hyperbolic", X, NT, DT, vel=2000),
    "wavelet_operator": lambda make: make(noise(9), (SHOTS, NT)),
}


def test_every_function_is_on_the_tour():
    others = {
        "add_noise",
        "assess",
        "blend",
        "firing_times",
        "make_survey",
        "nrms",
        "pseudodeblend",
        "quality_db",
    }
    others |= {"plot_curves", "plot_errors", "plot_qc", "qc_panels"}  # in api/test_plotting.py
    others |= {"design_sweep", "sail_plan"}
    others |= {"survey_qc"}  # in programs/test_overview.py
    functions = {one for one in rsfdeblend.__all__ if not inspect.isclass(getattr(rsfdeblend, one))}
    assert functions == {*METHODS, *OPERATORS, *others, "read", "shotcheck"}


@pytest.mark.parametrize("method", METHODS)
def test_each_function_separates(shell, monkeypatch, method):
    monkeypatch.chdir(shell.folder)
    name = "line" if "along" in METHODS[method] else "gather"
    clean = getattr(rsfdeblend, method)(f"{name}-record.rsf", "t.rsf", **METHODS[method])
    assert gain(shell, name, clean) > GAIN


@pytest.mark.parametrize("name", OPERATORS)
def test_each_operator_has_its_adjoint(shell, monkeypatch, name):
    monkeypatch.chdir(shell.folder)
    operator = OPERATORS[name](getattr(rsfdeblend, name))
    x, y = noise(operator.shape[1]), noise(operator.shape[0], seed=1)
    assert_adjoint(x, operator @ x, y, operator.H @ y)


def test_blending_and_judging_in_python(shell):
    shots = rsfdeblend.read(shell.folder / "gather.rsf")
    times = rsfdeblend.firing_times(SHOTS, interval=NT * DT / 2)
    combed = rsfdeblend.pseudodeblend(rsfdeblend.blend(shots, times), times)
    clean = rsfdeblend.fourier(combed, times)
    quality = rsfdeblend.quality_db(shots, clean)
    assert quality == pytest.approx(decibels(shots, clean))
    assert quality > SEPARATED > GAIN > rsfdeblend.quality_db(shots, combed)
    assert rsfdeblend.assess(clean, truth=shots).tally.figures()["db"] == pytest.approx(
        quality, abs=0.01
    )
