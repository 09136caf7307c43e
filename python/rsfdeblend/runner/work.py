"""What is done with one portion, on whatever thread, process or machine."""

import hashlib
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.findings import Finding, Findings, RefusedGatherError
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import shape_of
from rsfdeblend.runner.executors.threads import Task, within_range
from rsfdeblend.runner.job import Job
from rsfdeblend.runner.tasks import Numbering, Portions


class _AbandonedError(Exception):
    """Ends work on a gather whose result is no longer wanted."""


class Listener(Protocol):
    def advance(self, gather: int, share: float) -> None: ...

    def remark(self, gather: int, message: str) -> None: ...


@dataclass(frozen=True)
class Outcome:
    arrays: list[Samples]  # the shots, the noise if it is wanted, and the job's outputs
    misfit: NDArray[np.float64]
    digest: str  # of the data, if there is a checkpoint
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Work:
    options: SeparationOptions
    job: Job[Any]
    portions: Portions
    numbering: Numbering
    listener: Listener
    room: int  # samples of memory for one portion

    def __call__(self, task: Task[Samples]) -> Outcome:
        digest = digest_of(task.data) if self.options.checkpoint else ""
        findings = Findings(self.options.check)
        with self.numbering.naming_errors(task.number):
            try:
                arrays, misfit = self._separate(task, findings)
            except RefusedGatherError as refusal:
                return Outcome(self._dead(task.number), np.zeros(0), digest, (refusal.finding,))
        gather = task.number // self.numbering.per_gather
        arrays = [within_range(array, gather) for array in arrays]
        return Outcome(arrays, misfit, digest, tuple(dict.fromkeys(findings.found)))

    def _separate(
        self, task: Task[Samples], findings: Findings
    ) -> tuple[list[Samples], NDArray[np.float64]]:
        from rsfdeblend.checks.examining import examine
        from rsfdeblend.checks.timing import reconsider
        from rsfdeblend.quality.reblending import removed_noise  # the manual needs no numba

        def advance(done: int, total: int) -> None:
            if task.is_abandoned():
                raise _AbandonedError
            self.listener.advance(task.number, done / total)

        say = partial(self.listener.remark, task.number)
        plan, number = self.portions.plan(task.number)
        given = Gather(plan, number, task.data, task.threads, advance, say, findings)
        examined = examine(self.options, given, self.room)
        result = self.job.method(examined.gather)
        if reconsider(examined, result.shots):
            del result
            result = self.job.method(examined.gather)
        shots = examined.restored(result.shots)
        arrays = [shots]
        for output in self.job.outputs:
            array = output.take(result)
            arrays.append(array if output.axes else examined.with_gains(array))
        if self.options.noise:
            with np.errstate(all="ignore"):  # an overflow is refused afterwards
                noise = removed_noise(task.data, shots, examined.as_fired)
            arrays.insert(1, noise)
        return arrays, result.misfit

    def _dead(self, number: int) -> list[Samples]:
        """Zeros in every output, which cannot pass for a result."""
        traces = self.portions.plan(number)[0].output.shape
        shapes = [shape_of(output.axes) if output.axes else traces for output in self.job.outputs]
        count = 2 if self.options.noise else 1
        return [np.zeros(shape, np.float32) for shape in [traces] * count + shapes]


def digest_of(data: Samples) -> str:
    return hashlib.sha256(data.data).hexdigest()
