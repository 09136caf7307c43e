"""Runs each program in a process of its own, and measures its time and peak memory."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rsfdeblend import rsf
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError

_PACKAGE = Path(__file__).resolve().parent


class Cost(NamedTuple):
    """Of a whole process: wall time, peak resident memory, and user plus system time."""

    seconds: float
    megabytes: float
    cpu_seconds: float


@dataclass(frozen=True)
class Workshop:
    """A scratch folder in which commands run.

    A command is words with spaces between them. The first names an installed program, or a module
    of this package as in `benchmark.peer`. Files are named relative to the folder.
    """

    folder: Path
    repeats: int

    def run(
        self, command: str, source: str | None, target: str = "result.rsf", *, cold: bool = False
    ) -> Cost:
        """`command < source > target`, once; if `cold`, with no compiled kernel at hand."""
        name, *arguments = command.split()
        report = self.folder / "cost"
        stopwatch = [sys.executable, "-I", "-S", str(_PACKAGE / "stopwatch.py"), str(report)]
        search = filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")])
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(search)}
        with (
            open(self.folder / source if source else os.devnull, "rb") as stdin,
            open(self.folder / target, "wb") as stdout,
            tempfile.TemporaryDirectory(dir=self.folder) as empty,
        ):
            finished = subprocess.run(
                [*stopwatch, *_executable(name), *arguments, "--out=stdout"],
                stdin=stdin, stdout=stdout, stderr=subprocess.PIPE, text=True, cwd=self.folder,
                env=environment | {"NUMBA_CACHE_DIR": empty} if cold else environment,
            )  # fmt: skip
        status, *cost = [finished.returncode] if finished.returncode else report.read_text().split()
        if int(status):
            message = finished.stderr.strip() or "it left no message"
            raise InputError(f"`{command}` ended with status {status}: {message}")
        return Cost(float(cost[0]), int(cost[1]) / 1e6, float(cost[2]))

    def warm(self, command: str, source: str) -> Cost:
        """The best of the repeats. There are at least two, since the first may compile kernels."""
        return _least(self.run(command, source) for _ in range(max(self.repeats, 2)))

    def cold(self, command: str, source: str) -> Cost:
        return _least(self.run(command, source, cold=True) for _ in range(self.repeats))

    def result(self) -> Samples:
        """What the last command wrote."""
        return rsf.read(self.folder / "result.rsf", "float32")[0]


def _least(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(min, zip(*costs, strict=True)))


def _executable(name: str) -> list[str]:
    if name.startswith(f"{__package__}."):
        return [sys.executable, "-m", name]
    # Only beside this Python: an sfblend elsewhere on the PATH may be Madagascar's.
    found = shutil.which(name, path=sysconfig.get_path("scripts"))
    if found is None:
        raise InputError(f"{name} is not installed for this Python; use ./run benchmark")
    return [found]
