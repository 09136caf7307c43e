"""The tasks of a run: whole gathers, or overlapping patches of gathers that are too large.

A `Cut` says where each task lies in the files. A `Task` is one of them with its data. The
`TaskRunner` applies the program's `Job` to it, on any thread or machine, and gives its `Outcome`.
"""

import hashlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.findings import Finding, Findings, RefusedGatherError
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.uncorrelated import as_recording
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import shape_of
from rsfdeblend.runner.io import Rows, rows_of_gather, within_range
from rsfdeblend.runner.job import Job
from rsfdeblend.runner.lockstep import Lockstep
from rsfdeblend.runner.regular import RegularOutput
from rsfdeblend.runner.truth import Errors, Truth
from rsfdeblend.solvers.watching import Estimates, Viewer, Watch

Data = TypeVar("Data")


class Cut(Protocol):
    """The input as tasks, each of which is read, run and written alone."""

    @property
    def numbering(self) -> "Numbering": ...

    @property
    def input_size(self) -> int:
        """The largest task's data have so many samples."""

    @property
    def output_size(self) -> int:
        """The largest task's result has so many samples."""

    @property
    def work(self) -> float:
        """All tasks together have so many times the traces of the input."""

    @property
    def description(self) -> str:
        """The text tells this cut from others; a checkpoint stores it."""

    def input(self, number: int) -> Rows: ...

    def output(self, number: int) -> Rows:
        """The rows have NO_TRACE for the overlap, which another patch writes."""

    def separated(self, number: int) -> Rows:
        """As `output`, but with the overlap."""

    def plan(self, number: int) -> tuple[Plan, int]:
        """Gives the plan to run a task with, and its number among the gathers of that plan."""


class WholeGathers:
    """The `Cut` that makes each gather one task."""

    work, description = 1.0, "whole gathers"

    def __init__(self, plan: Plan) -> None:
        self._plan, self.numbering = plan, Numbering(plan.output.count)
        self.input_size, self.output_size = plan.input.size, plan.output.size

    def input(self, number: int) -> Rows:
        return rows_of_gather(self._plan.input, number)

    def output(self, number: int) -> Rows:
        return rows_of_gather(self._plan.output, number)

    separated = output

    def plan(self, number: int) -> tuple[Plan, int]:
        return self._plan.narrowed(number), number


@dataclass(frozen=True)
class Numbering:
    """Counts tasks, and names them for people."""

    gathers: int
    per_gather: int = 1  # patches, at most
    firsts: tuple[int, ...] = ()  # if gathers differ in that: each one's first task, and the count

    @property
    def count(self) -> int:
        return self.first_of(self.gathers)

    def first_of(self, gather: int) -> int:
        return self.firsts[gather] if self.firsts else gather * self.per_gather

    def patches_of(self, gather: int) -> int:
        return self.first_of(gather + 1) - self.first_of(gather)

    def gather_of(self, number: int) -> int:
        return bisect_right(self.firsts, number) - 1 if self.firsts else number // self.per_gather

    def name(self, number: int, in_full: bool = True) -> str:
        gather = self.gather_of(number)
        patch, patches = number - self.first_of(gather), self.patches_of(gather)
        name = f"gather {gather + 1}" + f" of {self.gathers}" * in_full
        return name + f", patch {patch + 1} of {patches}" * (patches > 1)

    def about(self, number: int, message: str) -> str:
        """Puts `message` after the task's name if there are several."""
        return f"{self.name(number, in_full=False)}: {message}" if self.count > 1 else message

    @contextmanager
    def naming_errors(self, number: int) -> Iterator[None]:
        """What goes wrong within is said to be that task's."""
        try:
            yield
        except MemoryError:
            message = "out of memory; use fewer threads=, or a machine with more"
            raise InputError(self.about(number, message)) from None
        except InputError as error:
            raise InputError(self.about(number, str(error))) from None
        except Exception as error:
            error.add_note(f"It happened in {self.name(number)}.")
            raise


@dataclass(frozen=True)
class Task(Generic[Data]):
    """One gather or patch to work on."""

    number: int
    data: Data
    threads: int  # for use within the gather
    is_abandoned: Callable[[], bool]  # true once the run has failed, and the result is not wanted


class _AbandonedError(Exception):
    """Ends work on a gather whose result is no longer wanted."""


class Listener(Protocol):
    """Hears of a task's progress: the `Progress` here, or its stand-in on a cluster."""

    def advance(self, task: int, share: float) -> None: ...

    def remark(self, task: int, message: str) -> None: ...


@dataclass(frozen=True)
class Outcome:
    """What a finished task hands on to be written."""

    arrays: list[Samples]  # the shots, any noise, the job's outputs, and any regular grid
    misfit: NDArray[np.float64]
    digest: str  # of the data, if there is a checkpoint
    findings: tuple[Finding, ...] = ()
    energies: tuple[float, ...] = ()  # with true=; see `Errors`


