"""A real scheduler and real worker processes, on loopback."""

import json
import os
import shutil
import signal
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest

from rsfdeblend.rsf import Axis
from shell import PYTHON, TIMEOUT, Shell, examples

pytestmark = pytest.mark.slow

SCHEDULER = (
    "exec dask scheduler --host 127.0.0.1 --port 0 --no-dashboard "
    "--dashboard-address 127.0.0.1:0 --scheduler-file s.json"
)
WORKER = (
    "exec dask worker --scheduler-file s.json --host 127.0.0.1 --nthreads 1 --no-dashboard "
    "--dashboard-address 127.0.0.1:0 --local-directory ."
)


@contextmanager
def daemon(shell, command):
    with (shell.folder / "dask.log").open("a") as log:
        process = shell.start(command, stdout=log, stderr=log)
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The parameter that names a scheduler with two workers, which work in another folder."""
    shell = Shell(tmp_path_factory.mktemp("cluster"))
    shell.env["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "1"
    with daemon(shell, SCHEDULER), daemon(shell, f"{WORKER} --nworkers 2"):
        shell.run(
            f"{PYTHON} -c \"import distributed as d; d.Client(scheduler_file='s.json')"
            '.wait_for_workers(2)"'
        )
        yield f"scheduler={shell.folder / 's.json'}"


@pytest.fixture
def nodes(shell, small_survey):
    """b.rsf: the combed traces of 12 receivers."""
    shots, _ = small_survey
    shots = np.concatenate([np.roll(shots, 3 * k, axis=-1) for k in range(4)])
    shell.write("shots.rsf", shots, Axis(100, 0, 0.004), Axis(24, 100, 25))
    shell.run("sfblend times=t.rsf < shots.rsf | sfpseudodeblend times=t.rsf > b.rsf")


def samples_of(shell, command):
    return shell.result(command)[0].tobytes()


def test_the_output_is_the_same_however_it_is_made(stage, shell, nodes, cluster):
    deblend = "sfdeblend times=t.rsf niter=8"
    expected = samples_of(shell, f"{deblend} threads=1 < b.rsf")
    assert np.frombuffer(expected, "f4").reshape(12, -1).any(axis=1).all()
    assert samples_of(shell, f"{deblend} threads=2 < b.rsf") == expected
    assert samples_of(shell, f"{deblend} {cluster} < b.rsf") == expected

    combed, header = shell.read("b.rsf")
    halves = b""
    for half in np.split(combed, 2):
        shell.write("half.rsf", half, *header.axes[:2])
        halves += samples_of(shell, f"{deblend} < half.rsf")
    assert halves == expected

    staged = f"{stage.command} real=y niter=8 verb=n {cluster} at=7 < b.rsf"
    assert samples_of(shell, f"{staged} mishap=death") == expected
    gathers, _ = stage.calls()
    assert gathers.count(7) == 2  # the worker died there, and another took over

    (stage.folder / "cue").touch()
    with shell.start(f"{staged} mishap=stall checkpoint=ck > o.rsf") as process:
        stage.wait_for("stalled")
        stage.wait_for("ck/result-00000003.npz")
        os.killpg(process.pid, signal.SIGKILL)
    assert not (stage.folder / "o.rsf").read_bytes()
    stage.wait_for("released")  # the worker does not go on for a program that is gone
    (stage.folder / "cue").unlink()
    assert samples_of(shell, f"{staged} mishap=stall checkpoint=ck") == expected
    assert stage.calls()[0].count(3) == 1


@pytest.mark.parametrize(
    "program",
    [
        "sfdeblendrank",
        "sfstoltashrt model=m.rsf",
        "sfrobustradon type=linear",
        "sffocaldeblend model=m.rsf",
        "sfhybridfc parts=curvelet",
        "sfdeblendlsm velocity=v.rsf image=m.rsf",
    ],
)
def test_every_program_runs_on_the_cluster_and_resumes(shell, small_survey, cluster, program):
    shots, _ = small_survey
    line = Axis(100, 0, 0.004), Axis(24, 0, 25, "Shot x", "m"), Axis(3, 200, 25, "Receiver", "m")
    shell.write("shots.rsf", np.stack([shots, shots[::-1]]), *line)
    shell.write("v.rsf", np.full((24, 10), 2000, "f4"), Axis(10, 0, 25), Axis(24, 0, 25))
    shell.run("sfblend times=t.rsf < shots.rsf > b.rsf")
    found = []
    for where in "", f"{cluster} checkpoint=ck", "checkpoint=ck":
        shell.run(f"{program} times=t.rsf niter=2 noise=n.rsf {where} < b.rsf > o.rsf")
        found.append([shell.read(f"{name}.rsf")[0] for name in "on" + "m" * ("m.rsf" in program)])
    for here, there, resumed in zip(*found, strict=True):
        assert here.any()
        assert here.tobytes() == there.tobytes() == resumed.tobytes()


def test_a_pipe_of_shots_is_sent_and_remarks_come_back(stage, shell, cluster):
    stage.write(stage.data.transpose(1, 0, 2))
    done = shell.run(f"cat d.rsf | {stage.command} shotaxis=3 {cluster} verb=y > o.rsf")
    np.testing.assert_array_equal(shell.read("o.rsf")[0], 2 * stage.data.transpose(1, 0, 2))
    assert done.stderr.count("staged\n") == 12
    assert "sfstaged: gather 12: staged\n" in done.stderr


def test_workers_read_the_file_until_it_is_out_of_their_sight(stage, shell, cluster):
    """Meanwhile the tasks in flight are few, and the program reads only the first gather."""
    data = np.random.default_rng(0).standard_normal((200, 4, 10_000), "f4")
    stage.write(data)
    shell.write("t.rsf", 1e6 * np.arange(4.0))
    with shell.start(f"exec {stage.command} {cluster} mishap=stall at=1 < d.rsf > o.rsf") as run:
        stage.wait_for("stalled")
        log = stage.folder / "log"
        stage.wait_until(lambda: len(log.read_text().splitlines()) >= 2)
        with open(f"/proc/{run.pid}/fdinfo/0") as info:
            assert int(info.readline().split()[1]) < 2 * data[0].nbytes
        assert max(stage.calls()[0]) <= 6
        stage.write(data[:1], name="other.rsf")
        (stage.folder / "other.rsf").replace(stage.folder / "d.rsf")
        (stage.folder / "cue").unlink()
        said = run.communicate(timeout=TIMEOUT)[1].decode()
    assert said == f"sfstaged: a worker cannot see {stage.folder / 'd.rsf'}; the data are sent\n"
    np.testing.assert_array_equal(shell.read("o.rsf")[0], 2 * data)


@pytest.mark.parametrize(
    ("mishap", "said"),
    [("refusal", "gather 2: the method gave up"), ("deaths", "several workers died at gather 2,")],
)
def test_a_gather_that_fails_is_named(stage, shell, cluster, mishap, said):
    run = f"{stage.command} {cluster} mishap={mishap} at=2 verb=n < d.rsf > o.rsf"
    status, line = stage.ending(shell.start(run))
    assert status == 1
    assert line.startswith(f"sfstaged: {said}")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGSTOP])
def test_a_lost_scheduler_ends_the_run(stage, shell, stop):
    with daemon(shell, SCHEDULER) as scheduler:
        stage.wait_for("s.json")
        shell.env["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "3s"
        process = shell.start(f"{stage.command} scheduler=s.json < d.rsf > o.rsf")
        assert process.stderr.readline() == b"sfstaged: waiting for workers to join the scheduler\n"
        address = json.loads((shell.folder / "s.json").read_text())["address"]
        scheduler.send_signal(stop)
        status, line = stage.ending(process)
    assert status == 1
    assert line.startswith("sfstaged: lost the connection to the scheduler")
    if stop == signal.SIGSTOP:
        return
    shell.env["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "0.2s"
    assert "cannot connect" in shell.refusal(f"{stage.command} scheduler={address} < d.rsf")
    assert "names no address" in shell.refusal(f"{stage.command} scheduler=t.rsf < d.rsf")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_local_cluster_listens_on_loopback_and_ends_with_the_program(stage, shell, stop):
    run = f"exec {stage.command} workers=2 mishap=stall at=2 < d.rsf > o.rsf"
    with shell.start(run) as process:
        stage.wait_for("stalled")
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        sockets = [socket for member in family for socket in member.net_connections()]
        assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
        assert process.pid not in stage.calls()[1]
        if stop == signal.SIGINT:
            os.killpg(process.pid, stop)  # as a terminal does
            assert stage.ending(process) == (
                130,
                "sfstaged: interrupted; the output is not complete",
            )
        else:
            process.kill()
            process.communicate(timeout=TIMEOUT)  # the workers hold its pipes
    stage.wait_until(lambda: not any(map(_lives, family)))


def _lives(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_worker_without_the_package_is_named_and_lives_on(stage, shell):
    bare = Shell(shell.folder / "bare")
    bare.folder.mkdir()
    (bare.folder / "rsfdeblend.py").write_text("raise ImportError('not installed')")
    bare.env["PYTHONPATH"] = str(bare.folder)
    with daemon(bare, SCHEDULER), daemon(bare, f"{WORKER} --no-nanny") as worker:
        line = shell.refusal(f"{stage.command} scheduler=bare/s.json verb=n < d.rsf")
        assert "ImportError: not installed; check that the workers have" in line
        assert worker.poll() is None


@pytest.fixture
def configured(shell):
    """Dask's configuration is that of the manual."""
    if not shutil.which("openssl"):
        pytest.skip("the manual makes its keys with openssl")
    shell.run(examples("sh", "docs/reference/large-surveys.md")[0])


