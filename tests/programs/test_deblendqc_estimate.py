"""sfdeblendqc without the truth: the sample, the windows, the limit, and the test line."""

import json

import numpy as np
import pytest

import rsfdeblend
from field import delivery
from numerics import DT, decibels
from rsfdeblend.apps.qc.sample import sample_of
from rsfdeblend.rsf import Axis
from rsfdeblend.tape.writer import TapeWriter

TIME = Axis(200, 0, DT)
QC = "sfdeblendqc blended=combed.rsf times=t.rsf"


def report(shell, command):
    return json.loads(shell.run(f"{command} format=json").stdout)


@pytest.fixture(scope="module")
def survey():
    """Six gathers: the truth, the times, the combed traces and their separation."""
    truth = rsfdeblend.make_survey("hyperbolic", nt=TIME.n, nx=32, nr=6, noise=0.005).traces()
    times = rsfdeblend.firing_times(32, interval=0.4)
    combed = rsfdeblend.Acquisition(times, TIME.n, DT).data_of(truth)
    return truth, times, combed, np.asarray(rsfdeblend.fourier(combed, times, DT, threads=1))


@pytest.fixture
def files(shell, survey):
    """In spoilt.rsf, gather 5 has 0.7 of its amplitude after the middle of its traces."""
    truth, times, combed, clean = survey
    spoilt = clean.copy()
    spoilt[4, :, 100:] *= 0.7
    for name, data in {"true": truth, "combed": combed, "clean": clean, "spoilt": spoilt}.items():
        shell.write(f"{name}.rsf", data, TIME)
    shell.write("t.rsf", times)
    return spoilt


def test_a_sample_gives_the_figure_and_python_agrees(shell, survey, files):
    truth, times, combed, clean = survey
    found = report(shell, f"{QC} threads=2 < clean.rsf")
    figures = {k: one["estimated_db"] for k, one in enumerate(found["gathers"])}
    sampled = [k for k, figure in figures.items() if figure is not None]
    assert (found["verdict"]["grade"], found["verdict"]["sampled"], len(sampled)) == ("good", 4, 4)
    assert found["overall"]["estimated_db"] == pytest.approx(decibels(truth, clean), abs=3)
    k, given = sampled[-1], rsfdeblend.Acquisition(times, TIME.n, DT)
    own = rsfdeblend.assess(clean[k], DT, blended=combed[k], acquisition=given)
    assert own.tally.figures()["estimated_db"] == pytest.approx(figures[k], abs=0.01)
    none = report(shell, f"{QC} sample=0 < clean.rsf")
    assert none["overall"]["estimated_db"] is None
    assert "verdict" not in none