@dataclass(frozen=True)
class TaskRunner:
    """Checks a task's data, applies the job's method, and collects the arrays to be written."""

    options: SeparationOptions
    job: Job[Any]
    cut: Cut
    listener: Listener
    room: int  # samples of memory for one task
    regular: RegularOutput | None = None
    truth: Truth | None = None
    lockstep: Lockstep | None = None
    reference: Truth | None = None

    @property
    def numbering(self) -> Numbering:
        return self.cut.numbering

    def __call__(self, task: Task[Samples]) -> Outcome:
        if not (self.truth or self.lockstep):
            return self._outcome(task, None)
        errors = Errors(self.truth, self.cut.output(task.number)) if self.truth else None
        viewers: list[Viewer] = [errors.add] if errors else []
        if self.lockstep:
            viewers.append(partial(self.lockstep.add, task.number))
        estimates = Estimates(viewers)
        outcome = self._outcome(task, estimates)
        estimates.end_with(outcome.arrays[0])
        if self.lockstep:
            self.lockstep.end(task.number, outcome.arrays[0])
        return replace(outcome, energies=tuple(errors.energies)) if errors else outcome

    def _outcome(self, task: Task[Samples], estimates: Estimates | None) -> Outcome:
        digest = digest_of(task.data) if self.options.checkpoint else ""
        findings = Findings(self.options.check)
        with self.numbering.naming_errors(task.number):
            try:
                arrays, misfit = self._separate(task, findings, estimates)
            except RefusedGatherError as refusal:
                return Outcome(self._dead(task.number), np.zeros(0), digest, (refusal.finding,))
        gather = self.numbering.gather_of(task.number)
        arrays = [within_range(array, gather) for array in arrays]
        return Outcome(arrays, misfit, digest, tuple(dict.fromkeys(findings.found)))

    def _separate(
        self, task: Task[Samples], findings: Findings, estimates: Estimates | None
    ) -> tuple[list[Samples], NDArray[np.float64]]:
        from rsfdeblend.checks.coded_noise import reconsider_coded_noise  # these load numba
        from rsfdeblend.checks.examining import examine
        from rsfdeblend.checks.noise import reconsider_noise
        from rsfdeblend.checks.timing import reconsider
        from rsfdeblend.runner.remainders import remainders

        def advance(done: int, total: int) -> None:
            if task.is_abandoned():
                raise _AbandonedError
            self.listener.advance(task.number, done / total)

        say = partial(self.listener.remark, task.number)
        plan, number = self.cut.plan(task.number)
        gather = Gather(plan, number, task.data, task.threads, advance, say, findings)
        examined = examine(self.options, gather, self.room)

        def run(given: Gather, whole: Callable[[Samples], Samples]) -> tuple[Any, Samples]:
            """`whole` makes shots of what the method finds."""
            if estimates is not None:
                watch = Watch(advance, lambda shots: estimates.add(examined.restored(whole(shots))))
                given = replace(given, progress=watch)
            result = self.job.method(given)
            return result, whole(result.shots)

        def separated() -> tuple[Any, Samples]:
            if not self.reference:
                return run(examined.gather, np.asarray)
            from rsfdeblend.checks.referring import with_reference  # loads SciPy

            return with_reference(
                examined, self.reference.read(self.cut.separated(task.number)), run
            )

        result, found = separated()
        for changes_data in reconsider, reconsider_noise, reconsider_coded_noise:
            if changes_data(examined, found):
                del result, found
                result, found = separated()
        if remark := getattr(result, "remark", ""):
            findings.repaired("model", remark)
        shots = examined.restored(found)
        arrays = [shots]
        for output in self.job.outputs:
            array = output.take(result)
            arrays.append(array if output.axes else examined.correlated(examined.with_gains(array)))
        if self.options.remainders:
            data = as_recording(plan, number, task.data)[1]
            arrays[1:1] = remainders(examined, data, found, shots)
        if self.regular:
            whole = self.numbering.gather_of(task.number)
            arrays.append(self.regular.traces(whole, examined.gather, shots, self.options.seed))
        return arrays, result.misfit

    def _dead(self, number: int) -> list[Samples]:
        """Gives zeros for every output, which cannot pass for a result."""
        plan, _ = self.cut.plan(number)
        traces = plan.output.shape
        shapes = [shape_of(output.axes) if output.axes else traces for output in self.job.outputs]
        if self.regular:
            rows = self.regular.rows(self.numbering.gather_of(number), plan)
            shapes.append((*rows.offsets.shape, rows.length))
        count = 1 + len(self.options.remainders)
        return [np.zeros(shape, np.float32) for shape in [traces] * count + shapes]


def digest_of(data: Samples) -> str:
    return hashlib.sha256(data.data).hexdigest()
