"""Each function against its program, which runs on files of the same samples."""

import gc
import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rsfdeblend
from blended import LINE, NT, spread
from numerics import DT, decibels
from rsfdeblend import Dataset, InputError, rsf
from rsfdeblend.api import separating
from rsfdeblend.rsf import Axis

TIMES, X = LINE.times, 10.0 * np.arange(41)
SHOTS, COMBED = np.float32(LINE.shots), LINE.combed()[0]
SPREAD = spread((20, 20))
ON_LINE = Dataset(SPREAD.combed()[0], spacing=(20, 20, DT))
VELOCITY = Dataset(np.full(2, 1500.0), spacing=[50])

# The program's words, then the function's data and parameters.
CASES = {
    "fourier": ("sfdeblend effort=fast", COMBED, {"effort": "fast"}),
    "fxdecon": ("sfdeblend method=fxdecon", COMBED, {}),
    "nmomedian": (
        "sfdeblend method=nmomedian vel=1500,1.6e3 t0=0.1,0.3 offset=x.rsf",
        COMBED,
        {"vel": [1500, 1600], "t0": np.float32([0.1, 0.3]), "offset": X},
    ),
    "ssa": ("sfdeblendrank rank=1,3", COMBED, {"rank": (1, 3)}),
    "eigen": ("sfdeblendrank method=eigen along=2,3", ON_LINE, {"along": (-2, -3)}),
    "hss": ("sfdeblendrank method=hss along=2,3", ON_LINE, {"along": (2, 3)}),
    "rpca": ("sfdeblendrank method=rpca", COMBED, {}),
    "radon": ("sfrobustradon type=linear offset=x.rsf", COMBED, {"type": "linear", "offset": X}),
    "stolt": ("sfstoltashrt vel=2500 offset=x.rsf", COMBED, {"vel": 2500, "offset": X}),
    "focal": ("sffocaldeblend vel=2500 t0=0.2 sx=x.rsf", COMBED, {"vel": 2500, "t0": 0.2, "sx": X}),
    "hybrid": ("sfhybridfc sx=x.rsf addback=n", COMBED, {"sx": X, "addback": False}),
    "lsm": ("sfdeblendlsm velocity=v.rsf fmax=20", ON_LINE, {"velocity": VELOCITY, "fmax": 20}),
}  # fmt: skip


