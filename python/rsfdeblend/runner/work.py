"""What is done with one portion, on whatever thread, process or machine."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.job import Gather, Job
from rsfdeblend.runner.plan import Plan
from rsfdeblend.runner.portions import Numbering, Portions
from rsfdeblend.runner.screening import screened
from rsfdeblend.runner.streaming import Task, within_range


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


@dataclass(frozen=True)
class Work:
    options: SeparationOptions
    job: Job[Any]
    portions: Portions
    numbering: Numbering
    listener: Listener
    first: int  # the portion that was screened, aloud, to make the job
    known: Mapping[int, Plan] = field(default_factory=dict)  # what needs no second screening

    def __call__(self, task: Task[Samples]) -> Outcome:
        digest = digest_of(task.data) if self.options.checkpoint else ""
        with self.numbering.naming_errors(task.number):
            arrays, misfit = self._separate(task)
        gather = task.number // self.numbering.per_gather
        return Outcome([within_range(array, gather) for array in arrays], misfit, digest)

    def _separate(self, task: Task[Samples]) -> tuple[list[Samples], NDArray[np.float64]]:
        from rsfdeblend.quality.reblending import removed_noise  # the manual needs no numba

        def advance(done: int, total: int) -> None:
            if task.is_abandoned():
                raise _AbandonedError
            self.listener.advance(task.number, done / total)

        say = partial(self.listener.remark, task.number)
        plan, number = self.portions.plan(task.number)
        own = self.known.get(task.number) or screened(
            self.options,
            plan,
            number,
            task.data,
            (lambda _: None) if task.number == self.first else say,
        )
        gather = Gather(own, number, task.data, task.threads, advance, say)
        result = self.job.method(gather)
        arrays = [result.shots, *(output.take(result) for output in self.job.outputs)]
        if self.options.noise:
            with np.errstate(all="ignore"):  # an overflow is refused afterwards
                noise = removed_noise(task.data, result.shots, gather.acquisition_if_timed)
            arrays.insert(1, noise)
        return arrays, result.misfit


def digest_of(data: Samples) -> str:
    return hashlib.sha256(data.data).hexdigest()
