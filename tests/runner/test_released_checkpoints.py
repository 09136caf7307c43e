"""Checkpoints that release 0.1.0 (c31ec37) wrote must resume in every later release.

Each folder of released/ holds the inputs, the checkpoint `kept`, and that release's result
`clean.npy`. Never make them anew.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from numerics import decibels
from rsfdeblend.apps.radon.options import RobustRadonOptions
from rsfdeblend.rsf import Call
from rsfdeblend.rsf.command_line import StandardOptions
from rsfdeblend.runner.checkpoint import parameters

COMMANDS = {
    "gathers": "sfdeblend times=t.rsf niter=30 noise=n.rsf",
    "patches": "sfdeblend times=t.rsf memory=252MB",
    "headers": "sfdeblend tfile=h.rsf fraction=unass2",
    "rolling": "sfdeblend tfile=h.rsf fraction=unass1",
}


@pytest.mark.parametrize("case", COMMANDS)
def test_a_released_checkpoint_resumes(shell, case):
    shutil.copytree(Path(__file__).parent / "released" / case, shell.folder, dirs_exist_ok=True)
    released, kept = np.load(shell.folder / "clean.npy"), shell.folder / "kept"
    count = len(list(kept.glob("result-*")))

    def taken():
        done = shell.run(f"{COMMANDS[case]} checkpoint=kept verb=y < in.rsf > o.rsf")
        return done.stderr.count("taken from the checkpoint")

    assert taken() == count
    np.testing.assert_array_equal(shell.read("o.rsf")[0], released)

    (kept / "result-00000002.npz").unlink()
    assert taken() == count - 1
    assert decibels(released, shell.read("o.rsf")[0]) > 20
    assert taken() == count  # of two releases, in one folder


def test_gathers_whose_shots_were_snapped_to_a_grid_are_separated_again(shell):
    folder = Path(__file__).parent / "released" / "scattered"
    shutil.copytree(folder, shell.folder, dirs_exist_ok=True)
    command = "sfdeblend tfile=h.rsf fraction=unass1 verb=y < in.rsf"
    shell.run(f"{command} > fresh.rsf")
    for taken in 0, 2:
        done = shell.run(f"{command} checkpoint=kept > o.rsf")
        assert done.stderr.count("taken from the checkpoint") == taken
        np.testing.assert_array_equal(shell.read("o.rsf")[0], shell.read("fresh.rsf")[0])
    assert decibels(np.load(folder / "clean.npy"), shell.read("o.rsf")[0]) < 30


def test_origin_is_stored_under_the_name_that_released_checkpoints_have():
    call = Call("sfrobustradon", StandardOptions(), stdin="unused")
    assert parameters(RobustRadonOptions(origin=50.0), call) == {"x0": "50.0"}