def program_result(shell, command, source):
    """By the entry point, in a fork: that has the kernels loaded, which spares seconds a case."""

    def child():
        os.chdir(shell.folder)
        os.environ.pop("DATAPATH", None)
        os.dup2(os.open(source, os.O_RDONLY), 0)
        os.dup2(os.open("out.rsf", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
        sys.argv = [*command.split(), "threads=1", "out=stdout", "datapath=./"]
        with open(0) as sys.stdin:
            sys.exit(import_module(f"rsfdeblend.programs.M{sys.argv[0][2:]}").main())

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0
    return shell.read("out.rsf")


def test_every_method_has_a_case_and_a_manual():
    methods = {name for name in dir(rsfdeblend) if name in vars(separating)}
    assert methods - {"Dataset", "InputError", "pnp"} == set(CASES)  # no program takes a function
    for name, (words, *_) in CASES.items():
        manual = getattr(rsfdeblend, name).__doc__
        assert words.split()[0] in manual.splitlines()[0]
        assert "Args:" in manual


@pytest.mark.parametrize("name", CASES)
def test_a_function_gives_the_bits_of_its_program(shell, name):
    words, data, parameters = CASES[name]
    times = SPREAD.times if data is ON_LINE else TIMES
    found = getattr(rsfdeblend, name)(data, times, DT, niter=3, **parameters)
    shell.write("in.rsf", data, Axis(NT, 0, DT), *getattr(data, "axes", ())[1:])
    shell.write("t.rsf", times)
    shell.write("x.rsf", X)
    shell.write("v.rsf", np.full(2, 1500.0), Axis(2, 0, 50))
    expected, header = program_result(shell, f"{words} times=t.rsf niter=3", "in.rsf")
    assert decibels(data, expected) < 30  # it did something
    np.testing.assert_array_equal(found, expected)
    assert found.axes == header.axes


def test_receivers_are_separated_one_by_one_and_dead_traces_rebuilt(shell):
    """Both are the runner's doing, so `methods.fourier` alone would give other numbers."""
    data = np.stack([COMBED, 1000 * COMBED], axis=1)
    data[20, 0] = 0
    before = data.copy()
    found = rsfdeblend.fourier(data, TIMES, DT, shotaxis=-3, threads=2, noise=True)
    shell.write("in.rsf", data, Axis(NT, 0, DT))
    shell.write("t.rsf", TIMES)
    expected, _ = program_result(shell, "sfdeblend times=t.rsf shotaxis=3 noise=n.rsf", "in.rsf")
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(found.outputs["noise"], shell.read("n.rsf")[0])
    np.testing.assert_array_equal(data, before)
    assert decibels(SHOTS[20], found[20, 0]) > 20
    assert "1 dead traces" in found.notes[0]


def test_a_recording_remembers_its_shots_and_a_bare_one_is_told():
    shots = Dataset(SHOTS, spacing=(25, DT), origin=(100, 0), labels=("Shot x", "Time"))
    record = rsfdeblend.blend(shots, TIMES)
    assert decibels(LINE.continuous()[0], record) > 50
    assert decibels(COMBED, rsfdeblend.pseudodeblend(record, list(TIMES))) > 50
    clean = rsfdeblend.fourier(2 * record, TIMES)
    assert clean.axes == shots.axes
    assert rsfdeblend.quality_db(2 * shots, clean) > 30
    bare = rsfdeblend.fourier(2 * np.array(record), TIMES, np.float32(DT), nt=NT, tref=TIMES.min())
    np.testing.assert_array_equal(bare, clean)


def test_a_shot_log_gives_the_times(tmp_path):
    rows = "".join(f"{shot},{time:.6f}\n" for shot, time in enumerate(TIMES))
    (tmp_path / "log.csv").write_text(f"shot,time\n{rows}")
    found = rsfdeblend.blend(SHOTS, tmp_path / "log.csv", DT)
    assert decibels(rsfdeblend.blend(SHOTS, TIMES.round(6), DT), found) > 100


def test_codes_and_masks_are_arrays_too():
    gains, live = np.resize([1, -2], 41), np.array([[True], [False]])
    record = rsfdeblend.blend(SHOTS, TIMES, DT, amp=gains, code=[0.0, 1.0], tref=90)
    expected = rsfdeblend.blend(gains[:, None] * SHOTS, TIMES + DT, DT, tref=90)
    assert decibels(expected, record[: len(expected)]) > 60
    # A column is per receiver, as NumPy has it.
    found = rsfdeblend.fourier([COMBED, COMBED], TIMES, DT, mask=live, niter=3)
    assert found.any(axis=(1, 2)).tolist() == [True, False]


def test_the_shape_of_the_input_is_kept_and_outputs_can_go_to_files(tmp_path):
    found = rsfdeblend.fourier(COMBED[None], TIMES, DT, niter=3, convergence=tmp_path / "c.rsf")
    assert found.shape == (1, *COMBED.shape)
    record = rsfdeblend.blend(found, TIMES)
    assert record.shape == (1, LINE.length)
    assert rsfdeblend.pseudodeblend(record, TIMES).shape == found.shape
    np.testing.assert_array_equal(rsfdeblend.read(tmp_path / "c.rsf"), found.outputs["convergence"])
    assert found.outputs["convergence"].shape == (3,)


def test_a_warning_of_the_program_is_one_of_the_caller(capfd):
    with pytest.warns(UserWarning, match="never overlap") as caught:
        rsfdeblend.fourier(SHOTS, 1000 * TIMES, DT, niter=1, check=False)
    assert caught[0].filename == __file__
    assert capfd.readouterr() == ("", "")


def test_the_process_is_left_as_it_was(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    monkeypatch.delitem(sys.modules, "rsfdeblend.programs", raising=False)  # it sets them all
    monkeypatch.delitem(sys.modules, "rsfdeblend.programs.Mblend", raising=False)
    with threadpool_limits(2, "blas"):
        before = dict(os.environ), gc.get_threshold(), threadpool_info()
        rsfdeblend.blend(SHOTS, TIMES, DT)
        assert (dict(os.environ), gc.get_threshold(), threadpool_info()) == before


def test_calls_that_overlap_leave_the_process_as_it_was():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(2) as pool:
            calls = [pool.submit(rsfdeblend.fourier, COMBED, TIMES, DT, niter=n) for n in (5, 50)]
        assert all(call.result().shape == SHOTS.shape for call in calls)
        assert threadpool_info() == before


def test_times_keep_their_unit_until_they_are_scaled(tmp_path):
    rsf.write(tmp_path / "ms.rsf", 1000 * TIMES, keys={"unit": "ms"})
    in_ms, record = rsfdeblend.read(tmp_path / "ms.rsf"), rsfdeblend.blend(SHOTS, TIMES, DT)
    for times in in_ms, in_ms + 4000, in_ms / 1000:
        assert rsfdeblend.blend(SHOTS, times, DT).shape == record.shape
        assert rsfdeblend.blending_operator(times, SHOTS.shape[-1], DT).dimsd == record.shape[-1:]


def test_a_file_without_axes_is_judged_like_its_array(tmp_path):
    rsf.write(path := tmp_path / "bare.rsf", COMBED)
    with pytest.raises(rsfdeblend.InputError, match="where its traces lie"):
        rsfdeblend.nmomedian(path, TIMES, vel=1800)
    found = rsfdeblend.assess(path, truth=SHOTS)
    assert found.tally.figures()["db"] == pytest.approx(
        rsfdeblend.quality_db(SHOTS, COMBED), abs=1e-3
    )


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("fourier", {"dt": None}, "give dt="),
        ("fourier", {"dt": -1}, "one positive number"),
        ("fourier", {"dt": TIMES}, "one positive number"),
        ("fourier", {"data": Dataset(COMBED, spacing=(1, 0.002))}, "has d1=0.002"),
        ("fourier", {"data": COMBED * np.nan}, "^the input has NaN"),
        ("fourier", {"data": COMBED * 1j}, "complex"),
        ("fourier", {"data": [[1, 2], [3]]}, "different lengths"),
        ("fourier", {"data": np.ma.masked_less(COMBED, 0)}, "masked array"),
        ("fourier", {"data": SimpleNamespace(command="sfspike")}, "m8r filter"),
        ("fourier", {"data": None}, "NoneType"),
        ("fourier", {"data": COMBED[:0]}, "empty"),
        ("fourier", {"data": "nowhere.rsf"}, "cannot read nowhere.rsf"),
        ("fourier", {"times": TIMES[1:]}, "times= holds 40 times"),
        ("fourier", {"times": None}, "times= is missing"),
        ("fourier", {"nitre": 3}, "did you mean niter="),
        ("fourier", {"niter": 0}, "at least 1"),
        ("fourier", {"niter": True}, "no switch"),
        ("fourier", {"fmax": (5, 60)}, "one value"),
        ("fourier", {"effort": "most"}, "choose from"),
        ("fourier", {"along": (0, 1)}, "-2, -3"),
        ("fourier", {"method": "fxdecon"}, "function of its own"),
        ("fourier", {"workers": 2}, "run the program"),
        ("fourier", {"noise": COMBED}, "give True"),
        ("fourier", {"noise": "nowhere/n.rsf"}, "cannot write nowhere/n.rsf"),
        ("fourier", {"mask": np.ones((3, 1))}, "does not fit"),
        ("fourier", {"data": COMBED.ravel(), "nt": NT}, "give tref="),
        ("fourier", {"nt": NT, "tref": 0, "mask": np.ones((41, 1))}, "against a recording"),
        ("fxdecon", {"effort": "best"}, "is for method=fourier"),
        ("nmomedian", {"vel": 1500}, "give offset="),
        ("stolt", {"vel": 1500}, "give offset="),
        ("focal", {"vel": 1500, "t0": 0.2}, "give sx="),
        ("lsm", {"velocity": VELOCITY}, "where its traces lie"),
        ("lsm", {"velocity": np.full(2, 1500.0)}, "no axes"),
    ],
)
def test_bad_input_is_refused_in_one_line(name, changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        getattr(rsfdeblend, name)(**{"data": COMBED, "times": TIMES, "dt": DT} | changes)
    assert "\n" not in str(refusal.value)
