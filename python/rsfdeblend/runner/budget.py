"""Fits a run into its memory: how gathers are cut into tasks, and how many are under way.

memory_estimate.py says what a task needs. A `room` is in samples, a `limit` or `space` in bytes.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from rsfdeblend import address_space, limits, memory
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout, sizes
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.memory import PROGRAM_BYTES, SAMPLE_BYTES, in_units
from rsfdeblend.options import SeparationOptions
from rsfdeblend.runner import resources
from rsfdeblend.runner.executors.threads import QUEUED_PER_WORKER, Pool
from rsfdeblend.runner.job import Job
from rsfdeblend.runner.memory_estimate import MemoryEstimate, TaskMemory, trial_copies
from rsfdeblend.runner.tasks import Cut, WholeGathers

_COPIES_IN_FLIGHT = 3  # of a cluster's result: as received, as unpacked, and the one being written
_COPIES_FOR_SNR = 6  # the truth, two estimates, and what it takes to finish and to measure one
_COPIES_FOR_MATCHING = 10  # two surveys, their padded spectra, the errors and local weights
_COPIES_FOR_REFERENCE = 4  # it, what it foretells, the data less that, and the sum
_WORKER_BYTES = 20_000_000  # what a further thread or forked process holds besides its gather
_DASK_BYTES = 80_000_000  # mapped by its modules, and by the threads of a scheduler or a worker
_NANNY_BYTES = 20_000_000  # mapped by the threads that watch over one worker


@dataclass(frozen=True)
class Budget:
    """The memory of a separating run, within memory=, the machine's limits and ulimit."""

    options: SeparationOptions
    plan: Plan
    estimate: MemoryEstimate
    # Bytes of address space for data, taken once: in a Python function they change as it runs.
    space: int = field(default_factory=address_space.room)

    @classmethod
    def of(cls, options: SeparationOptions, plan: Plan, estimate: MemoryEstimate) -> Self:
        estimate = replace(estimate, results=1 + len(options.remainders))
        if options.reference:  # the trials are over before the method begins
            copies = max(estimate.copies, trial_copies(plan) + _COPIES_FOR_MATCHING)
            estimate = replace(estimate, copies=copies + _COPIES_FOR_REFERENCE)
        if options.true:
            estimate = replace(estimate, copies=estimate.copies + _COPIES_FOR_SNR)
        return cls(options, plan, estimate.with_regular(plan) if options.regular else estimate)

    def with_job(self, job: Job[Any], made_for: Plan) -> Self:
        """Its model may have been `made_for` a gather that is smaller than the largest."""
        growth = max(self.plan.output.size / made_for.output.size, 1) if self.plan.own_shots else 1
        job = replace(job, model_size=int(growth * job.model_size))
        return replace(self, estimate=self.estimate.with_job(job))

    @property
    def limit(self) -> int:
        """The limit has the sense of memory=. A scheduler's workers may have more than is here."""
        if self.options.memory_bytes and self.options.scheduler:
            return self.options.memory_bytes
        return min(self._resident_limit, self._space_for_work + PROGRAM_BYTES)

    @property
    def room(self) -> int:
        return self._room_within(self.limit)

    def need(self, cut: Cut) -> TaskMemory:
        """Returns what the largest task holds."""
        return self.estimate.of_task(cut.input_size, cut.output_size)

    def cut(self) -> Cut:
        """The cut depends on the memory alone, so that threads and clusters change no result."""
        address_space.require_room(self._returned_bytes)
        cut: Cut = WholeGathers(self.plan)
        if self._shortfall(cut) > 0 and self.estimate.divisible:
            from rsfdeblend.runner.patches import cut_into_patches

            patches = cut_into_patches(self.plan, self._fits_with_queue)
            if self._shortfall(patches) <= 0 or not self._is_worth_trying(cut):
                cut = patches
        self.require(cut)
        return cut

    def require(self, cut: Cut) -> None:
        """Refuses a run that has no room for one task at a time."""
        if (shortfall := self._shortfall(cut)) > 0 and not self._is_worth_trying(cut):
            needed = self.limit + shortfall * SAMPLE_BYTES
            asked = self.options.memory if self.limit == self.options.memory_bytes else None
            in_patches = cut.numbering.per_gather > 1
            raise _too_large(self.plan.output, needed, self.limit, asked, in_patches)
        need = self.need(cut)
        if self.options.workers and shortfall <= 0:
            if (lack := need.working - self._room_of_workers) > 0:
                raise InputError(
                    f"workers={self.options.workers} needs {_at_least(lack * SAMPLE_BYTES)} more "
                    "memory than the limits of this run leave; use threads= instead, fewer "
                    "workers, or a smaller memory="
                )
        elif self.options.scheduler:
            lack = _COPIES_IN_FLIGHT * need.waiting - self._room_of_client
            if lack > 0:
                raise InputError(
                    f"scheduler= needs {_at_least(lack * SAMPLE_BYTES)} more memory than "
                    f"{address_space.tightest()} leaves; raise that, or give a smaller memory="
                )

    def pool(self, cut: Cut, threads: int | None) -> Pool:
        """The pool is for the process that asks, which may be a worker with limits of its own."""
        need, own = self.need(cut), _WORKER_BYTES // SAMPLE_BYTES
        return _largest_pool(
            self._room_within(self._resident_limit) + own,
            address_space.room() - self._table_bytes + _WORKER_BYTES,
            cut.numbering.count,
            threads,
            replace(need, working=need.working + own),
        )

    def most_in_flight(self, cut: Cut) -> int:
        """So many tasks can be on their way to a cluster or back."""
        return self._room_of_client // (_COPIES_IN_FLIGHT * self.need(cut).waiting)

    def most_batches(self, cut: Cut, batch_size: int, sends_data: bool) -> int:
        """A cluster may be given so many batches of tasks at a time."""
        need, most = self.need(cut), self.most_in_flight(cut) // batch_size
        if self.options.workers:
            most = min(most, self._room_of_workers // need.working)
        if sends_data:  # they wait on the scheduler, which may be here
            most = min(most, self.room // (2 * batch_size * need.waiting))
        return max(most, 1)

    def _shortfall(self, cut: Cut) -> int:
        return self.need(cut).working - self.room

    def _fits_with_queue(self, input_size: int, output_size: int) -> bool:
        need = self.estimate.of_task(input_size, output_size)
        return need.working + QUEUED_PER_WORKER * need.waiting <= self.room

    def _is_worth_trying(self, cut: Cut) -> bool:
        """An estimate is an upper bound, and only a limit that someone has set calls for one."""
        usual = replace(self.estimate, copies=MemoryEstimate().copies)
        needed = usual.of_task(cut.input_size, cut.output_size).working * SAMPLE_BYTES
        is_free = self.options.memory is None and self.limit == limits.machine_memory()
        return is_free and needed <= self.limit

    def _room_within(self, limit: int) -> int:
        return (limit - PROGRAM_BYTES - self._table_bytes) // SAMPLE_BYTES

    @property
    def _room_of_workers(self) -> int:
        """The processes of workers= share this machine, and this room."""
        workers = self.options.workers or 0
        resident = memory.granted_memory() - workers * PROGRAM_BYTES
        mapped = self._space_for_work + PROGRAM_BYTES - _DASK_BYTES - workers * _NANNY_BYTES
        return self._room_within(min(resident, mapped))

    @property
    def _room_of_client(self) -> int:
        """ulimit leaves this for the tasks that pass through here, to and from a cluster."""
        return self._room_within(self._space_for_work + PROGRAM_BYTES - _DASK_BYTES)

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
        return self.estimate.results * self.plan.output.file_size * SAMPLE_BYTES

    @property
    def _table_bytes(self) -> int:
        tables = sum(table.values.nbytes for table in self.plan.tables.values())
        return tables + (self.plan.mask.values.nbytes if self.plan.mask else 0)


def pool_for(layout: Layout, threads: int | None, need: TaskMemory) -> Pool:
    """The pool of a run that has no memory= and no patches. `layout` is that of its output."""
    returned = layout.file_size * SAMPLE_BYTES
    address_space.require_room(returned)
    space = address_space.room(returned)
    limit = min(memory.granted_memory(), space + PROGRAM_BYTES)
    if (needed := need.working * SAMPLE_BYTES + PROGRAM_BYTES) > limit:
        raise _too_large(layout, needed, limit)
    room = (limit - PROGRAM_BYTES) // SAMPLE_BYTES
    return _largest_pool(room, space, layout.count, threads, need)


def _largest_pool(room: int, space: int, count: int, threads: int | None, need: TaskMemory) -> Pool:
    """Counts the workers of every run, for `count` tasks, and readies the process for them."""
    resources.hold_blas_to_one_thread()
    resources.keep_freed_memory()
    address_space.economise()
    working, waiting = need.working, need.waiting
    thread = address_space.THREAD_BYTES // SAMPLE_BYTES
    mappable = space // SAMPLE_BYTES + thread  # the first thread is counted with the program
    each = working + (QUEUED_PER_WORKER - 1) * waiting
    affordable = min((room - waiting) // each, (mappable - waiting) // (each + thread))
    threads = threads or resources.wanted_threads()
    workers = min(threads, count, affordable)
    if workers > 0 and count > 1:
        with_queue = min(threads, (mappable - waiting - workers * each) // thread)
        if workers > 1 or with_queue == threads:  # else threads gain more than a queue does
            return Pool(workers, with_queue // workers, overlaps=True)
    return Pool(1, max(min(threads, (mappable - working) // thread), 1), overlaps=False)


def _too_large(
    layout: Layout, needed: int, limit: int, asked: object = None, in_patches: bool = False
) -> InputError:
    """`asked` is the value of memory=, if that sets the `limit`."""
    remedy = f"{memory.there_are(limit)}; cut the data into smaller parts"
    if asked is not None:
        remedy = f"memory={asked}; raise it"
    return InputError(
        f"working on a gather of {sizes(layout.axes[::-1])} samples needs {_at_least(needed)} "
        f"of memory{', even in patches' * in_patches}, but {remedy}"
    )


def _at_least(size: int) -> str:
    """Rounds up to the three digits of a message, so that what it names is enough."""
    step = 10 ** max(len(str(size)) - 3, 0)
    return in_units(-(-size // step) * step)
