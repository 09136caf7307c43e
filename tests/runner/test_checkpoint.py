import json
import os
import shutil
import signal
from hashlib import sha256

import numpy as np
import pytest

KEPT = "checkpoint=ck threads=1"


def result_file(stage, gather):
    return stage.folder / "ck" / f"result-{gather:08d}.npz"


def contents(stage):
    return {path.name: path.read_bytes() for path in (stage.folder / "ck").iterdir()}


@pytest.mark.parametrize("feed", ["{} < d.rsf > o.rsf", "cat d.rsf | {} | cat > o.rsf"])
def test_a_killed_run_continues_where_it_stopped(stage, shell, feed):
    run = feed.format(f"{stage.command} {KEPT} mishap=stall at=8 noise=n.rsf convergence=c.rsf")
    with shell.start(run) as process:
        stage.wait_until(result_file(stage, 7).exists)
        assert "in use by another run" in shell.refusal(f"{stage.command} {KEPT} < d.rsf")
        os.killpg(process.pid, signal.SIGKILL)
    stage.calls()
    (stage.folder / "cue").unlink()
    assert shell.run(run).stderr == "sfstaged: resuming: checkpoint=ck holds 7 of 12 gathers\n"
    assert stage.calls()[0] == [8, 9, 10, 11, 12]
    np.testing.assert_array_equal(shell.read("o.rsf")[0], 2 * stage.data)
    np.testing.assert_allclose(shell.read("n.rsf")[0], -stage.data)
    np.testing.assert_allclose(shell.read("c.rsf")[0][..., 1].ravel(), 1 / np.arange(3, 15), 1e-6)


