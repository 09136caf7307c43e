"""A Python function as a step of a flow."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from SCons.Script import ARGUMENTS, Action

from rsfdeblend import rsf
from rsfdeblend.arrays import Samples
from rsfdeblend.flows import own_code
from rsfdeblend.proj import project

SMALL = ARGUMENTS.get("small", "n") == "y"  # the size for tests

_SHARED_RULES = sorted(map(str, Path(__file__).parent.glob("*.py")))


def Rule(made: str, names: Sequence[str], settings: object, make: Callable[[str], None]) -> Any:  # noqa: N802
    """`make(path)` writes `made` from the RSF files `names`; again if they or `settings` change."""
    # Not a closure: SCons would try to sign all that it holds.
    action = Action(lambda target, source, env: env["MAKE"](str(target[0])), "Making $TARGET")
    built = project.Command(made, [f"{name}.rsf" for name in names], action, MAKE=make)
    project.Depends(built, [project.Value(repr(settings)), *_SHARED_RULES, *own_code()])
    project.Default(built)  # rsf.proj builds nothing else
    return built


def read(name: str) -> Samples:
    return np.asarray(rsf.read(f"{name}.rsf", "float32")[0])
