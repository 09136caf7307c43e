"""Fits a run into its memory: the size of its portions, and how many are under way."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import ceil, prod
from typing import Any, Self

from rsfdeblend import address_space, limits, memory
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import sizes
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.memory import PROGRAM_BYTES, SAMPLE_BYTES, in_units
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import shape_of
from rsfdeblend.runner.executors.threads import QUEUED_PER_WORKER, Pool
from rsfdeblend.runner.job import Job, SideOutput
from rsfdeblend.runner.memory_estimate import MemoryEstimate
from rsfdeblend.runner.tasks import Portions, Whole

COPIES_IN_FLIGHT = 3  # of a cluster's result: as received, as unpacked, and the one being written

_WORKER_BYTES = 20_000_000  # what a further thread or forked process holds besides its gather
_DASK_BYTES = 80_000_000  # mapped by its modules, and by the threads of a scheduler or a worker
_NANNY_BYTES = 20_000_000  # mapped by the threads that watch over one worker


@dataclass(frozen=True)
class Budget:
    """Sizes are in samples. A portion holds `working` at work, and `waiting` in a queue."""

    options: SeparationOptions
    plan: Plan
    estimate: MemoryEstimate
    extra: int = 0  # see Job.working
    outputs: Iterable[SideOutput[Any]] = ()
    # Bytes of address space for data, taken once: in a Python function they change as it runs.
    space: int = field(default_factory=address_space.room)

    def of_job(self, job: Job[Any]) -> Self:
        return replace(self, extra=job.working, outputs=job.outputs)

    @property
    def limit(self) -> int:
        """Bytes, in the sense of memory=. The workers of a scheduler may have more than here."""
        if self.options.memory_bytes and self.options.scheduler:
            return self.options.memory_bytes
        return min(self._resident_limit, self._space_for_work + PROGRAM_BYTES)

    @property
    def room(self) -> int:
        return self._room_within(self.limit)

    @property
    def room_of_workers(self) -> int:
        """For the portions of all processes of workers= together, which share this machine."""
        workers = self.options.workers or 0
        resident = memory.granted_memory() - workers * PROGRAM_BYTES
        mapped = self._space_for_work + PROGRAM_BYTES - _DASK_BYTES - workers * _NANNY_BYTES
        return self._room_within(min(resident, mapped))

    @property
    def room_of_client(self) -> int:
        """What ulimit leaves for the portions that pass through here, to and from a cluster."""
        return self._room_within(self._space_for_work + PROGRAM_BYTES - _DASK_BYTES)

    def working(self, given: int, made: int) -> int:
        return given + self._results(made) + ceil(self.estimate.copies * made) + self.extra

    def waiting(self, given: int, made: int) -> int:
        beside = (prod(shape_of(output.axes)) if output.axes else made for output in self.outputs)
        return max(given, self._results(made) + sum(beside))

    def portions(self) -> Portions:
        """They depend on the memory alone, so that threads and clusters change no result."""
        address_space.require_room(self._returned_bytes)
        chosen = self._cut()
        self.require(chosen)
        return chosen

    def require(self, portions: Portions) -> None:
        if (shortfall := self._shortfall(portions)) > 0 and not self._is_worth_trying(portions):
            raise self._refusal(shortfall * SAMPLE_BYTES, portions.per_gather > 1)
        if self.options.workers and shortfall <= 0:
            self._require_room_for_workers(portions)
        elif self.options.scheduler:
            self._require_room_for_client(portions)

    def pool(self, portions: Portions, threads: int | None) -> Pool:
        """Of the process that asks, which may be a worker with limits of its own."""
        given, made, own = portions.input_size, portions.output_size, _WORKER_BYTES // SAMPLE_BYTES
        return Pool.within(
            self._room_within(self._resident_limit) + own,
            address_space.room() - self._table_bytes + _WORKER_BYTES,
            self.plan.output.count * portions.per_gather,
            threads,
            working=self.working(given, made) + own,
            waiting=self.waiting(given, made),
        )

    @property
    def _resident_limit(self) -> int:
        asked = self.options.memory_bytes
        if asked and self.options.scheduler:
            return asked
        return min(memory.granted_memory(), asked or memory.granted_memory())

    @property
    def _space_for_work(self) -> int:
        return self.space - address_space.held_of(self._returned_bytes)

    @property
    def _returned_bytes(self) -> int:
        return self._results(self.plan.output.count * self.plan.output.size) * SAMPLE_BYTES

    @property
    def _table_bytes(self) -> int:
        tables = sum(table.values.nbytes for table in self.plan.tables.values())
        return tables + (self.plan.mask.values.nbytes if self.plan.mask else 0)

    def _room_within(self, limit: int) -> int:
        return (limit - PROGRAM_BYTES - self._table_bytes) // SAMPLE_BYTES

    def _cut(self) -> Portions:
        whole = Whole(self.plan)
        if self._shortfall(whole) <= 0 or not self.estimate.divisible:
            return whole
        from rsfdeblend.runner.patches import cut_into_parts

        parts = cut_into_parts(self.plan, self._fits_with_queue)
        return whole if self._shortfall(parts) > 0 and self._is_worth_trying(whole) else parts

    def _require_room_for_workers(self, portions: Portions) -> None:
        lack = self.working(portions.input_size, portions.output_size) - self.room_of_workers
        if lack > 0:
            raise InputError(
                f"workers={self.options.workers} needs {_at_least(lack * SAMPLE_BYTES)} more "
                "memory than the limits of this run leave; use threads= instead, fewer workers, "
                "or a smaller memory="
            )

    def _require_room_for_client(self, portions: Portions) -> None:
        in_flight = COPIES_IN_FLIGHT * self.waiting(portions.input_size, portions.output_size)
        if (lack := in_flight - self.room_of_client) > 0:
            raise InputError(
                f"scheduler= needs {_at_least(lack * SAMPLE_BYTES)} more memory than "
                f"{address_space.tightest()} leaves; raise that, or give a smaller memory="
            )

    def _fits_with_queue(self, given: int, made: int) -> bool:
        queued = QUEUED_PER_WORKER * self.waiting(given, made)
        return self.working(given, made) + queued <= self.room

    def _shortfall(self, portions: Portions) -> int:
        return self.working(portions.input_size, portions.output_size) - self.room

    def _is_worth_trying(self, portions: Portions) -> bool:
        """An appetite is an upper bound. A limit that someone has set calls for one."""
        usual = replace(self, estimate=MemoryEstimate()).working(
            portions.input_size, portions.output_size
        )
        is_free = self.options.memory is None and self.limit == limits.machine_memory()
        return is_free and usual * SAMPLE_BYTES <= self.limit

    def _results(self, made: int) -> int:
        return made * (2 if self.options.noise else 1)

    def _refusal(self, shortfall: int, in_parts: bool) -> InputError:
        needed = _at_least(self.limit + shortfall)
        what = f"working on a gather of {sizes(self.plan.output.axes[::-1])} samples"
        remedy = f"{memory.there_are(self.limit)}; cut the data into smaller parts"
        if self.limit == self.options.memory_bytes:
            remedy = f"memory={self.options.memory}; raise it"
        return InputError(
            f"{what} needs {needed} of memory{', even in parts' * in_parts}, but {remedy}"
        )


def _at_least(size: int) -> str:
    """Rounded up to the three digits of a message, so that what it names is enough."""
    step = 10 ** max(len(str(size)) - 3, 0)
    return in_units(-(-size // step) * step)
