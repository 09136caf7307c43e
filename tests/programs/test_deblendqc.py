import json

import numpy as np
import pytest

import rsfdeblend
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.rsf import Axis

TIME = Axis(100, 0, 0.004)


def report(shell, command):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    done = shell.run(f"{command} format=json")
    assert done.stderr == ""
    return json.loads(done.stdout, parse_constant=refuse)


@pytest.fixture
def shots(shell, small_survey):
    """result.rsf, whose gathers are 0.9, 0.99 and 1 times the truth, and the blended inputs."""
    shots, times = small_survey
    shell.write("result.rsf", shots * np.float32([0.9, 0.99, 1])[:, None, None], TIME)
    blending = Blending(times, TIME.n, TIME.d)
    shell.write(
        "record.rsf", blending.forward(shots), Axis(blending.length, 0, TIME.d), tref=times.min()
    )
    shell.write("combed.rsf", blending.adjoint(blending.forward(shots)), TIME)
    return shots


def test_decibels_per_gather_and_overall(shell, shots):
    found = report(shell, "cat result.rsf | sfdeblendqc true=shots.rsf threads=2")
    assert [float(one["db"]) for one in found["gathers"]] == pytest.approx([20, 40, np.inf], 1e-4)
    assert found["overall"] == {"db": pytest.approx(10 * np.log10(6 / 0.0104), 1e-4)}
    assert sum(band["share"] for band in found["bands"]) == pytest.approx(1)
    lines = shell.run("sfdeblendqc true=shots.rsf < result.rsf").stdout.decode().splitlines()
    assert dict(map(str.split, lines[:5])) == {
        "gather": "db",
        "1": "20.00",
        "2": "40.00",
        "3": "inf",
        "all": "27.61",
    }


def test_a_dry_run_reports_nothing_and_only_a_flow_may_give_out(shell, shots):
    command = "sfdeblendqc true=shots.rsf plot=qc.png < result.rsf"
    done = shell.run(f"{command} dryrun=y --out=qc.txt")
    assert (done.stdout, done.stderr) == (b"", "")
    assert "write > qc.txt" in shell.refusal(f"{command} out=qc.txt")
    assert not list(shell.folder.glob("qc.*"))


def test_bands_and_a_window_find_the_error(shell):
    axis = Axis(100, 1, 0.004)
    low, high = np.cos(2 * np.pi * np.outer([10, 50], 0.004 * np.arange(100)))
    shell.write("true.rsf", low + high, axis)
    shell.write("a.rsf", 0.99 * low + 0.9 * high, axis)
    shell.write("b.rsf", (low + high) * np.repeat([0, 0.9, 0], [25, 26, 49]), axis)
    bands = report(shell, "sfdeblendqc true=true.rsf bands=0,30,999 < a.rsf")["bands"]
    assert [list(band.values()) for band in bands] == [
        pytest.approx([0, 30, 40, 0.5], 1e-4),
        pytest.approx([30, 125, 20, 0.5], 1e-4),
    ]
    window = report(shell, "sfdeblendqc true=true.rsf tmin=1.1 tmax=1.2 < b.rsf")["window"]
    assert window == pytest.approx({"tmin": 1.1, "tmax": 1.2, "db": 20}, 1e-4)


def test_combed_traces_a_recording_and_another_sorting_agree(shell, shots):
    for name in "result", "combed", "shots":
        shell.write(f"by_shot_{name}.rsf", shell.read(f"{name}.rsf")[0].swapaxes(0, 1), TIME)
    first, *others = (
        report(shell, f"sfdeblendqc times=t.rsf {arguments}")["gathers"]
        for arguments in (
            "true=shots.rsf blended=record.rsf nt=100 < result.rsf",
            "true=shots.rsf blended=combed.rsf < result.rsf",
            "true=by_shot_shots.rsf blended=by_shot_combed.rsf shotaxis=3 < by_shot_result.rsf",
        )
    )
    assert [one["misfit"] for one in first] == pytest.approx([0.1, 0.01, 0], abs=1e-3)
    assert list(first[0]) == [
        "gather",
        "db",
        "input_db",
        "misfit",
        "similarity",
        "removed",
        "cautious_db",
        "estimated_db",
    ]
    for other in others:
        assert other[0] == pytest.approx(first[0], abs=1e-3)


