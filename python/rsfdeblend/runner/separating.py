"""Everything that the separating programs share; each adds one function of a gather."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from math import prod
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.rsf import Call, shape_of
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner import resources
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.convergence import misfit_sink
from rsfdeblend.runner.gathers import first_audible, gather_sink, read_gathers
from rsfdeblend.runner.job import Found, Gather, Job, Result, SideOutput
from rsfdeblend.runner.plan import Plan, plan_gathers
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.record_keys import clearing_keys
from rsfdeblend.runner.screening import screened
from rsfdeblend.runner.streaming import Crew, Task, within_range
from rsfdeblend.runner.tables import read_table
from rsfdeblend.runner.timing_checks import timing_doubts

Options = TypeVar("Options", bound=SeparationOptions)

_SCRATCH_GATHERS = 5  # what an iterative method holds besides its data and its result


class _AbandonedError(Exception):
    """Ends work on a gather whose result is no longer wanted."""


@dataclass(frozen=True)
class _Outcome:
    arrays: list[Samples]  # the shots, the noise if it is wanted, and the job's outputs
    misfit: NDArray[np.float64]


def separating(
    method: Callable[[Options, Gather], Result],
    planner: Callable[[Options, Call], Plan] = plan_gathers,
    tables: Iterable[str] = (),
) -> Callable[[Options, Call], None]:
    """The `run` of a program that applies `method` to every gather.

    `tables` are the keys of files with a value per shot or trace, for `Gather.table`.
    """

    def run(options: Options, call: Call) -> None:
        import_module("rsfdeblend.acquisition.record")  # numba loads while the input is awaited
        plan = planner(options, call)
        paths = {key: path for key in tables if (path := getattr(options, key))}
        read = {key: read_table(call, key, path, plan.made.cube) for key, path in paths.items()}
        job: Job[Result] = Job(partial(method, options), forkable=True)
        separate(options, call, replace(plan, tables=read), lambda _: job)

    return run


def separate(
    options: SeparationOptions,
    call: Call,
    plan: Plan,
    begin: Callable[[Gather], Job[Found]],
    paths: Iterable[Path | None] = (),
) -> None:
    """Run the job that `begin` makes from the first gather that is neither silent nor masked.

    `paths` are those of the job's outputs, so that a wrong one is refused before any work.
    """
    _crew(options, plan, 0, ())  # refuses a gather that cannot fit, before it is read
    recorded = plan.survey is not None and plan.survey.record is not None
    keys = clearing_keys(call.stdin.header) if recorded else {}
    with ExitStack() as stack:
        sink = partial(_open_sink, call, plan, keys, stack)
        sinks = [sink(options.noise)] if options.noise else []
        for path in filter(None, (*paths, options.convergence)):
            call.reserve(path)
        sinks.insert(0, sink(None))
        put_misfit = None
        if options.convergence:
            put_misfit = stack.enter_context(
                misfit_sink(call, options.convergence, plan.made, keys)
            )
        progress = stack.enter_context(Progress(call, plan.made.count, options.verb))

        first, data, gathers = first_audible(
            read_gathers(call.stdin, plan.given, finite=False), plan.is_live
        )
        say = partial(progress.remark, first, always=True)
        own = screened(options, plan, first, data, say)
        for doubt in timing_doubts(data, first, own) if plan.survey else ():
            progress.warn(doubt)
        threads = options.threads or resources.default_threads()
        job = begin(Gather(own, first, data, threads, lambda *_: None, say))
        del data

        sinks += [sink(output.path, output) for output in job.outputs]
        work = partial(_work, options, job, plan, {first: own}, progress)
        crew = _crew(options, plan, job.working, job.outputs)
        forked = job.forkable and crew.gains_by_forking(plan.made)
        outcomes = (crew.map_forked if forked else crew.map)(work, gathers)
        for number, outcome in enumerate(stack.enter_context(outcomes)):
            progress.finish(number, _report(outcome.misfit))
            for put, array in zip(sinks, outcome.arrays, strict=True):
                put(array)
            if put_misfit:
                put_misfit(outcome.misfit)


def _crew(
    options: SeparationOptions, plan: Plan, working: int, outputs: Iterable[SideOutput[Any]]
) -> Crew:
    given, made = plan.given.size, plan.made.size
    results = made * (2 if options.noise else 1)
    beside = sum(prod(shape_of(output.axes)) if output.axes else made for output in outputs)
    return Crew.fitting(
        plan.made,
        options.threads,
        working=given + results + _SCRATCH_GATHERS * made + working,
        waiting=max(given, results + beside),
    )


def _open_sink(
    call: Call,
    plan: Plan,
    keys: Mapping[str, Value],
    stack: ExitStack,
    path: Path | None,
    output: SideOutput[Any] | None = None,
) -> Callable[[Samples], None]:
    keys = {**keys, **(output.keys if output else {})}
    if output and output.axes:
        return call.output([*output.axes, *plan.made.counting_axes], keys=keys, path=path).write
    writer = call.output(plan.made.cube.file_axes, keys=keys, path=path)
    return stack.enter_context(gather_sink(writer, plan.made))


def _work(
    options: SeparationOptions,
    job: Job[Found],
    plan: Plan,
    screened_before: Mapping[int, Plan],
    progress: Progress,
    task: Task[Samples],
) -> _Outcome:
    from rsfdeblend.quality.reblending import removed_noise  # the manual needs no numba

    def advance(done: int, total: int) -> None:
        if task.is_abandoned():
            raise _AbandonedError
        progress.advance(task.number, done / total)

    say = partial(progress.remark, task.number)
    own = screened_before.get(task.number) or screened(options, plan, task.number, task.data, say)
    gather = Gather(own, task.number, task.data, task.threads, advance, say)
    result = job.method(gather)
    arrays = [within_range(result.shots, task.number)]
    beside = [output.take(result) for output in job.outputs]
    if options.noise:
        beside.insert(0, removed_noise(task.data, result.shots, gather.acquisition_if_timed))
    arrays += (within_range(array, task.number) for array in beside)
    return _Outcome(arrays, result.misfit)


def _report(misfit: NDArray[np.float64]) -> str:
    if len(misfit) == 0:
        return "nothing to separate"
    return f"relative misfit {misfit[-1]:.3g} after {len(misfit)} iterations"
