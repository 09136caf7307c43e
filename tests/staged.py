"""A separating program whose method is quick, keeps a log, and meets a mishap on cue.

    staged.py times=t.rsf mishap=NAME at=GATHER < d.rsf

It doubles the data, or with real=y separates them as sfdeblend does. Each call adds a line
"gather pid" to the file log in `folder`. A mishap strikes only while the file cue is there.
"""

import os
import signal
import sys
import time
import types
from dataclasses import dataclass
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import Program, option
from rsfdeblend.runner.separating import separating


@dataclass(frozen=True, kw_only=True)
class Options(SeparationOptions):
    mishap: str = option("", "refusal, memory, death, deaths or stall")
    at: int = option(0, "its gather, from 1")
    real: bool = option(False, "whether to separate")
    folder: str = option(os.getcwd(), "of the log and the cue")


def method(options, gather):
    folder = Path(options.folder)
    with (folder / "log").open("a") as log:
        log.write(f"{gather.number + 1} {os.getpid()}\n")
    gather.say("staged")
    if gather.number + 1 == options.at and (folder / "cue").exists():
        strike(options.mishap, folder, gather)
    if options.real:
        from rsfdeblend.programs import Mdeblend

        return Mdeblend.deblend(Mdeblend.DeblendOptions(niter=options.niter), gather)
    return types.SimpleNamespace(shots=2 * gather.data, misfit=[0.5, 1 / (gather.number + 3)])


def strike(mishap, folder, gather):
    if mishap == "refusal":
        raise InputError("the method gave up")
    if mishap == "memory":
        raise MemoryError
    if mishap.startswith("death"):
        if mishap == "death":
            (folder / "cue").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    (folder / "stalled").touch()
    try:
        while (folder / "cue").exists():
            gather.progress(0, 1)
            time.sleep(0.01)
    finally:
        (folder / "released").touch()


if __name__ == "__main__":
    sys.exit(Program("sfstaged", Options, separating(method), "", "")())
