"""Every gather is checked, wherever it is separated, and the run ends with one summary."""

import numpy as np
import pytest

import rsfdeblend
from numerics import DT, decibels
from rsfdeblend.rsf import Axis
from troubled import GATHER, Shots

SOUND = GATHER.comb()
OTHER = Shots.fired(GATHER.truth, seed=7).comb()
BIASED = SOUND + np.float32(0.5)
DEBLEND = "sfdeblend times=t.rsf"


def write(shell, *gathers):
    shell.write("in.rsf", np.array(gathers), Axis(GATHER.nt, 0, DT))
    shell.write("t.rsf", GATHER.times)


@pytest.mark.parametrize("executor", ["threads=1", "threads=2", "workers=2"])
def test_failed_gathers_are_dead_and_the_others_kept(shell, executor):
    write(shell, OTHER, BIASED, SOUND, BIASED, OTHER)
    done = shell.attempt(f"{DEBLEND} {executor} noise=n.rsf < in.rsf > o.rsf")
    repair, failure = done.stderr.splitlines()
    assert done.returncode == 1
    assert "bias of 0.5 is left out (gathers 2, 4)" in repair
    assert failure.startswith("sfdeblend: gathers 1, 5 are written as dead traces; in gather 1")
    found, removed = shell.read("o.rsf")[0], shell.read("n.rsf")[0]
    assert not found[[0, 4]].any()
    assert not removed[[0, 4]].any()
    assert min(decibels(GATHER.truth, one) for one in found[1:4]) > 35


def test_a_fault_of_all_gathers_stops_the_run(shell):
    write(shell, *[OTHER] * 20)
    assert "15 more fail too" in shell.refusal(f"{DEBLEND} < in.rsf > o.rsf")
    assert (shell.folder / "o.rsf").read_bytes() == b""


def test_a_checkpoint_keeps_findings_and_no_failure(shell):
    command = f"{DEBLEND} checkpoint=kept < in.rsf > o.rsf"
    write(shell, OTHER, BIASED, SOUND)
    assert shell.attempt(command).returncode == 1
    write(shell, SOUND, BIASED, SOUND)
    said = shell.run(command).stderr
    assert "holds 2 of 3 gathers" in said
    assert "gather 2: a constant bias" in said
    assert decibels(GATHER.truth, shell.read("o.rsf")[0][0]) > 35


def test_python_has_the_result_in_the_error():
    with pytest.raises(rsfdeblend.FailedGathersError, match="gather 2 is written") as caught:
        rsfdeblend.fourier(np.array([BIASED, OTHER]), GATHER.times, DT)
    assert caught.value.gathers == [1]
    assert not caught.value.result[1].any()
    assert decibels(GATHER.truth, np.asarray(caught.value.result[0])) > 35
    assert "bias" in caught.value.result.notes[0]


def test_check_n_only_warns(shell):
    write(shell, SOUND, OTHER)
    done = shell.run(f"{DEBLEND} check=n < in.rsf > o.rsf")
    assert "sfdeblend: warning: gather 2: the combed traces disagree" in done.stderr
    assert shell.read("o.rsf")[0][1].any()
