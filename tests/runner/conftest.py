import shlex
import time
from pathlib import Path

import numpy as np
import pytest

from rsfdeblend.rsf import Axis
from shell import PYTHON, TIMEOUT


class Stage:
    """The program of tests/staged.py, and d.rsf and t.rsf for it."""

    data = np.random.default_rng(0).random((12, 4, 5), "f4")
    command = f"{PYTHON} {shlex.quote(str(Path(__file__).parents[1] / 'staged.py'))} times=t.rsf"

    def __init__(self, shell):
        self.shell, self.folder = shell, shell.folder
        self.write(self.data)
        shell.write("t.rsf", 250 * np.arange(4.0))  # no overlap, so any data are combed traces
        (self.folder / "cue").touch()

    def write(self, data, name="d.rsf"):
        self.shell.write(name, data, Axis(data.shape[-1], 0, 50))

    def calls(self):
        """The gathers that were worked on since the last asking, and the processes that did it."""
        log = self.folder / "log"
        lines = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
        log.unlink(missing_ok=True)
        return sorted(int(gather) for gather, _ in lines), {int(pid) for _, pid in lines}

    def wait_for(self, name):
        self.wait_until((self.folder / name).exists)

    def wait_until(self, holds):
        deadline = time.monotonic() + TIMEOUT
        while not holds():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def ending(self, process):
        """The status and the one line of a run into o.rsf that has failed, and left nothing."""
        (line,) = process.communicate(timeout=TIMEOUT)[1].decode().splitlines()
        assert not (self.folder / "o.rsf").read_bytes()
        assert not (self.folder / "o.rsf@").exists()
        return process.returncode, line


@pytest.fixture
def stage(shell):
    return Stage(shell)
