"""A step of a flow whose time and memory are measured."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from benchmark.processes import Cost, Workshop
from chapter.rules import Rule, read
from rsfdeblend import rsf
from rsfdeblend.proj import project


def Timed(name: str, source: str, command: str, files: Mapping[str, str]) -> Any:  # noqa: N802
    """`command < source > name` for one program, with `files` by their keys."""
    command = " ".join([command, *(f"{key}={file}.rsf" for key, file in files.items())])

    def run(path: str) -> None:
        cost = Workshop(Path(), repeats=1).run(command, f"{source}.rsf", path)
        rsf.write(f"{name}-cost.rsf", np.array(cost))

    result = Rule(f"{name}.rsf", [source, *files.values()], command, run)
    project.Clean(result, [f"{name}-cost.rsf", "cost"])
    project.SideEffect("cost", result)  # so that `scons -j` times one program at a time
    return result


def cost_of(name: str) -> Cost:
    """What it took to build the timed file `name`."""
    return Cost(*read(f"{name}-cost").tolist())
