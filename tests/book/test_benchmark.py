"""The benchmark at a tiny size. Its timings are never judged here."""

import json
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from benchmark import (
    carpet,
    cluster,
    dither,
    estimate,
    focal,
    growth,
    methods,
    noise,
    positions,
    radon,
    scaling,
    streaming,
    tapes,
)
from benchmark.gathers import field_like, line_gather, tiny
from benchmark.processes import Cost, Workshop
from benchmark.recordings import record
from benchmark.settings import Settings
from benchmark.tables import Bound, Table, ratio
from rsfdeblend import rsf
from rsfdeblend.errors import InputError

ROOT = Path(__file__).parents[2]
TINY = Settings(scale=0.01, repeats=1)


class Hasty(Workshop):
    """Runs everything once, with the kernels at hand: only the timings need more."""

    warm = cold = lambda self, command, source: self.run(command, source)


@pytest.fixture
def workshop(tmp_path):
    return Hasty(tmp_path, repeats=1)


@pytest.fixture
def scons(shell):
    """The command, from the shell's directory, for a copy of the checkout beside it."""
    checkout = shell.folder / "a checkout"
    shutil.copytree(ROOT / "book/deblend/benchmark", checkout / "book/deblend/benchmark")
    shutil.copy(ROOT / "SConstruct", checkout)
    return f"scons -s -C {shlex.quote(str(checkout))} benchmark repeats=1"


def column(table, heading):
    return {next(iter(row.values())): row[heading] for row in table.rows}


@pytest.mark.slow
def test_the_estimate_is_measured_for_good_and_poor_results(workshop):
    (table,) = estimate.measure(TINY, workshop)
    errors = column(table, "Error, rms")
    assert len(errors) == 6
    assert float(errors["Combed, divided by the fold"]) < 1


def test_each_noise_is_measured_with_both_misfits(workshop):
    (table,) = noise.measure(Settings(scale=0.4, repeats=1), workshop)
    plain, robust = column(table, "Default"), column(table, "`misfit=l1`")
    assert len(plain) == 7
    assert float(robust["Swell"]) > float(plain["Swell"]) + 6
    assert float(robust["None"]) > float(plain["None"]) - 1


@pytest.mark.slow
def test_scons_prints_and_saves_the_chosen_parts(shell, scons):
    np.save(shell.folder / "mine.npy", tiny().shots)
    printed = shell.run(f"{scons} parts=rank scale=0.3 gather=mine.npy dt=0.004").stdout.decode()
    folder = shell.folder / "a checkout/build/benchmark"
    assert {path.name for path in folder.iterdir()} == {"benchmark.md", "benchmark.json"}
    assert (folder / "benchmark.md").read_text().strip() == printed.strip()
    assert f"| numpy | {np.__version__} |" in printed
    parts = json.loads((folder / "benchmark.json").read_text())["parts"]
    assert list(parts) == ["rank"]
    (svd, randomized), (dense, stored, fast) = (
        [row["dB"] for row in table["rows"]] for table in parts["rank"]
    )
    assert svd > randomized > 20  # the input's own dB
    assert dense > fast > 25
    assert fast == pytest.approx(stored, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("parts=rank,speed", "no part 'speed'"),
        ("gather=absent.rsf", "absent.rsf"),
        ("gather=cube.npy", "give dt="),
        ("gather=cube.npy dt=0.004", "one line of shots"),
        ("gather=text.npy dt=0.004", "no array of real numbers"),
        ("dt=0.004", "describe a gather="),
    ],
)
def test_bad_parameters_are_refused_before_anything_is_measured(shell, scons, arguments, message):
    np.save(shell.folder / "cube.npy", np.ones((2, 3, 4)))
    (shell.folder / "text.npy").write_text("not an array")
    done = shell.attempt(f"{scons} {arguments}")
    assert done.returncode != 0
    assert done.stdout == b""
    assert message in done.stderr.splitlines()[0]


