"""Everything that the separating programs share; each adds one function of a gather."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.findings import Findings, failure_among
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan, plan_gathers
from rsfdeblend.inputs.tables import read_table
from rsfdeblend.options import SeparationOptions, require_band
from rsfdeblend.rsf import Call
from rsfdeblend.runner import resources
from rsfdeblend.runner.budget import Budget
from rsfdeblend.runner.checkpoint import Checkpoint
from rsfdeblend.runner.executors.local import Executor, LocalExecutor
from rsfdeblend.runner.io import first_live, previewed, read_portions
from rsfdeblend.runner.job import Found, Job, Result
from rsfdeblend.runner.memory_estimate import MemoryEstimate
from rsfdeblend.runner.outputs import Behind, Outputs
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.summary import Summary
from rsfdeblend.runner.tasks import Numbering, Portions
from rsfdeblend.runner.work import Outcome, Work, digest_of

if TYPE_CHECKING:
    from distributed import Client

Options = TypeVar("Options", bound=SeparationOptions)
Begun = TypeVar("Begun")


def separating(
    method: Callable[[Options, Gather], Result],
    planner: Callable[[Options, Call], Plan] = plan_gathers,
    tables: Iterable[str] = (),
    estimate: Callable[[Options, Plan], MemoryEstimate] = lambda *_: MemoryEstimate(),
) -> Callable[[Options, Call], None]:
    """The `run` of a program that applies `method` to every gather.

    `tables` are the keys of files with a value per shot or trace, for `Gather.table`.
    """

    def run(options: Options, call: Call) -> None:
        import_module(
            "rsfdeblend.acquisition.joined_record"
        )  # numba loads while the input is awaited
        plan = planner(options, call)
        paths = {key: path for key in tables if (path := getattr(options, key))}
        read = {key: read_table(call, key, path, plan.output.cube) for key, path in paths.items()}
        job: Job[Result] = Job(partial(method, options), forkable=True)
        plan = replace(plan, tables=read)
        separate(options, call, plan, job, estimate=estimate(options, plan))

    return run


def separate(
    options: SeparationOptions,
    call: Call,
    plan: Plan,
    begin: Job[Found] | Callable[[Gather], Job[Found]],
    paths: Iterable[Path | None] = (),
    estimate: MemoryEstimate | None = None,
    preview: Callable[[Gather], None] | None = None,
) -> None:
    """Run a job, or that which `begin` makes from the first gather that is audible and live.

    `paths` are those of the job's outputs, so that a wrong one is refused before any work.
    Of several gathers, `preview` is shown each before `begin` is called.
    """
    if call.cut_axis in plan.output.axes and call.cut_axis not in plan.output.counting_axes:
        raise InputError("split= cuts an axis along which the signal is coherent; leave split= out")
    require_band(getattr(options, "fmax", None), plan.output.cube.time)
    _require_shots_along(options, call, plan)
    budget = Budget(options, plan, estimate or MemoryEstimate())
    portions = budget.portions()
    numbering = Numbering(plan.output.count, portions.per_gather)
    if options.scheduler and os.path.isfile(options.scheduler):
        call.in_use.add_inputs([os.stat(options.scheduler)])
    with ExitStack() as stack:
        checkpoint = None
        if options.checkpoint and not call.is_dry_run:
            checkpoint = stack.enter_context(Checkpoint(budget, call, portions, numbering))
        outputs = Outputs(options, call, plan, portions, paths, stack)
        progress = stack.enter_context(Progress(call, numbering, options.verb))
        client = None
        if options.scheduler or options.workers:
            client = stack.enter_context(_connected(options))
        if portions.per_gather > 1:
            progress.tell(
                f"each gather is separated in {portions.per_gather} overlapping parts, "
                f"at {portions.work:.2g} times the work"
            )

        stream = read_portions(call.stdin, plan.input, portions.input, portions.per_gather)
        first, data, stream = first_live(stream, partial(_is_live, portions))
        if checkpoint:
            checkpoint.begin(first, digest_of(data), progress)
        if preview and numbering.count > 1:
            look = partial(_begin, budget, portions, begin=preview, progress=progress)
            stream = previewed(stream, look)
        job = (
            begin
            if isinstance(begin, Job)
            else _begin(budget, portions, first, data, begin, progress)
        )
        del data
        outputs.add(job.outputs)
        if checkpoint:
            checkpoint.bind(job.outputs)
        budget = budget.of_job(job)
        budget.require(portions)

        work = Work(options, job, portions, numbering, progress, budget.room)
        executor: Executor
        if client:
            from rsfdeblend.runner.executors.cluster.dispatching import Dispatcher

            executor = Dispatcher(client, work, budget, progress, call.stdin, stream)
        else:
            executor = LocalExecutor(
                work, budget.pool(portions, options.threads), plan.output, stream
            )

        summary = Summary(numbering)

        def deliver(number: int, outcome: Outcome, is_new: bool) -> None:
            summary.add(number, outcome.findings, is_silent=not len(outcome.misfit))
            if checkpoint and is_new and not failure_among(outcome.findings):
                checkpoint.keep(number, outcome)
            progress.finish(number, _report(outcome) if is_new else "taken from the checkpoint")
            outputs.put(outcome)

        behind = stack.enter_context(Behind())
        outcomes = stack.enter_context(closing(_outcomes(executor, numbering.count, checkpoint)))
        for number in range(numbering.count):
            if executor.writes_behind:
                behind.run(partial(deliver, number, *next(outcomes)))
            else:
                deliver(number, *next(outcomes))
    summary.report(progress)
    summary.require_success()


def _require_shots_along(options: SeparationOptions, call: Call, plan: Plan) -> None:
    """Without source codes, only the firing times set the interference apart."""
    made = plan.output
    long = {made.numbers[axis] for axis in plan.along if made.shape[axis] > 1}
    if plan.survey and long and not options.code and long.isdisjoint(made.cube.block_numbers):
        options.contradicted(
            call,
            "along= names only receivers, on which interference is as coherent as the signal; "
            "name the shot axis, or leave along= out",
        )


def _connected(options: SeparationOptions) -> AbstractContextManager["Client"]:
    if options.scheduler and options.workers:
        raise InputError("workers= starts a cluster, and scheduler= names one; give only one")
    try:
        from rsfdeblend.runner.executors.cluster.connecting import connected
    except ImportError as error:
        raise InputError(
            f"a cluster needs Dask ({error}); pip install 'rsfdeblend[cluster]'"
        ) from None
    return connected(options)


def _is_live(portions: Portions, number: int) -> bool:
    plan, gather = portions.plan(number)
    return plan.is_live(gather)


def _begin(
    budget: Budget,
    portions: Portions,
    first: int,
    data: Samples,
    begin: Callable[[Gather], Begun],
    progress: Progress,
) -> Begun:
    """What is found in the `first` portion counts only when its turn comes."""
    from rsfdeblend.checks.examining import examine  # the manual needs no numba

    options, (plan, number) = budget.options, portions.plan(first)
    say = partial(progress.remark, first, always=True)
    threads = resources.usable_threads(options.threads)
    if not options.masknan:  # then NaN fails this gather, and must not stop the others here
        data = np.nan_to_num(data, posinf=0, neginf=0)
    given = Gather(plan, number, data.copy(), threads, lambda *_: None, say, Findings(strict=False))
    with progress.numbering.naming_errors(first):
        gather = examine(options, given, budget.room).gather
    return begin(gather)


def _outcomes(
    executor: Executor, count: int, checkpoint: Checkpoint | None
) -> Generator[tuple[Outcome, bool], None, None]:
    """Each in turn, and whether it is new."""
    number = 0
    while number < count:
        if checkpoint and (kept := checkpoint.recall(number, executor.data_of)):
            yield kept, False
            number += 1
            continue
        stop = checkpoint.next_kept(number) if checkpoint else count
        with executor.map(range(number, stop)) as outcomes:
            yield from map(lambda outcome: (outcome, True), outcomes)  # noqa: C417
        number = stop


def _report(outcome: Outcome) -> str:
    if failure := failure_among(outcome.findings):
        return f"refused: {failure.text}"
    if len(misfit := outcome.misfit) == 0:
        return "nothing to separate"
    return f"relative misfit {misfit[-1]:.3g} after {len(misfit)} iterations"
