"""Receivers that have shots of their own, and shots that have no trace."""

import json

import numpy as np
import pytest

import rsfdeblend
from field import delivery, said
from numerics import decibels
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def rolling(kind="grid"):
    """Five nodes under one long line, each with the shots of its own reach."""
    line = delivery(kind, nx=200, ny=1, vessels=1, dx=20, nr=5, dr=700)
    reach = np.repeat([300, 500, 400, 450, 350], 200)
    return line, np.random.default_rng(0).permutation(np.flatnonzero(line.column("offset") < reach))


@pytest.mark.parametrize("kind", ["grid", "compressive"])
def test_each_receiver_is_separated_as_if_it_were_alone(kind, tmp_path):
    line, kept = rolling(kind)
    log = line.log(tmp_path)
    found = line.separated(kept, log, convergence=True, noise=True)
    assert found.quality > 28
    assert found.outputs["convergence"].shape[0] == 5
    assert decibels(line.combed[kept], np.asarray(found) + found.outputs["noise"]) > 40
    own = kept // 200 == 2
    alone = line.separated(kept[own], log)
    together = decibels(line.true[kept[own]], np.asarray(found)[own])
    assert together == pytest.approx(alone.quality, abs=1)


def test_the_work_follows_a_receivers_own_shots(shell):
    line, kept = rolling()
    line.write(shell, kept)
    shell.run("sfdeblend tfile=h.rsf times=log.csv checkpoint=kept < in.rsf > o.rsf")
    held = [len(np.load(one)["arr_0"]) for one in sorted(shell.folder.glob("kept/result-*"))]
    assert max(np.sort(held) - np.sort(np.bincount(kept // 200))) <= 8


@pytest.mark.parametrize(
    ("function", "least"), [("ssa", 28), ("radon", 20), ("stolt", 20), ("focal", 15)]
)
def test_other_methods_take_own_shots(function, least, tmp_path):
    line, kept = rolling()
    assert line.separated(kept, line.log(tmp_path), function).quality > least


def test_a_model_needs_one_grid_for_all(tmp_path):
    line, kept = rolling()
    found = line.separated(kept[kept < 400], line.log(tmp_path), "radon", model=True, niter=20)
    assert found.outputs["model"].shape[0] == 2


def test_masks_and_messages_follow_the_traces(tmp_path):
    line, kept = rolling()
    log, combed = line.log(tmp_path), line.combed
    line.combed = combed.copy()
    try:
        line.combed[kept[7], 50] = np.nan
        with pytest.raises(InputError, match="sample 51 of trace 8"):
            line.separated(kept, log)
        assert line.separated(kept, log, mask=1 + (kept == kept[7])).quality > 25
    finally:
        line.combed = combed


def test_pipes_threads_and_quality_control(shell):
    line, kept = rolling("compressive")
    line.write(shell, kept)
    keys = "tfile=h.rsf times=log.csv"
    shell.run(f"sfdeblend {keys} threads=1 < in.rsf > a.rsf")
    piped, _ = shell.result(f"cat in.rsf | sfdeblend {keys} threads=2 verb=n | cat")
    np.testing.assert_array_equal(shell.read("a.rsf")[0], piped)
    report = shell.run(f"sfdeblendqc {keys} blended=in.rsf format=json plot=qc.png < a.rsf")
    assert [one["misfit"] < 0.01 for one in json.loads(report.stdout)["gathers"]] == [True] * 5


def unequal_nodes(shell):
    node = delivery("node", nx=220, ny=24, nt=200, nr=3, dr=3000)
    kept = np.flatnonzero(node.column("offset") < np.repeat([300, 2200, 400], len(node.times)))
    node.write(shell, kept)
    return node.true[kept], "sfdeblend tfile=h.rsf times=log.csv effort=fast memory=300MB"


def test_only_the_large_gathers_are_cut_into_patches(shell):
    true, command = unequal_nodes(shell)
    done = shell.run(f"{command} verb=y convergence=c.rsf < in.rsf > o.rsf")
    assert done.stderr.count("patch 1 of") == 1
    assert decibels(true, shell.read("o.rsf")[0]) > 30
    assert len(shell.read("c.rsf")[0]) == 3


@pytest.mark.slow
def test_a_cluster_gives_the_same_bytes(shell):
    pytest.importorskip("distributed")
    _, command = unequal_nodes(shell)
    shell.is_cold = True
    shell.run(f"{command} < in.rsf > a.rsf && {command} workers=2 < in.rsf > b.rsf")
    np.testing.assert_array_equal(shell.read("a.rsf")[0], shell.read("b.rsf")[0])


@pytest.mark.parametrize("unit", [1, 1 / 0.3048])
def test_shots_beyond_a_cut_by_offset_are_not_silence(unit, tmp_path):
    node = delivery("node", nx=30, ny=24)
    near, log = node.column("offset") < 350, node.log(tmp_path, places=unit * node.points)
    found = node.separated(near, log)
    assert found.quality > 33
    assert "have no trace" in said(found)
    assert node.separated(near, log, dead="missing", check=False).quality < found.quality - 10


def test_far_shots_without_places_are_refused(tmp_path):
    node = delivery("node", nx=60, ny=24)
    with pytest.raises(InputError, match=r"places are unknown.*dead=missing"):
        node.separated(node.column("offset") < 350, node.log(tmp_path, "FFID,Time"))


@pytest.mark.parametrize("columns", ["FFID,Time,Easting,Northing", "FFID,Time"])
@pytest.mark.parametrize(
    ("kind", "sizes", "keys"),
    [
        ("streamer", {"nr": 8, "nx": 48, "guns": 3}, {}),
        ("streamer", {"nr": 8, "nx": 48, "nz": 2}, {}),
        ("grid", {"nx": 60, "ny": 1, "vessels": 1, "dx": 20}, {"gridkey": "fldr"}),
    ],
)
def test_shots_that_were_edited_out_are_still_removed(kind, sizes, keys, columns, tmp_path):
    line = delivery(kind, **sizes)
    kept, log = ~np.isin(line.column("fldr"), [1, 14, 31, 32, 50]), line.log(tmp_path, columns)
    assert line.separated(kept, log, **keys).quality > min(line.separated(**keys).quality - 6, 35)


def test_a_shot_that_was_edited_out_because_it_misfired_is_silence(tmp_path):
    line = delivery("grid", nx=60, ny=1, vessels=1, dx=20)
    kept = line.column("fldr") != 30
    combed = Acquisition(line.times, line.nt, line.dt).data_of(line.true * kept[:, None])[kept]
    found = rsfdeblend.fourier(combed, line.log(tmp_path), line.dt, tfile=line.headers[kept])
    assert decibels(line.true[kept], np.asarray(found)) > 30


def test_a_blank_place_in_the_log_is_guessed(tmp_path):
    line = delivery("grid", nx=60, ny=1, vessels=1, dx=20)
    kept = line.column("fldr") != 30
    assert line.separated(kept, line.log(tmp_path, places=line.points * kept)).quality > 35


def test_skipped_numbers_without_a_log_are_reported():
    line = delivery("grid", nx=60, ny=1, vessels=1, dx=20)
    edited = line.separated(~np.isin(line.column("fldr"), [20, 40, 41]), check=False)
    assert "3 shot numbers are skipped" in said(edited)
    by_line = line.changed(fldr=line.column("fldr") + 1000 * (line.column("fldr") > 30))
    assert "skipped" not in said(line.separated(headers=by_line))
