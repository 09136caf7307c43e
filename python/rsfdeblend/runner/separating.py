"""The run that all separating programs share; each adds one function of a gather."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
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
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.planning import plan_gathers, require_uncorrelated_for_forces
from rsfdeblend.inputs.tables import read_table
from rsfdeblend.options import SeparationOptions, require_band
from rsfdeblend.rsf import Call
from rsfdeblend.runner import resources
from rsfdeblend.runner.budget import Budget
from rsfdeblend.runner.checkpoint import Checkpoint, as_it_was_cut
from rsfdeblend.runner.executors import Executor
from rsfdeblend.runner.executors.local import LocalExecutor
from rsfdeblend.runner.io import first_live, overflowing_file, previewed, read_tasks
from rsfdeblend.runner.job import Found, Job, Result
from rsfdeblend.runner.lockstep import Lockstep
from rsfdeblend.runner.memory_estimate import MemoryEstimate
from rsfdeblend.runner.outputs import BackgroundWriter, Outputs
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.regular import RegularOutput
from rsfdeblend.runner.summary import Summary
from rsfdeblend.runner.tasks import Cut, Outcome, TaskRunner, digest_of
from rsfdeblend.runner.truth import Truth

if TYPE_CHECKING:
    from distributed import Client

Options = TypeVar("Options", bound=SeparationOptions)


def separating(
    method: Callable[[Options, Gather], Result],
    planner: Callable[[Options, Call], Plan] = plan_gathers,
    tables: Iterable[str] = (),
    estimate: Callable[[Options, Plan], MemoryEstimate] = lambda *_: MemoryEstimate(),
    in_turn: bool = False,
) -> Callable[[Options, Call], None]:
    """Returns the `run` of a program that applies `method` to every gather.

    `tables` are the keys of files with a value per shot or trace, for `Gather.table`.
    """

    def run(options: Options, call: Call) -> None:
        # numba loads while the input is awaited.
        import_module("rsfdeblend.acquisition.joined_record")
        plan = planner(options, call)
        paths = {key: path for key in tables if (path := getattr(options, key))}
        read = {key: read_table(call, key, path, plan.output.cube) for key, path in paths.items()}
        job: Job[Result] = Job(partial(method, options), forkable=True, in_turn=in_turn)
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
    """Runs a job, or that which `begin` makes from the first gather that is audible and live.

    `paths` are those of the job's outputs, so that a wrong one is refused before any work.
    Of several gathers, `preview` is shown each before `begin` is called.
    """
    # Cut the input into tasks that fit in memory.
    _require_separable(options, call, plan)
    paths = tuple(paths)
    if plan.survey is None:
        options.refuse(("reference",), "needs firing times")
    if any(paths):
        options.refuse(("reference",), "would leave only the difference in a model or an image")
    truth = Truth.of(options, call, plan.output)
    reference = Truth.of_reference(options, call, plan.output)
    estimate = as_it_was_cut(estimate or MemoryEstimate(), options.checkpoint)
    budget = Budget.of(options, plan, estimate)
    regular = RegularOutput.of(options, plan)
    cut = budget.cut()
    numbering = cut.numbering

    with ExitStack() as stack:
        # Open whatever may be refused, before any sample is read.
        if options.scheduler and os.path.isfile(options.scheduler):
            call.in_use.add_inputs([os.stat(options.scheduler)])
        checkpoint = None
        if options.checkpoint and not call.is_dry_run:
            checkpoint = stack.enter_context(Checkpoint(budget, call, cut))
        outputs = Outputs(options, call, plan, cut, paths, stack)
        progress = stack.enter_context(Progress(call, numbering, options.verb))
        client = stack.enter_context(_connected(options))
        if numbering.per_gather > 1:
            progress.tell(
                f"each gather is separated in {'up to ' * bool(numbering.firsts)}"
                f"{numbering.per_gather} overlapping parts (patches), at {cut.work:.2g} times the "
                "work"
            )

        # Look ahead in the input, for a method that chooses its settings from the data.
        stream = read_tasks(call.stdin, plan.input, cut.input, numbering.count)
        first, data, stream = first_live(stream, partial(_is_live, cut))
        if checkpoint:
            checkpoint.begin(first, digest_of(data), progress)
        examined = partial(_examined_ahead, budget, cut, progress)
        if preview and numbering.count > 1:
            stream = previewed(stream, lambda *task: preview(examined(*task)))
        job = begin if isinstance(begin, Job) else begin(examined(first, data))
        del data

        # Make room for the job's outputs and its model.
        outputs.add(job.outputs)
        if regular and options.regular:
            progress.tell(f"regular= has {regular}")
            outputs.add_regular(options.regular, regular)
        if checkpoint:
            checkpoint.bind(job.outputs)
        budget = budget.with_job(job, cut.plan(first)[0])
        budget.require(cut)

        # Run the tasks, here or on a cluster, and write their outcomes in order.
        lockstep = None
        if call.callback:
            axes, scratch = plan.output.cube.file_axes, stack.enter_context(overflowing_file())
            lockstep = Lockstep(call.callback, axes, cut.output, numbering.count, scratch)
        runner = TaskRunner(
            options, job, cut, progress, budget.room, regular, truth, lockstep, reference
        )
        executor: Executor
        if client:
            from rsfdeblend.runner.executors.cluster.dispatching import ClusterExecutor

            executor = ClusterExecutor(client, runner, budget, progress, call.stdin, stream)
        else:
            executor = LocalExecutor(runner, budget.pool(cut, options.threads), plan.output, stream)
        summary = _run_and_write(executor, checkpoint, outputs, progress)

    # Say what the checks found, once the outputs are complete.
    summary.report(progress)
    summary.require_success()


def _require_separable(options: SeparationOptions, call: Call, plan: Plan) -> None:
    layout = plan.output
    if call.cut_axis in layout.axes and call.cut_axis not in layout.counting_axes:
        raise InputError("split= cuts an axis along which the signal is coherent; leave split= out")
    require_band(getattr(options, "fmax", None), layout.cube.time)
    if (options.true or call.callback) and options.solves_slices_in_turn:
        raise InputError(
            f"{'true= and snr= need' if options.true else 'callback= needs'} an estimate in each "
            "iteration, but this solver= finishes one frequency before the next; leave one out"
        )
    require_uncorrelated_for_forces(plan)
    # Without source codes, only the firing times set the interference apart.
    long = {layout.numbers[axis] for axis in plan.along if layout.shape[axis] > 1}
    is_coded = "code" in options.code_keys
    if plan.survey and long and not is_coded and long.isdisjoint(layout.cube.block_numbers):
        options.contradicted(
            call,
            "along= names only receivers, on which interference is as coherent as the signal; "
            "name the shot axis, or leave along= out",
        )


def _connected(options: SeparationOptions) -> AbstractContextManager["Client | None"]:
    if not (options.scheduler or options.workers):
        return nullcontext()
    if options.scheduler and options.workers:
        raise InputError("workers= starts a cluster, and scheduler= names one; give only one")
    try:
        from rsfdeblend.runner.executors.cluster.connecting import connected
    except ImportError as error:
        raise InputError(
            f"a cluster needs Dask ({error}); pip install 'rsfdeblend[cluster]'"
        ) from None
    return connected(options)


def _is_live(cut: Cut, number: int) -> bool:
    plan, gather = cut.plan(number)
    return plan.is_live(gather)


def _examined_ahead(
    budget: Budget, cut: Cut, progress: Progress, task: int, data: Samples
) -> Gather:
    """Checks and repairs a task's data out of turn. What is found counts only in its turn."""
    from rsfdeblend.checks.examining import examine  # the manual needs no numba

    options, (plan, number) = budget.options, cut.plan(task)
    say = partial(progress.remark, task, always=True)
    threads = resources.usable_threads(options.threads)
    if not options.masknan:  # then NaN fails this gather, and must not stop the others here
        data = np.nan_to_num(data, posinf=0, neginf=0)
    findings = Findings(strict=False)
    gather = Gather(plan, number, data.copy(), threads, lambda *_: None, say, findings)
    with progress.numbering.naming_errors(task):
        return examine(options, gather, budget.room).gather


def _run_and_write(
    executor: Executor, checkpoint: Checkpoint | None, outputs: Outputs, progress: Progress
) -> Summary:
    summary, count = Summary(progress.numbering), progress.numbering.count

    def write(number: int, outcome: Outcome, is_new: bool) -> None:
        summary.add(number, outcome.findings, is_silent=not len(outcome.misfit))
        if checkpoint and is_new and not failure_among(outcome.findings):
            checkpoint.keep(number, outcome)
        progress.finish(number, _report(outcome) if is_new else "taken from the checkpoint")
        outputs.put(outcome)

    with BackgroundWriter() as behind, closing(_outcomes(executor, count, checkpoint)) as outcomes:
        for number in range(count):
            if executor.writes_behind:
                behind.run(partial(write, number, *next(outcomes)))
            else:
                write(number, *next(outcomes))
    return summary


def _outcomes(
    executor: Executor, count: int, checkpoint: Checkpoint | None
) -> Generator[tuple[Outcome, bool], None, None]:
    """Gives each outcome in turn, and whether it is new or comes from the checkpoint."""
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
