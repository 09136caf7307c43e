"""Fits a run into its memory: the size of its portions, and how many are under way."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import ceil, prod
from typing import Any, Self

from rsfdeblend import memory
from rsfdeblend.errors import InputError
from rsfdeblend.memory import SAMPLE_BYTES, in_units
from rsfdeblend.rsf import shape_of
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.cube import sizes
from rsfdeblend.runner.job import Job, SideOutput
from rsfdeblend.runner.plan import Plan
from rsfdeblend.runner.portions import Appetite, Portions, Whole
from rsfdeblend.runner.streaming import QUEUED_PER_WORKER, Crew

_PROGRAM_BYTES = 250_000_000  # the interpreter, the kernels, and the buffers of the files
_WORKER_BYTES = 20_000_000  # what a further thread or forked process holds besides its gather


@dataclass(frozen=True)
class Budget:
    """Sizes are in samples. A portion holds `working` at work, and `waiting` in a queue."""

    options: SeparationOptions
    plan: Plan
    appetite: Appetite
    extra: int = 0  # see Job.working
    outputs: Iterable[SideOutput[Any]] = ()

    def of_job(self, job: Job[Any]) -> Self:
        return replace(self, extra=job.working, outputs=job.outputs)

    @property
    def limit(self) -> int:
        """Bytes. The workers of a scheduler may have more than this machine."""
        asked = self.options.memory_bytes
        if asked and self.options.scheduler:
            return asked
        return min(memory.memory_limit(), asked or memory.memory_limit())

    @property
    def room(self) -> int:
        held = _PROGRAM_BYTES + sum(table.values.nbytes for table in self.plan.tables.values())
        held += self.plan.mask.values.nbytes if self.plan.mask else 0
        return (self.limit - held) // SAMPLE_BYTES

    def working(self, given: int, made: int) -> int:
        return given + self._results(made) + ceil(self.appetite.copies * made) + self.extra

    def waiting(self, given: int, made: int) -> int:
        beside = (prod(shape_of(output.axes)) if output.axes else made for output in self.outputs)
        return max(given, self._results(made) + sum(beside))

    def portions(self) -> Portions:
        """They depend on the memory alone, so that threads and clusters change no result."""
        whole: Portions = Whole(self.plan)
        if self._shortfall(whole) <= 0:
            return whole
        chosen = whole
        if self.appetite.divisible:
            from rsfdeblend.runner.parts import cut_into_parts

            chosen = cut_into_parts(self.plan, self._fits_with_queue)
        if self._shortfall(chosen) > 0 and self._is_worth_trying(whole):
            return whole
        self.require(chosen)
        return chosen

    def require(self, portions: Portions) -> None:
        if (shortfall := self._shortfall(portions)) > 0 and not self._is_worth_trying(portions):
            raise self._refusal(shortfall * SAMPLE_BYTES, portions.per_gather > 1)

    def crew(self, portions: Portions, threads: int | None) -> Crew:
        given, made, own = portions.given_size, portions.made_size, _WORKER_BYTES // SAMPLE_BYTES
        return Crew.within(
            self.room + own,
            self.plan.made.count * portions.per_gather,
            threads,
            working=self.working(given, made) + own,
            waiting=self.waiting(given, made),
        )

    def _fits_with_queue(self, given: int, made: int) -> bool:
        queued = QUEUED_PER_WORKER * self.waiting(given, made)
        return self.working(given, made) + queued <= self.room

    def _shortfall(self, portions: Portions) -> int:
        return self.working(portions.given_size, portions.made_size) - self.room

    def _is_worth_trying(self, portions: Portions) -> bool:
        """An appetite is an upper bound. Only memory= is a promise that calls for one."""
        usual = replace(self, appetite=Appetite()).working(portions.given_size, portions.made_size)
        return self.options.memory is None and usual * SAMPLE_BYTES <= self.limit

    def _results(self, made: int) -> int:
        return made * (2 if self.options.noise else 1)

    def _refusal(self, shortfall: int, in_parts: bool) -> InputError:
        needed = in_units(_rounded_up(self.limit + shortfall))
        what = f"working on a gather of {sizes(self.plan.made.axes[::-1])} samples"
        remedy = f"there are {in_units(self.limit)}; cut the data into smaller parts"
        if self.limit == self.options.memory_bytes:
            remedy = f"memory={self.options.memory}; raise it"
        return InputError(
            f"{what} needs {needed} of memory{', even in parts' * in_parts}, but {remedy}"
        )


def _rounded_up(size: int) -> int:
    """To the three digits of a message, so that what it names is enough."""
    step = 10 ** max(len(str(size)) - 3, 0)
    return int(-(-size // step) * step)