def test_undefined_and_infinitely_bad_figures_are_valid_json(shell, shots):
    shell.write("zero.rsf", 0 * shots, TIME)
    found = report(shell, "sfdeblendqc true=zero.rsf blended=result.rsf < result.rsf")["overall"]
    assert found == {"db": "-Infinity", "input_db": "-Infinity", "similarity": None, "removed": 0}


def test_the_picture_shows_the_chosen_traces(shell, shots):
    command = "sfdeblendqc true=shots.rsf blended=combed.rsf < result.rsf"
    shell.run(f"{command} plot=a.svg gather=1; {command} plot=b.svg along=2,3 line=2")
    first, second = ((shell.folder / name).read_text() for name in ("a.svg", "b.svg"))
    assert all(title in first for title in ("Input", "SNR 20.0 dB", "Removed", "Error"))
    assert "<!-- SNR 40.0 dB -->" in second


def test_the_picture_states_its_gain_and_the_figures_of_the_report(shell, shots):
    command = "sfdeblendqc true=shots.rsf blended=combed.rsf times=t.rsf < result.rsf"
    found = report(shell, f"{command} plot=a.svg")["gathers"][1]
    shell.run(f"{command} plot=b.svg gain=7")
    chosen, given = ((shell.folder / name).read_text() for name in ("a.svg", "b.svg"))
    assert "Error \N{MULTIPLICATION SIGN} 50 " in chosen  # it is a 99th of the result
    assert "Error \N{MULTIPLICATION SIGN} 7 " in given
    assert f"misfit {found['misfit']:.3g}, similarity {found['similarity']:.3f}" in chosen


def test_the_picture_has_the_chosen_resolution(shell, shots):
    shell.run("sfdeblendqc true=shots.rsf plot=a.png dpi=50 < result.rsf")
    assert int.from_bytes((shell.folder / "a.png").read_bytes()[16:20]) == 390  # 7.8 inches


def test_the_panels_are_written_without_their_gain(shell, shots):
    shell.run("sfdeblendqc true=shots.rsf blended=combed.rsf panels=p.rsf gather=2,1 < result.rsf")
    panels, header = shell.read("p.rsf")
    result, combed = (shell.read(f"{name}.rsf")[0] for name in ("result", "combed"))
    expected = np.stack([combed, result, combed - result, shots - result], axis=1)
    np.testing.assert_array_equal(panels[:, :4], expected[[1, 0]])
    names = [header.string(f"panel{number}") for number in range(1, 6)]
    assert names == ["Input", "Result", "Removed", "Error", "Similarity"]
    assert header.axis(1).d == TIME.d


@pytest.mark.parametrize(
    ("arguments", "labels", "drawn"),
    [
        ("times=t2.rsf", ("", "Node"), np.s_[1]),
        ("times=t2.rsf along=2", ("", "Node"), np.s_[1]),
        ("times=t2.rsf along=2,4", ("", "Node"), np.s_[1]),
        ("times=t2.rsf line=1", ("", "Node"), np.s_[1, :1]),
        ("", ("Source", "Node"), np.s_[1]),
        ("", ("Node x", "Node y"), np.s_[1, 1:]),
    ],
)
def test_every_source_is_drawn(shell, small_survey, arguments, labels, drawn):
    shots, times = small_survey
    both = np.stack([shots, 3 * shots[::-1] + 1], axis=1)
    shell.write(
        "both.rsf", both, TIME, Axis(24), Axis(2, label=labels[0]), Axis(3, label=labels[1])
    )
    shell.write("t2.rsf", np.array([times, times[::-1] + 0.1]))
    shell.run(f"sfdeblendqc true=both.rsf panels=p.rsf {arguments} < both.rsf")
    np.testing.assert_array_equal(shell.read("p.rsf")[0].reshape(-1, 3, 24, 100)[:, 1], both[drawn])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "nothing to compare"),
        ("true=record.rsf", "compare data of one shape"),
        ("true=late.rsf", "one time axis"),
        ("blended=record.rsf nt=100", "times="),
        ("blended=record.rsf times=t.rsf nt=90", "compare data of one shape"),
        ("blended=combed.rsf tmin=0", "needs true="),
        ("true=shots.rsf tmin=0.3 tmax=0.2", "no sample lies"),
        ("true=shots.rsf bands=30,20", "rising"),
        ("true=shots.rsf bands=0,200,300", "Nyquist"),
        ("true=shots.rsf bands=11,12", "widen"),
        ("true=shots.rsf plot=x.png gather=4", "from 1 to 3"),
        ("true=shots.rsf panels=x.rsf line=1,2", "no line=2"),
        ("true=shots.rsf panels=shots.rsf", "is an input"),
        ("true=shots.rsf plot=x.png dpi=1", "dpi="),
        ("true=shots.rsf plot=x.png gain=0", "gain="),
        ("blended=combed.rsf plot=x.png gain=2", "give true="),
        ("true=shots.rsf plot=x.rsf", "must end in"),
        ("true=shots.rsf plot=link.png", "is an input"),
        ("true=shots.rsf plot=x.png > x.png", "standard output"),
        ("true=shots.rsf plot=nowhere/x.png", "No such file"),
    ],
)
def test_bad_input_is_refused(shell, shots, arguments, message):
    shell.write("late.rsf", shots, Axis(100, 0.004, 0.004))
    (shell.folder / "link.png").symlink_to("shots.rsf")
    assert message in shell.refusal(f"sfdeblendqc threads=1 {arguments} < result.rsf")
    np.testing.assert_array_equal(shell.read("shots.rsf")[0], shots)


