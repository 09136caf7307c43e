"""The one import of an SConstruct, with Madagascar or without.

    from rsfdeblend.proj import *

    Flow("clean", "combed times", "deblend times=${SOURCES[1]}")
    Result("clean", "grey")
    End()

Where rsf.proj can be imported, Flow, Result, End and project are its own, and now know our
programs. Elsewhere they are those of `rsfdeblend.flows`. The recipes are the same in both cases.
"""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from SCons.Errors import BuildError, UserError
from SCons.Script import Action

from rsfdeblend import flows, rsf
from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.quality.panels import middle_gather

MADAGASCAR = bool(find_spec("rsf") and find_spec("rsf.proj"))
if MADAGASCAR:
    from rsf.proj import End, Fetch, Flow, Plot, Result, project

    from rsfdeblend.madagascar.project import register

    register()
else:
    from rsfdeblend.flows import End, Flow, Result

    project = flows.project()

__all__ = ["MADAGASCAR", "Blend", "CompareMethods", "Deblend", "End", "Flow", "Result", "project"]
if MADAGASCAR:
    __all__ += ["Fetch", "Plot"]

_TIMES = "times=${SOURCES[1]}"


def Blend(combed: str, shots: str, times: str, schedule: str | None = None) -> None:  # noqa: N802
    """Blends `shots` at `times`, and cuts the record at the same times.

    With a `schedule`, such as "ratio=2", sfshottimes first makes `times` from these parameters.
    """
    if schedule is not None:
        Flow([times], [shots], f"shottimes {schedule}")
    Flow([combed], [shots, times], f"blend {_TIMES} | pseudodeblend {_TIMES}")


def Deblend(  # noqa: N802
    clean: str,
    combed: str,
    times: str,
    method: str = "deblend",
    receivers: int | str | None = None,
    axis: int = 3,
    reduce: str = "cat",
    **files: str,
) -> None:
    """Separates by `method`, a program with its parameters. `files` are further inputs by key.

    Given the number of `receivers` on `axis`, `scons -j` shares them among its jobs; given "omp",
    sfomp does. Every job gets `times` and the `files` whole. A recording has its receivers on
    axis=2, and they are joined by reduce="cat axis=3".
    """
    keys = "".join(f" {key}=${{SOURCES[{number}]}}" for number, key in enumerate(files, 2))
    Flow(
        [clean],
        [combed, times, *files.values()],
        f"{method} {_TIMES}{keys}",
        split=[axis, receivers, [0]] if receivers else [],
        reduce=reduce,
    )


def CompareMethods(  # noqa: N802
    name: str, truth: str, combed: str, times: str, methods: Mapping[str, str], **settings: Any
) -> None:
    """Separates by each of `methods` into NAME-KEY, with the `settings` of `Deblend`.

    NAME.txt lists their dB. The result NAME shows the middle gather of `truth`, and then the error
    of each method on the same clip.
    """
    if not methods:
        raise UserError("CompareMethods needs methods, such as {'fourier': 'deblend'}")
    results = {key: f"{name}-{key}" for key in methods}
    for key, method in methods.items():
        Deblend(results[key], combed, times, method, **settings)
    files = [flows.file_name(one) for one in (truth, combed, *results.values())]
    action = Action(_score, "Scoring $TARGET", varlist=["TITLES"])
    made = [f"{name}.txt", f"{name}-errors.rsf"]
    project.Default(project.Command(made, files, action, TITLES=["combed", *methods]))
    Result(name, made[1], "grey gainpanel=1")


def _score(target: flows.Nodes, source: flows.Nodes, env: Any) -> None:
    try:
        truth, header = rsf.read(str(source[0]), "float32")
        middle = middle_gather(truth)
        lines, frames = [], [truth[middle]]
        for title, node in zip(env["TITLES"], source[1:], strict=True):
            found = rsf.read(str(node), "float32")[0]
            lines.append(f"{title:20}{quality_db(truth, found):6.1f} dB\n")
            frames.append(truth[middle] - found[middle])
    except InputError as error:
        raise BuildError(errstr=str(error)) from None
    del frames[1]  # the error of the combed data would only repeat the input
    panels = rsf.Axis(len(frames), label="Panel")
    # The title goes in the header, since CHECKPAR=y refuses it as a parameter of sfgrey.
    keys = {"title": f"True; errors of {', '.join(env['TITLES'][1:])}"}
    rsf.write(str(target[1]), np.stack(frames), [*header.axes[:2], panels], keys)
    Path(str(target[0])).write_text("".join(lines))
    print(*lines, sep="", end="")