@pytest.mark.parametrize(("gathers", "threads"), [(12, 1), (70, 2)])
def test_only_spoilt_gathers_are_done_again(stage, shell, gathers, threads):
    data = np.resize(stage.data, (gathers, 4, 5))
    stage.write(data)
    run = f"cat d.rsf | {stage.command} checkpoint=ck verb=n"
    shell.run(run)
    whole = result_file(stage, 2).read_bytes()
    result_file(stage, 2).write_bytes(whole[: len(whole) // 2])
    result_file(stage, 3).write_bytes(b"")
    samples = (2 * data[5]).tobytes()
    whole = result_file(stage, 6).read_bytes()
    result_file(stage, 6).write_bytes(whole.replace(samples, bytes(len(samples))))
    result_file(stage, 8).write_bytes(result_file(stage, 7).read_bytes())
    result_file(stage, 12).unlink()
    stage.calls()
    np.testing.assert_array_equal(shell.result(f"{run} threads={threads}")[0], 2 * data)
    assert stage.calls()[0] == [2, 3, 6, 8, 12]


def test_a_dry_run_makes_no_folder(stage, shell):
    shell.run(f"{stage.command} {KEPT} dryrun=y < d.rsf > o.rsf")
    assert not (stage.folder / "ck").exists()


def test_other_data_or_parameters_are_refused_and_the_checkpoint_is_untouched(stage, shell):
    run = f"{stage.command} {KEPT} < d.rsf"
    shell.run(run)
    result_file(stage, 12).unlink()
    before = contents(stage)
    assert "other parameters (niter= seed=)" in shell.refusal(f"{run} seed=1 niter=3")
    assert "other parameters (noise=)" in shell.refusal(f"{run} noise=n.rsf")
    assert not (stage.folder / "n.rsf").exists()
    assert "made by sfstaged" in shell.refusal(f"sfdeblend times=t.rsf {KEPT} < d.rsf")
    shell.write("u.rsf", 251 * np.arange(4.0))
    assert "other parameters (times=)" in shell.refusal(f"{run} times=u.rsf")
    stage.write(stage.data[:11])
    assert "other data (the header's n3=)" in shell.refusal(run)
    stage.write(-stage.data)
    assert "made from other data;" in shell.refusal(run)
    changed = stage.data.copy()
    changed[9, 3, 4] += 1e-6
    stage.write(changed)
    assert "other data: gather 10 of 12 differs" in shell.refusal(f"{run} verb=n > o.rsf")
    assert not (stage.folder / "o.rsf@").exists()
    assert contents(stage) == before


def test_copies_of_the_files_and_other_resources_resume(stage, shell):
    shell.run(f"{stage.command} {KEPT} < d.rsf")
    stage.calls()
    shell.write("copy.rsf", 250 * np.arange(4.0))
    other = "times=copy.rsf seed=0 threads=2 memory=1GB convergence=c.rsf verb=n"
    samples, _ = shell.result(f"cat d.rsf | {stage.command} checkpoint=ck/ {other}")
    np.testing.assert_array_equal(samples, 2 * stage.data)
    assert stage.calls()[0] == []


def test_a_gather_that_failed_can_be_repaired(stage, shell):
    spoilt = stage.data.copy()
    spoilt[5, 1, 2] = np.nan
    stage.write(spoilt)
    run = f"{stage.command} {KEPT} verb=n < d.rsf"
    assert "gather 6 is written as dead traces: standard input has NaN" in shell.refusal(run)
    stage.write(stage.data)
    stage.calls()
    np.testing.assert_array_equal(shell.result(run)[0], 2 * stage.data)
    assert stage.calls()[0] == [6]


def test_a_folder_of_format_version_1_resumes(stage, shell):
    """Written here as docs/reference/formats.md describes it, and not by today's code."""
    (stage.folder / "ck").mkdir()
    (stage.folder / "t.txt").write_text("0\n250\n500\n750\n")
    axes = {"n1": "5", "o1": "0", "d1": "50", "n2": "4", "o2": "0", "d2": "1"}
    manifest = {
        "version": 1,
        "release": "0.0.1",
        "program": "sfstaged",
        "memory": 8_000_000_000,
        "parameters": {"seed": "3", "times": sha256(b"0\n250\n500\n750\n").hexdigest()},
        "header": axes | {"n3": "12", "o3": "0", "d3": "1"},
        "portions": "whole gathers",
        "first": sha256(stage.data[0].tobytes()).hexdigest(),
    }
    (stage.folder / "ck/checkpoint.json").write_text(json.dumps(manifest))
    digest = sha256(stage.data[1].tobytes()).hexdigest()
    sevens = np.full((4, 5), 7, "f4")
    np.savez(result_file(stage, 2), sevens, arrays=1, number=2, misfit=[0.1], digest=digest)
    run = f"{stage.command} times=t.txt seed=3 {KEPT} verb=n < d.rsf"
    expected = 2 * stage.data
    expected[1] = 7
    assert "made by rsfdeblend 0.0.1" in shell.run(f"{run} > o.rsf").stderr
    np.testing.assert_array_equal(shell.read("o.rsf")[0], expected)

    (stage.folder / "ck/checkpoint.json").write_text(json.dumps(manifest | {"portions": "other"}))
    assert "memory=8000MB gives again" in shell.refusal(run)
    (stage.folder / "ck/checkpoint.json").write_text(json.dumps({"version": 3}))
    assert "format version 3" in shell.refusal(run)
    (stage.folder / "ck/checkpoint.json").write_text("[")
    assert "no sound checkpoint.json" in shell.refusal(run)


@pytest.mark.parametrize("clearing", ["rm -r ck", "rm ck/*", "mv ck aside"])
def test_a_run_leaves_a_folder_alone_that_another_has_taken_over(stage, shell, clearing):
    run = f"{stage.command} {KEPT} < d.rsf"
    with shell.start(f"{run} mishap=stall at=5 > first.rsf") as first:
        stage.wait_for("stalled")
        stage.wait_until(result_file(stage, 4).exists)  # or it would be written during the clearing
        shell.run(f"{clearing}; {run} seed=1 > second.rsf")
        before = contents(stage)
        (stage.folder / "cue").unlink()
        assert b"the run goes on without it" in first.communicate()[1]
    assert contents(stage) == before
    np.testing.assert_array_equal(shell.read("first.rsf")[0], 2 * stage.data)


def test_results_of_another_command_are_done_again(stage, shell):
    run = f"{stage.command} threads=1 verb=n < d.rsf"
    shell.run(f"{run} checkpoint=ck; {run} checkpoint=other seed=1")
    shutil.copy(stage.folder / "other/result-00000003.npz", result_file(stage, 3))
    with np.load(result_file(stage, 5)) as held:  # as release 0.1.0 writes it
        unstamped = {key: held[key] for key in held if key != "stamp"}
    np.savez(result_file(stage, 5), **unstamped)
    stage.calls()
    shell.run(f"{run} checkpoint=ck")
    assert stage.calls()[0] == [3, 5]


def test_no_file_of_the_folder_is_lost(stage, shell):
    run = f"{stage.command} {KEPT} < d.rsf"
    shell.run("mkdir ck; echo mine > ck/checkpoint.json")
    assert "no sound checkpoint.json" in shell.refusal(run)
    assert shell.run(f"cat ck/checkpoint.json; rm -r ck; {run} > o.rsf").stdout == b"mine\n"
    before = contents(stage)
    for name in "checkpoint.json", "result-00000002.npz":
        assert "a file of checkpoint=ck" in shell.refusal(f"{run} convergence=ck/{name}")
    assert contents(stage) == before


def test_what_cannot_be_a_checkpoint(stage, shell):
    assert "give a writable folder" in shell.refusal(f"{stage.command} checkpoint=t.rsf < d.rsf")
    line = shell.refusal(f"{stage.command} {KEPT} times=<(cat t.rsf) < d.rsf")
    assert "cannot tell a pipe" in line


def test_a_full_disk_keeps_the_finished_gathers(stage, shell):
    data = np.random.default_rng(0).standard_normal((12, 4, 200), "f4")
    stage.write(data)
    shell.write("t.rsf", 1e4 * np.arange(4.0))
    run = f"{stage.command} {KEPT} verb=n < d.rsf > o.rsf"
    status, line = stage.ending(shell.start(f"ulimit -f 2; {run}"))  # kB, less than one gather
    assert status == 1
    assert line.startswith("sfstaged: cannot write to checkpoint=ck")
    status, line = stage.ending(shell.start(f"ulimit -f 15; {run}"))  # 4.8 gathers of the output
    assert status == 1
    assert "make room" in line
    stage.calls()
    shell.run(run)
    assert stage.calls()[0] == list(range(6, 13))
    np.testing.assert_array_equal(shell.read("o.rsf")[0], 2 * data)