@pytest.mark.parametrize(
    "keys", [b'label2="D\xe9port $^" unit2="\xb5m" o2=1e308 d2=1e308', b"o1=1e300 d2=1e-320"]
)
def test_any_header_is_drawn(shell, keys):
    np.arange(64, dtype=np.float32).tofile(shell.folder / "samples")
    header = b"n1=16 d1=0.004 n2=4 data_format=native_float in=samples "
    (shell.folder / "odd.rsf").write_bytes(header + keys)
    assert shell.run("sfdeblendqc true=odd.rsf plot=q.pdf clip=1e39 < odd.rsf").stderr == ""
    assert (shell.folder / "q.pdf").read_bytes().startswith(b"%PDF")


def test_the_misfit_includes_what_combed_traces_disagree_by(small_survey):
    shots, times = small_survey
    blending = Blending(times, TIME.n, TIME.d)
    combed = blending.adjoint(blending.forward(shots[0]))
    wrong = rsfdeblend.Acquisition(times + 0.02 * (np.arange(24) % 2), TIME.n, TIME.d)
    found = rsfdeblend.assess(0 * combed, TIME.d, blended=combed, acquisition=wrong)
    assert found.disagreement.sum() > 0.1
    assert found.tally.figures()["misfit"] ** 2 == pytest.approx(1 + found.disagreement.sum())


@pytest.mark.parametrize("keys", ["true=silent.rsf", "methods=fourier times=t.rsf"])
def test_silence_meets_no_limit(shell, keys):
    shell.write("silent.rsf", np.zeros((24, TIME.n), np.float32), TIME)
    done = shell.attempt(
        f"sfshottimes < silent.rsf > t.rsf; sfdeblendqc least=20 {keys} < silent.rsf"
    )
    assert done.returncode == 1
    assert "the data are silent" in done.stderr


def test_shots_that_disagree_are_named_as_in_their_headers(shell, small_survey):
    from segy import write_segy

    shots, times = small_survey
    blending, order = Blending(times, TIME.n, TIME.d), np.arange(24)
    combed = blending.adjoint(blending.forward(shots[0]))
    combed[11] *= -1
    write_segy(shell.folder / "c.sgy", combed, interval=4000, fldr=order + 1001, sx=25 * order)
    rows = "".join(f"{1001 + shot},{time!r}\n" for shot, time in enumerate(times.tolist()))
    (shell.folder / "log.csv").write_text(f"ffid,time_s\n{rows}")
    warning = shell.run("sfdeblendqc tape=c.sgy blended=c.sgy times=log.csv sample=0").stderr
    named = warning.partition("at shots ")[2].partition(";")[0].split(", ")
    assert all(1009 <= int(number) <= 1015 for number in named)