def test_the_sample_is_spread_over_the_survey_and_its_components():
    chosen = np.array(sorted(sample_of(9600, None)))
    assert (chosen // 32).tolist() == list(range(300))
    assert np.bincount(chosen % 4).min() > 50


@pytest.mark.parametrize("fault", ["dead", "combed", "scaled", "shifted"])
def test_a_bad_gather_outside_the_sample_is_named(shell, survey, files, fault):
    _, _, combed, clean = survey
    k, result = min(set(range(6)) - set(sample_of(6, None))), clean.copy()
    faults = {"dead": 0, "combed": combed[k], "scaled": 0.9 * clean[k]}
    result[k] = faults.get(fault, np.roll(clean[k], 1, axis=-1))
    shell.write("result.rsf", result, TIME)
    verdict = report(shell, f"{QC} < result.rsf")["verdict"]
    assert verdict["grade"] == "doubtful"
    assert f"far worse in gather {k + 1}; give sample=all" in verdict["text"]


def test_silence_meets_no_limit(shell, files):
    shell.write("zeros.rsf", 0 * files, TIME)
    done = shell.attempt("sfdeblendqc blended=zeros.rsf times=t.rsf least=20 < zeros.rsf")
    assert done.returncode == 1
    assert "the data are silent" in done.stderr


def test_a_limit_and_the_page_do_not_rely_on_an_unsure_figure(shell, survey, files):
    truth, times, *_ = survey
    swamped = np.float32(truth[:1] / (abs(np.arange(32) - 12)[:, None] + 0.3))
    combed = rsfdeblend.Acquisition(times, TIME.n, DT).data_of(swamped)
    shell.write("combed.rsf", combed, TIME)
    shell.write("clean.rsf", np.asarray(rsfdeblend.fourier(combed, times, DT, threads=1)), TIME)
    limit = report(shell, f"{QC} < clean.rsf")["overall"]["estimated_db"] - 5
    done = shell.attempt(f"{QC} least={limit} html=qc.html < clean.rsf")
    assert done.returncode == 1
    assert "No firm figure" in (shell.folder / "qc.html").read_text()


def test_windows_need_no_truth(shell, survey, files):
    found = report(shell, f"{QC} sample=all windows=2 tmin=0.4 < spoilt.rsf")
    early, late = found["windows"]
    assert late == pytest.approx(found["window"])
    assert (early["tmin"], early["tmax"], late["tmax"]) == (0, 0.396, 0.796)
    assert early["estimated_db"] > late["estimated_db"] + 5
    expected = decibels(survey[0][4, :, 100:], files[4, :, 100:])
    assert found["gathers"][4]["window_estimated_db"] == pytest.approx(expected, abs=1)


def test_a_limit_looks_at_every_gather_and_fails_after_the_whole_report(shell, files):
    done = shell.attempt(f"{QC} least=20 plot=qc.png < spoilt.rsf")
    heading, *rows = done.stdout.decode().splitlines()
    assert done.returncode == 1
    assert done.stderr.startswith("sfdeblendqc: least=20 is not met by gather 5 (")
    assert heading.split()[-1] == "estimated_db"
    assert all(float(row.split()[-1]) > 10 for row in rows[:7])
    assert rows[-1].startswith("verdict: poor.")
    assert "gather 5" in rows[-1]
    assert (shell.folder / "qc.png").is_file()
    shell.run(f"{QC} least=20 < clean.rsf")
    assert "gather 5" in shell.refusal("sfdeblendqc true=true.rsf least=20 < spoilt.rsf")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("true=true.rsf sample=2", "needs blended= and times="),
        ("blended=combed.rsf least=10", "least= needs true="),
        ("blended=combed.rsf times=t.rsf least=10 sample=0", "least= needs true="),
        ("blended=combed.rsf times=t.rsf sample=-1", "no number of gathers"),
        ("methods=fourier", "give times="),
        ("methods=fourier times=t.rsf true=true.rsf", "does not go with methods="),
    ],
)
def test_bad_input_is_refused(shell, files, arguments, message):
    assert message in shell.refusal(f"sfdeblendqc {arguments} < clean.rsf")


def test_a_test_line_gives_what_the_programs_give(shell, survey, files):
    truth, _, combed, clean = survey
    command = "cat true.rsf | sfdeblendqc times=t.rsf methods=fourier windows=2"
    before, after = report(shell, command)["methods"]
    assert (before["method"], after["method"]) == ("blended", "fourier")
    assert before["db"] == pytest.approx(decibels(truth, combed), abs=0.01)
    halves = [decibels(truth[..., part], clean[..., part]) for part in np.s_[:100, 100:]]
    assert [window["db"] for window in after["windows"]] == pytest.approx(halves, abs=0.01)
    assert "not met by any method" in shell.refusal(f"{command} least=90")


def test_a_method_that_refuses_leaves_the_others_their_rows(shell, files):
    done = shell.attempt("sfdeblendqc times=t.rsf methods=hss:fast < true.rsf")
    _, _, refused, tried = (row.split() for row in done.stdout.decode().splitlines())
    assert refused == ["hss", *"-----"]
    assert float(tried[1]) > 15
    assert done.returncode == 1
    assert "hss refused" in done.stderr


def test_segy_with_true_positions(shell):
    node = delivery("obstacle", nt=200, noise=0.003)
    clean = node.separated(times=(log := node.log(shell.folder)), threads=1)
    for name, data in {"true": node.true, "combed": node.combed, "clean": clean}.items():
        with open(shell.folder / f"{name}.sgy", "wb", buffering=0) as stream:
            axes = Axis(node.nt, 0, node.dt), Axis(len(data))
            tape = TapeWriter(stream, axes, lambda first, n: node.headers[first : first + n], None)
            tape.write(np.asarray(data))
    found = report(shell, f"sfdeblendqc tape=clean.sgy blended=combed.sgy times={log.name}")
    assert found["overall"]["estimated_db"] == pytest.approx(clean.quality, abs=4)
    assert found["verdict"]["grade"] == "good"
    assert "out of line" not in found["verdict"]["text"]
    shell.write("plan.rsf", node.times * 1.1)
    planned = report(shell, "sfdeblendqc tape=true.sgy times=plan.rsf methods=fourier")
    assert planned["methods"][1]["db"] == pytest.approx(clean.quality, abs=4)