def test_a_named_gather_keeps_its_samples_and_axes(tmp_path):
    given = tiny()
    rsf.write(tmp_path / "mine.rsf", given.shots[None], given.axes)
    np.save(tmp_path / "mine.npy", given.shots.astype(np.float64))
    offsets = given.axes[1]
    for settings in (
        Settings(gather=tmp_path / "mine.rsf"),
        Settings(gather=tmp_path / "mine.npy", dt=0.004, dx=offsets.d, ox=offsets.o),
    ):
        gather = line_gather(settings)
        np.testing.assert_array_equal(gather.shots, given.shots)
        assert [(a.n, a.o, a.d) for a in gather.axes] == [(a.n, a.o, a.d) for a in given.axes]


def test_a_failing_program_fails_with_its_own_message(workshop):
    files = record(workshop, "tiny", tiny())
    with pytest.raises(InputError, match=r"status 1: sfdeblendrank: .*niter=0"):
        files.separate("sfdeblendrank niter=0")


def test_peak_memory_is_the_program_s_own_and_not_its_parent_s(workshop):
    ballast = np.ones(300_000_000, np.uint8)
    cost = workshop.run("sfshottimes n1=4 length=1", None)
    assert 10 < cost.megabytes < ballast.nbytes / 2e6


def test_a_warm_figure_is_the_least_of_two_runs_or_more(tmp_path, monkeypatch):
    costs = iter([Cost(9, 100, 9), Cost(1, 101, 2)])
    monkeypatch.setattr(Workshop, "run", lambda *_: next(costs))
    assert Workshop(tmp_path, repeats=1).warm("sfblend", "shots.rsf") == Cost(1, 100, 2)


def test_a_table_says_which_bounds_hold():
    bounds = [
        Bound.at_least(10, "fast", 9.5),
        Bound.at_most(12, "small", ratio(24.0, 2.0)),
        Bound.at_most(12, "lost in noise", ratio(1.0, -0.1)),
    ]
    table = Table("Title", "Note.", [{"Name": "a", "dB": 23.456, "Seconds": 1234.5678}], bounds)
    assert table.markdown().splitlines()[4:] == [
        "| Name | dB | Seconds |",
        "| --- | ---: | ---: |",
        "| a | 23.5 | 1235 |",
        "",
        "| Figure | Measured | Bound | Holds |",
        "| --- | ---: | --- | --- |",
        "| fast | 9.50 | at least 10 | **no** |",
        "| small | 12.0 | at most 12 | yes |",
        "| lost in noise | - | at most 12 | not measurable |",
    ]


@pytest.mark.slow
def test_every_method_separates(workshop, monkeypatch):
    monkeypatch.setattr(methods, "_WORK_SECONDS", -np.inf)  # no more copies of the gather
    line, grid, sweeps, streamer = methods.measure(TINY, workshop)
    assert len(line.rows) == 13 + 2 * bool(find_spec("pylops"))
    assert len(grid.rows) == 3
    assert len(streamer.rows) == 5
    for table in line, grid, sweeps, streamer:
        assert min(column(table, "dB").values()) > 4  # combing alone gives about 0


def test_rows_that_cannot_be_measured_are_left_out_with_the_reason(workshop, monkeypatch):
    monkeypatch.setattr(methods, "find_spec", lambda name: None)
    kept = "sfdeblendrank method=ssa"
    monkeypatch.setattr(methods, "_LINE_METHODS", (kept, methods.NMO_MEDIAN, *methods._PEERS))
    np.save(workshop.folder / "mine.npy", tiny().shots)
    settings = Settings(scale=0.01, gather=workshop.folder / "mine.npy", dt=0.004)
    table = next(methods.measure(settings, workshop))
    assert list(column(table, "dB")) == [f"`{kept}`"]
    assert "PyLops is not installed" in table.note
    assert "no `vel=`" in table.note
    assert not table.bounds


@pytest.mark.parametrize("style", ["usual", "tuned"])
@pytest.mark.slow
def test_the_peer_is_no_straw_man(workshop, style):
    pytest.importorskip("pylops")
    files = record(workshop, "line", field_like(256, 60))
    workshop.run(f"benchmark.peer style={style} nt=256 times={files.times}", files.record)
    assert files.result_db() > 15


