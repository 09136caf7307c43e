import os
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from rsfdeblend.madagascar.install import python_package
from rsfdeblend.rsf import Axis
from rsfdeblend.rsf.program import STOP_SIGNALS
from shell import Shell

# The same examples on every run, and no clock: a busy machine is no failure.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _programs_can_be_stopped():
    """In the background of a script, or under nohup, the tests start with these signals ignored.

    Programs would inherit that, and never end when a test sends one. A handler that does nothing is
    as deaf, but is not inherited.
    """
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is signal.SIG_IGN:
            signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)


@pytest.fixture
def shell(tmp_path, request):
    return Shell(tmp_path, is_cold=request.node.get_closest_marker("slow") is not None)


@pytest.fixture
def shared():
    """The folder of field data and Madagascar's own files, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "madagascar" / "fixtures").is_dir():
        pytest.skip("../shared is not here")
    return folder


@pytest.fixture
def madagascar(shell):
    """`shell`, with Madagascar's programs on the PATH after ours, and its Python modules."""
    root = os.environ.get("RSFROOT")
    if not root or not Path(root, "bin", "sfdottest").exists():
        pytest.skip("RSFROOT does not name a Madagascar installation")
    shell.env["PATH"] += f"{os.pathsep}{root}/bin"
    shell.env["PYTHONPATH"] = str(python_package(Path(root)).parent)
    return shell


@pytest.fixture
def small_survey(shell):
    """shots.rsf (3 receivers, 24 shots, 100 samples) and t.rsf in the shell's directory.

    Gives the shots and the times. Two dipping events are fired twice as fast as unblended.
    """
    dt, shot = 0.004, np.arange(24)
    arrivals = np.array([0.1 + 0.003 * shot, 0.3 - 0.002 * shot])
    phase = (np.pi * 20 * (np.arange(100) * dt - arrivals[..., None])) ** 2
    gather = ((1 - 2 * phase) * np.exp(-phase)).sum(axis=0)
    shots = np.array([gather, -2 * gather[::-1], np.roll(gather, 5, axis=1)], np.float32)
    times = 50 + 0.2 * (shot + np.random.default_rng(1).uniform(0, 1, 24))
    axes = Axis(100, 0, dt, "Time", "s"), Axis(24, 100, 25, "Shot x", "m"), Axis(3, 7, 2, "Node")
    shell.write("shots.rsf", shots, *axes)
    shell.write("t.rsf", times)
    return shots, times
