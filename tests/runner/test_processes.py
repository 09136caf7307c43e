"""Long runs of small gathers, seen by a program whose method tells where it ran."""

import os
import signal
import sys

import numpy as np
import pytest

from rsfdeblend.rsf import Axis
from shell import PYTHON, TIMEOUT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")

PROGRAM = """
import os, signal, sys, threading, time, types
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Program
from rsfdeblend.options import SeparationOptions
from rsfdeblend.runner.separating import separating

PARENT, MISHAP, fork = os.getpid(), os.environ.get("MISHAP", ""), os.fork

def checked_fork():
    assert threading.active_count() == 1
    if MISHAP == "limit":
        raise BlockingIOError(11, "Resource temporarily unavailable")
    return fork()

def method(options, gather):
    gather.progress(1, 2)
    time.sleep(0.02 * (gather.number % 7 == 0))  # so that gathers overtake each other
    if gather.number == 30:
        if MISHAP == "refusal":
            raise InputError("the method gave up")
        if MISHAP == "bug":
            return 1 / 0
        if MISHAP == "worker":
            os.kill(os.getpid(), signal.SIGKILL)
        if MISHAP.startswith("SIG"):
            os.kill(PARENT, getattr(signal, MISHAP))
            while True:
                gather.progress(1, 2)
    shots = gather.data.copy()
    shots[0, 0] = os.getpid() != PARENT
    return types.SimpleNamespace(shots=shots, misfit=[0.5])

os.fork = checked_fork
sys.exit(Program("sfwhere", SeparationOptions, separating(method), "", "")())
"""
SFWHERE = f"{PYTHON} where.py times=t.rsf threads=3"
DATA = np.random.default_rng(0).random((70, 4, 5), "f4")


@pytest.fixture(autouse=True)
def sfwhere(shell):
    (shell.folder / "where.py").write_text(PROGRAM)
    shell.write("d.rsf", DATA, Axis(5, 0, 50))
    shell.write("t.rsf", 250 * np.arange(4.0))  # no overlap, so any data are combed traces


@pytest.mark.parametrize(
    ("count", "silent", "in_parent"), [(70, 0, 1), (70, 3, 4), (70, 70, 70), (20, 0, 20)]
)
def test_workers_take_over_after_the_first_audible_gather(shell, count, silent, in_parent):
    data = DATA[:count].copy()
    data[:silent] = 0
    shell.write("d.rsf", data, Axis(5, 0, 50))
    samples, _ = shell.result(f"cat d.rsf | {SFWHERE}")
    data[:, 0, 0] = np.arange(count) >= in_parent
    np.testing.assert_array_equal(samples, data)


@pytest.mark.parametrize(
    ("mishap", "status", "said"),
    [
        ("refusal", 1, "sfwhere: gather 31: the method gave up\n"),
        ("worker", 1, "sfwhere: a worker process was killed at gather 31,"),
        ("limit", 1, "sfwhere: cannot start 3 worker processes"),
        ("SIGINT", 128 + signal.SIGINT, "sfwhere: interrupted"),
        ("SIGTERM", 128 + signal.SIGTERM, "sfwhere: interrupted"),
    ],
)
def test_a_mishap_leaves_one_line_no_worker_and_no_result(shell, mishap, status, said):
    with shell.start(f"MISHAP={mishap} {SFWHERE} < d.rsf > o.rsf") as process:
        error = process.communicate(timeout=TIMEOUT)[1].decode()
    assert process.returncode == status
    assert error.startswith(said)
    assert error.count("\n") == 1
    assert not (shell.folder / "o.rsf@").exists()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_workers_do_not_outlive_a_killed_parent(shell):
    # They hold standard output, so the pipe would not end while one of them lived.
    done = shell.attempt(f"MISHAP=SIGKILL {SFWHERE} < d.rsf | cat")
    assert done.returncode == 128 + signal.SIGKILL


def test_threads_do_the_work_where_the_end_of_a_process_would_go_unseen(shell):
    ignoring = PROGRAM.replace(
        "os.fork = checked_fork", "signal.signal(signal.SIGCHLD, signal.SIG_IGN)"
    )
    (shell.folder / "where.py").write_text(ignoring)
    assert not shell.result(f"{SFWHERE} < d.rsf")[0][:, 0, 0].any()


def test_a_bug_in_a_worker_shows_where_it_is(shell):
    done = shell.attempt(f"MISHAP=bug {SFWHERE} < d.rsf")
    assert "return 1 / 0" in done.stderr
    assert "gather 31 of 70" in done.stderr


def test_gathers_are_reported_in_order(shell):
    lines = shell.run(f"{SFWHERE} verb=y < d.rsf").stderr.splitlines()
    assert [int(line.split()[2]) for line in lines] == list(range(1, 71))


def test_only_the_parent_draws_the_bar(shell):
    text = shell.on_terminal(f"{SFWHERE} < d.rsf > o.rsf")
    shares = [int(line.split(b"%")[0][-3:]) for line in text.split(b"\r") if b"%" in line]
    assert shares == sorted(shares)
    assert shares[-1] > 0


@pytest.mark.parametrize("program", ["sfdeblend", "sfdeblendrank"])
def test_processes_give_the_samples_of_one_thread(shell, program):
    shell.write("g.rsf", np.random.default_rng(1).normal(size=(64, 12, 64)).astype("f4"))
    shell.write("t.rsf", 40 * np.arange(12) + np.random.default_rng(2).uniform(0, 30, 12))
    shell.run("sfblend times=t.rsf < g.rsf > b.rsf")
    found = []
    for threads in 1, 2:
        shell.run(
            f"{program} times=t.rsf niter=4 threads={threads} noise=n.rsf convergence=c.rsf "
            "< b.rsf > o.rsf"
        )
        found.append([shell.read(f"{name}.rsf")[0] for name in "onc"])
    for one, two in zip(*found, strict=True):
        assert one.any()
        np.testing.assert_array_equal(one, two)