@pytest.mark.slow
def test_the_focal_part_compares_the_paths_and_judges_the_line(workshop):
    paths, line = focal.measure(TINY, workshop)
    assert len(paths.rows) == 3
    assert all(row["dB"] > 6 for row in line.rows)


@pytest.mark.slow
def test_the_radon_part_times_every_engine_of_the_peer(workshop):
    pytest.importorskip("pylops")
    peers, stolt = radon.measure(TINY, workshop)
    curves = [row["Curves"] for row in peers.rows if row["Engine"].startswith("PyLops")]
    assert curves.count("hyperbolic") == 2 < curves.count("parabolic")
    assert {"Time domain", "Stolt"} <= column(stolt, "Both ways, ms").keys()


@pytest.mark.slow
def test_scaling_compares_ten_times_the_shots(workshop):
    sizes, threads = scaling.measure(Settings(scale=0.03), workshop)
    _, (few, few_db), (many, many_db) = column(sizes, "dB").items()
    assert int(many.split()[0]) == 10 * int(few.split()[0])
    assert min(few_db, many_db) > 8
    assert len(threads.rows) == 2


def test_a_larger_job_has_ten_times_the_shots_or_the_samples():
    for case in growth._CASES:
        *channels, shots, nt = case.gather(TINY).shots.shape
        assert case.gather(TINY, shots=10).shots.shape == (*channels, 10 * shots, nt)
        assert case.gather(TINY, samples=10).shots.shape == (*channels, shots, 10 * nt)


@pytest.mark.slow
def test_growth_is_measured_under_the_least_memory_that_is_accepted(workshop, monkeypatch):
    cases = [case for case in growth._CASES if "ssa" in case.method or "windowed" in case.method]
    monkeypatch.setattr(growth, "_CASES", cases)
    sizes, limits = growth.measure(TINY, workshop)
    assert min(column(sizes, "dB").values()) > 4
    assert list(column(limits, "Patches, shots").values()) == ["yes", "no"]
    assert all(250 < limit < 300 for limit in column(limits, "Limit, samples").values())


@pytest.mark.slow
def test_the_carpet_separates_from_either_input(workshop):
    (table,) = carpet.measure(Settings(scale=0.1), workshop)
    assert min(column(table, "dB").values()) > 15
    assert table.bounds[0].measured == max(column(table, "Peak / carpet").values())


@pytest.mark.slow
def test_every_geometry_and_a_rolling_spread_separate(workshop):
    kinds, rolling = positions.measure(TINY, workshop)
    assert len(kinds.rows) == 6
    assert min(*column(kinds, "dB").values(), *column(rolling, "dB").values()) > 25


@pytest.mark.slow
def test_a_deep_target_needs_dither_and_positions(workshop):
    earths, ignoring = dither.measure(TINY, workshop)
    flat = column(earths, "Flat, 3")
    assert flat["1"] > flat["0.05"] + 2
    assert column(ignoring, "Shots not moved")["4"] > column(ignoring, "Shots moved")["4"] + 3


@pytest.mark.slow
def test_segy_in_many_files_gives_what_rsf_does(workshop):
    segyio = pytest.importorskip("segyio")
    (table,) = tapes.measure(TINY, workshop)
    assert len(table.rows) == 4
    workshop.run("sfdeblend tfile=h.rsf times=log.csv", "in.rsf")
    with segyio.open(workshop.folder / "clean.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], workshop.result())


@pytest.mark.slow
def test_surveys_are_streamed_and_sent_to_a_cluster(workshop, monkeypatch):
    (disk,) = streaming.measure(TINY, workshop)
    assert list(column(disk, "Receivers").values()) == [2, 2, 2, 20, 2]
    assert disk.bounds[0].holds
    monkeypatch.setattr(
        cluster, "_SHOTS", len(line_gather(TINY).shots) / TINY.scale
    )  # one size of gather
    (overhead,) = cluster.measure(TINY, workshop)
    assert (len(overhead.rows), len(overhead.bounds)) == (1, 2)
    assert not list(workshop.folder.glob("*@"))
