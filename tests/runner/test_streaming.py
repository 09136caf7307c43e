"""Reading, computing and writing overlap, within bounds, and a fault ends them all."""

import os
import signal
import subprocess
import threading

import numpy as np
import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.options import ScaleOptions
from shell import TIMEOUT

LARGE = np.random.default_rng(0).standard_normal((12, 4, 200_000), "f4")  # overfills a pipe


@pytest.fixture
def large(stage, shell):
    stage.write(LARGE)
    shell.write("t.rsf", 2e7 * np.arange(4.0))


def position(process):
    """How many gathers of standard input have been read."""
    with open(f"/proc/{process.pid}/fdinfo/0") as info:
        return int(info.readline().split()[1]) // LARGE[0].nbytes


def test_one_thread_computes_while_others_are_read_and_written(stage, shell, large):
    with shell.start(f"exec {stage.command} threads=1 mishap=stall at=3 < d.rsf > o.rsf") as run:
        stage.wait_for("stalled")
        (samples,) = stage.folder.glob(".o.rsf@.*.part")
        stage.wait_until(lambda: (position(run), samples.stat().st_size) == (4, LARGE[:2].nbytes))
        (stage.folder / "cue").unlink()
    assert run.returncode == 0


def test_a_stalled_reader_stops_the_input_and_no_interruption(stage, shell, large):
    with shell.start(f"exec {stage.command} threads=1 mishap=stall at=3 < d.rsf") as run:
        stage.wait_for("stalled")  # although the first gather is still being written
        assert position(run) == 3
        run.send_signal(signal.SIGINT)
        assert run.wait(TIMEOUT) == 130
        assert run.stderr.read() == b"sfstaged: interrupted; the output is not complete\n"
        (stage.folder / "o.rsf").write_bytes(run.stdout.read())
    with pytest.raises(InputError, match="cut off"):
        shell.read("o.rsf")


def test_results_leave_before_the_input_ends(stage, shell, large):
    whole = (stage.folder / "d.rsf").read_bytes()
    with shell.start(f"exec {stage.command} threads=2", stdin=subprocess.PIPE) as run:
        feeder = threading.Thread(target=run.stdin.write, args=[whole[: len(whole) // 2]])
        feeder.start()
        assert len(run.stdout.read(LARGE[0].nbytes)) == LARGE[0].nbytes
        feeder.join()
        os.killpg(run.pid, signal.SIGKILL)


def test_a_full_disk_is_one_line(stage, shell, large):
    status, line = stage.ending(shell.start(f"ulimit -f 8000; {stage.command} < d.rsf > o.rsf"))
    assert status == 1
    assert line.startswith("sfstaged: cannot write: ")


def test_a_gather_that_runs_out_of_memory_is_named(stage, shell):
    status, line = stage.ending(shell.start(f"{stage.command} mishap=memory at=5 < d.rsf > o.rsf"))
    assert status == 1
    assert line.startswith("sfstaged: gather 5: out of memory")


def test_a_refusal_names_the_memory_that_is_enough(stage, shell, large):
    line = shell.refusal(f"{stage.command} memory=100 < d.rsf")
    assert "a gather of 200000 x 4 samples needs" in line
    assert stage.calls()[0] == []
    needed = float(line.split(" needs ")[1].split(" MB")[0])
    shell.refusal(f"{stage.command} memory={needed - 1} < d.rsf")
    samples, _ = shell.result(f"{stage.command} memory={needed}MB < d.rsf")
    np.testing.assert_array_equal(samples, 2 * LARGE)


def test_masked_gathers_before_the_first_live_one_keep_their_data(stage, shell):
    mask = np.ones(stage.data.shape[:-1], "i4")
    mask[:3] = -1
    shell.write("m.rsf", mask)
    data = stage.data.copy()
    data[1] = 0
    stage.write(data)
    samples, _ = shell.result(f"cat d.rsf | {stage.command} mask=m.rsf")
    np.testing.assert_array_equal(samples, 2 * data)


@pytest.mark.parametrize(
    ("text", "size"),
    [("500", 5e8), ("8GB", 8e9), ("1.5g", 1.5e9), ("2 GiB", 2 << 30), ("1e3M", 1e9), ("1T", 1e12)],
)
def test_amounts_of_memory(text, size):
    assert ScaleOptions(memory=text).memory_bytes == size


@pytest.mark.parametrize("text", ["0", "-1GB", "lots", "2000000000", "4GBs", "nan"])
def test_what_is_no_amount_of_memory(text):
    with pytest.raises(InputError, match="as in 500MB"):
        _ = ScaleOptions(memory=text).memory_bytes
