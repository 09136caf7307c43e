"""Teaches rsf.proj's Flow() our programs, without a change to the Madagascar installation.

Flow() looks a program up in its self-documentation and then runs it from $RSFROOT/bin, where ours
are not, and where another sfblend is. A full path it leaves alone, so that is what it is given.
"""

import functools
import inspect
import os
import sys
from collections.abc import Callable
from typing import Any

import rsf.doc
import rsf.proj

from rsfdeblend.errors import InputError
from rsfdeblend.flows import own_code
from rsfdeblend.madagascar.pipeline import Pipeline, Stage, check_keys

# rsf.proj hands on few variables. These say where kernels are cached, and set up Dask.
_PASSED_ON = ("NUMBA_", "XDG_CACHE_HOME", "TMPDIR", "DASK_")


def register() -> None:
    """Acts on the class, so also on recipes, and whichever of the two modules came first."""
    project = rsf.proj.Project
    project.Flow = _with_our_programs(inspect.unwrap(project.Flow))


def _with_our_programs(stock_flow: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(stock_flow)

    @functools.wraps(stock_flow)
    def flow(project: Any, *arguments: Any, **keywords: Any) -> Any:
        call = signature.bind(project, *arguments, **keywords)
        call.apply_defaults()
        given = call.arguments
        pipeline = Pipeline(str(given["flow"] or ""))
        if not (pipeline.ours and given["rsfflow"] and given["prefix"] == "sf"):
            return stock_flow(project, *arguments, **keywords)

        checking = project.checkpar
        try:
            for stage in pipeline.stages if checking else ():
                _check(stage)
            given["split"], threads = _splitting(project, pipeline, given)
            given["flow"] = pipeline.spelled(threads)
        except InputError as error:
            sys.exit(f"scons: {error}")
        for name, value in os.environ.items():
            if name.startswith(_PASSED_ON):
                project["ENV"].setdefault(name, value)

        # The stock check would hold our keys against the sfomp or sfconjgrad that drives us.
        project.checkpar, earlier = False, len(rsf.proj.DEFAULT_TARGETS)
        try:
            made = stock_flow(*call.args, **call.kwargs)
        finally:
            project.checkpar = checking
        # A split flow returns nothing, but makes each of its pieces a default target.
        project.Depends(rsf.proj.DEFAULT_TARGETS[earlier:], own_code())
        return made

    return flow


def _check(stage: Stage) -> None:
    """What CHECKPAR=y asks for."""
    first = stage.words[0] if stage.words else ""
    stock = rsf.doc.progs.get(first if first.startswith("sf") else f"sf{first}")
    if stage.program:
        # sfconjgrad's manual leaves out its mod=.
        check_keys(stage, [*stock.pars, "mod"] if stock and stage.position else [])
    elif stock and any(map(stock.check, stage.words[1:])):
        raise InputError(f'Failed on "{" ".join(stage.words)}"')


def _splitting(
    project: Any, pipeline: Pipeline, given: dict[str, Any]
) -> tuple[list[Any], int | None]:
    """The split= to hand on, and the threads for each of its pieces, which share the cores."""
    if not given["split"]:
        return [], None
    axis, pieces, *listed = [*given["split"], 1][: max(2, len(given["split"]))]
    cut = listed[0] if listed else pipeline.sources_to_cut(_count(given["source"]))
    if pieces in ("omp", "mpi"):
        # sfomp joins only standard output, and its processes would all write to one noise= file.
        # The programs' own threads give the same result.
        if _count(given["target"]) > 1 or not getattr(project, pieces.upper()):
            return [], None
        return [axis, pieces, cut], 1
    at_once = min(project.jobs, pieces)
    cores = int(project["ENV"]["OMP_NUM_THREADS"])
    return [axis, pieces, cut], max(1, cores // at_once) if at_once > 1 else None


def _count(names: str | list[str] | None) -> int:
    return len(names.split() if isinstance(names, str) else names or [])