def test_the_tls_settings_of_the_manual_keep_strangers_out(stage, shell, configured):
    stranger = Shell(shell.folder)
    stranger.env["HOME"] = str(shell.folder / "elsewhere")
    stranger.env["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "1s"
    run = f"{stage.command} scheduler=s.json verb=n < d.rsf"
    with daemon(shell, SCHEDULER), daemon(shell, f"{WORKER} --no-nanny"):
        np.testing.assert_array_equal(shell.result(run)[0], 2 * stage.data)
        assert "TLS settings" in stranger.refusal(run)


def test_the_slurm_example_of_the_manual(shell, small_survey, configured):
    """A job is a process here, in the example's process group."""
    example = examples("python", "docs/reference/large-surveys.md")[0]
    for theirs, on_loopback in (
        ("=32", "=1"),
        ("=8", "=1"),
        ("False}", "False, 'host': '127.0.0.1', 'dashboard_address': '127.0.0.1:0'}"),
        ('"]', '", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]'),
    ):
        assert theirs in example
        example = example.replace(theirs, on_loopback)
    (shell.folder / "example.py").write_text(example)
    for name, script in (
        ("sbatch", 'cp "$1" job; bash job >job.log 2>&1 & echo $!'),
        ("scancel", ""),
    ):
        (shell.folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (shell.folder / name).chmod(0o755)
    shell.env["PATH"] = f"{shell.folder}{os.pathsep}{shell.env['PATH']}"
    shell.run("sfblend times=t.rsf < shots.rsf > nodes.rsf")
    with daemon(shell, f"{PYTHON} example.py") as example:
        assert example.wait(TIMEOUT) == 0
    expected = samples_of(shell, "sfdeblend times=t.rsf < nodes.rsf")
    assert shell.read("clean.rsf")[0].tobytes() == expected


def test_dask_is_neither_loaded_nor_needed_without_a_cluster(stage, shell):
    for name in "dask", "distributed", "cloudpickle":
        (shell.folder / f"{name}.py").write_text("raise ImportError('not installed')")
    shell.env["PYTHONPATH"] = str(shell.folder)
    shell.run(f"{stage.command} checkpoint=ck memory=1GB < d.rsf")
    assert "rsfdeblend[cluster]" in shell.refusal(f"{stage.command} workers=2 < d.rsf")
    assert "only one" in shell.refusal(f"{stage.command} workers=2 scheduler=s.json < d.rsf")
