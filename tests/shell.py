"""Runs the installed programs as a user does: in a shell, with real pipes and files."""

import atexit
import contextlib
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import termios
from functools import cache
from pathlib import Path

import numpy as np

from rsfdeblend import rsf

BIN = Path(sys.executable).parent
PYTHON = shlex.quote(sys.executable)  # for use in a command
TIMEOUT = 300  # seconds; only a hang takes that long, even on an empty kernel cache


def examples(language, page):
    """The fenced blocks of that language on a page of the manual."""
    text = (Path(__file__).parents[1] / page).read_text()
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@cache
def stand_ins():
    """The folder of the programs that `warm_start.py` serves, from now until the tests end."""
    folder = Path(tempfile.mkdtemp())  # short, as the name of a socket must be
    server = subprocess.Popen(
        [sys.executable, Path(__file__).with_name("warm_start.py"), folder],
        env=Shell(folder).env,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    atexit.register(shutil.rmtree, folder)
    atexit.register(server.communicate)
    assert server.stdout.readline() == b"ready\n"
    return folder


class Session(subprocess.Popen):
    """A failure within its `with` block ends the whole pipe, which might else never finish."""

    def __exit__(self, kind, *details):
        if kind is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
        return super().__exit__(kind, *details)


class Shell:
    """A working directory and an environment without the user's Madagascar settings.

    Commands that are run to their end get warm programs, unless `is_cold`. `start` gives real ones.
    """

    def __init__(self, folder, is_cold=False):
        self.folder, self.is_cold = folder, is_cold
        unwanted = ("DATAPATH", "TMPDATAPATH", "OMP_NUM_THREADS", "PYTHONPATH")
        self.env = {
            key: value
            for key, value in os.environ.items()
            if key not in unwanted and not key.startswith("SLURM_")
        }
        self.env["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
        # Hides ~/.datapath, but not a kernel cache in the real home.
        self.env.setdefault("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
        self.env["HOME"] = str(folder / "home")

    def start(self, command, **streams):
        """Start `command` under bash, where any stage of a pipe can fail it."""
        defaults = {
            "env": self.env,
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        return Session(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            start_new_session=True,
            **defaults | streams,
        )

    def attempt(self, command):
        """The finished process, with stdout as bytes and stderr as text."""
        path = self.env["PATH"]
        if not self.is_cold and path.startswith(str(BIN)) and sys.platform == "linux":
            path = f"{stand_ins()}{os.pathsep}{path}"
        with self.start(command, env=self.env | {"PATH": path}) as process:
            stdout, stderr = process.communicate(timeout=TIMEOUT)
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr.decode())

    def run(self, command):
        """Like `attempt`, for a command that must succeed."""
        done = self.attempt(command)
        assert done.returncode == 0, done.stderr
        return done

    def result(self, command):
        """Samples and header of the RSF that `command` pipes out, with nothing on stderr."""
        done = self.run(command)
        assert done.stderr == "", done.stderr
        (self.folder / ".result").write_bytes(done.stdout)
        return self.read(".result")

    def refusal(self, command):
        """The one line with which `command` fails."""
        done = self.attempt(command)
        assert done.returncode == 1, done.stderr
        assert len(done.stderr.splitlines()) == 1, done.stderr
        line = done.stderr.rstrip()
        assert line.startswith("sf")
        return line

    def on_terminal(self, command):
        """What `command`, which must succeed, shows with a terminal as its stderr."""
        screen, terminal = pty.openpty()
        termios.tcsetwinsize(terminal, (24, 80))
        text = b""
        with self.start(command, stderr=terminal) as process:
            os.close(terminal)
            with contextlib.suppress(OSError):  # how Linux says that the other side has closed
                while piece := os.read(screen, 4096):
                    text += piece
        os.close(screen)
        assert process.returncode == 0
        return text

    def write(self, name, array, *axes, **keys):
        """A packed file; `axes` are rsf.Axis objects, fastest first."""
        rsf.write(self.folder / name, np.asarray(array), axes, keys)

    def read(self, name):
        """Samples and header. A relative in= is resolved against the working directory."""
        with contextlib.chdir(self.folder):
            return rsf.read(name)
