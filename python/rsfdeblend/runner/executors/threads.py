"""Streams gathers through one function, in parallel and in order."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import count, starmap
from typing import Generic, TypeVar

import numpy as np

from rsfdeblend import address_space, memory
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout, sizes
from rsfdeblend.memory import PROGRAM_BYTES, SAMPLE_BYTES
from rsfdeblend.rsf import Call
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner import resources
from rsfdeblend.runner.io import read_gathers, write_gathers

Data = TypeVar("Data")
Outcome = TypeVar("Outcome")

QUEUED_PER_WORKER = 2  # keeps the workers busy while the oldest gather is awaited and written
_FEWEST_FORKED = 64  # gathers; they must make up for the first one, which is done alone
_MOST_FORKED_SAMPLES = 1 << 18  # on larger gathers, the interpreter's share is small


@dataclass(frozen=True)
class Task(Generic[Data]):
    """One gather to work on."""

    number: int
    data: Data
    threads: int  # for use within the gather
    is_abandoned: Callable[[], bool]  # true once the run has failed, and the result is not wanted


@dataclass(frozen=True)
class Pool:
    """The threads of a run: `workers` take gathers, and each may use `threads` within one.

    With `overlaps`, other gathers are read and written meanwhile.
    """

    workers: int
    threads: int
    overlaps: bool

    @classmethod
    def fitting(cls, layout: Layout, threads: int | None, *, working: int, waiting: int) -> "Pool":
        """As many as memory allows, if a gather holds that many samples at work and in a queue."""
        results = layout.count * layout.size * SAMPLE_BYTES
        address_space.require_room(results)
        space = address_space.room(results)
        limit = min(memory.granted_memory(), space + PROGRAM_BYTES)
        if (needed := working * SAMPLE_BYTES + PROGRAM_BYTES) > limit:
            raise InputError(
                f"working on a gather of {sizes(layout.axes[::-1])} samples needs "
                f"{memory.in_units(needed)} of memory, but {memory.there_are(limit)}; "
                "cut the data into smaller parts"
            )
        room = (limit - PROGRAM_BYTES) // SAMPLE_BYTES
        return cls.within(room, space, layout.count, threads, working=working, waiting=waiting)

    @classmethod
    def within(
        cls, room: int, space: int, count: int, threads: int | None, *, working: int, waiting: int
    ) -> "Pool":
        """For `count` gathers, with `room` for that many samples and `space` bytes to map."""
        resources.hold_blas_to_one_thread()
        resources.keep_freed_memory()
        address_space.economise()
        thread = address_space.THREAD_BYTES // SAMPLE_BYTES
        mappable = space // SAMPLE_BYTES + thread  # the first thread is counted with the program
        each = working + (QUEUED_PER_WORKER - 1) * waiting
        affordable = min((room - waiting) // each, (mappable - waiting) // (each + thread))
        threads = threads or resources.wanted_threads()
        workers = min(threads, count, affordable)
        if workers > 0 and count > 1:
            with_queue = min(threads, (mappable - waiting - workers * each) // thread)
            if workers > 1 or with_queue == threads:  # else threads gain more than a queue does
                return cls(workers, with_queue // workers, overlaps=True)
        return cls(1, max(min(threads, (mappable - working) // thread), 1), overlaps=False)

    def map(
        self, work: Callable[[Task[Data]], Outcome], gathers: Iterable[Data], first: int = 0
    ) -> closing[Generator[Outcome, None, None]]:
        """A context that gives the outcomes in order. Leaving it stops the work."""
        abandoned, numbers = threading.Event(), count(first)
        # Unlike a generator, map holds on to no gather while the next is read.
        tasks = map(lambda data: Task(next(numbers), data, self.threads, abandoned.is_set), gathers)  # noqa: C417
        if not self.overlaps:
            return closing(_each(map(work, tasks)))
        return closing(_map_on_threads(work, tasks, self.workers, abandoned))

    def gains_by_forking(self, layout: Layout) -> bool:
        """Elsewhere than on Linux, system libraries do not survive a fork."""
        many = self.workers > 1 and layout.count >= _FEWEST_FORKED
        return many and layout.size <= _MOST_FORKED_SAMPLES and sys.platform == "linux"

    def map_forked(
        self, work: Callable[[Task[Samples]], Outcome], gathers: Iterable[Samples], first: int = 0
    ) -> closing[Generator[Outcome, None, None]]:
        """`map` in processes, before any thread has started. Only the outcomes come back."""
        return closing(self._map_forked(work, enumerate(gathers, first)))

    def _map_forked(
        self, work: Callable[[Task[Samples]], Outcome], gathers: Iterator[tuple[int, Samples]]
    ) -> Generator[Outcome, None, None]:
        from rsfdeblend.runner.executors.processes import Workers

        parent = os.getpid()

        def is_orphaned() -> bool:
            return parent not in (os.getpid(), os.getppid())

        def run(number: int, data: Samples) -> Outcome:
            return work(Task(number, data, 1, is_orphaned))

        for number, data in gathers:  # until one has loaded the kernels, for all to inherit
            yield run(number, data)
            if data.any():
                break
        places = QUEUED_PER_WORKER * self.workers
        with ExitStack() as stack:
            workers = Workers(run, data.shape, self.workers, places, stack)
            yield from in_order(starmap(workers.submit, gathers), lambda: places)


def stream_gathers(
    call: Call,
    work: Callable[[Task[Samples]], Samples],
    given: Layout,
    made: Layout,
    *,
    keys: Mapping[str, Value],
    threads: int | None,
    working: int = 0,
    gathers: Iterable[Samples] | None = None,
) -> None:
    """`work` turns each gather of `given`, on standard input, into one of `made` for the output.

    It holds `working` more samples. `gathers` are those of standard input, if it was looked into.
    """
    pool = Pool.fitting(
        made, threads, working=given.size + made.size + working, waiting=max(given.size, made.size)
    )
    writer = call.output(made.cube.axes, keys=keys)
    gathers = gathers or read_gathers(call.stdin, given)
    with pool.map(lambda task: within_range(work(task), task.number), gathers) as results:
        write_gathers(writer, made, results)


def within_range(samples: Samples, gather: int) -> Samples:
    """`samples`, which were computed from finite ones, unless they have overflowed."""
    if not np.isfinite(samples).all():
        raise InputError(f"gather {gather + 1} overflows float32; scale the data down")
    return samples


def _map_on_threads(
    work: Callable[[Task[Data]], Outcome],
    tasks: Iterable[Task[Data]],
    workers: int,
    abandoned: threading.Event,
) -> Generator[Outcome, None, None]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    try:
        started = (pool.submit(work, task).result for task in tasks)
        yield from in_order(started, lambda: QUEUED_PER_WORKER * workers)
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _each(outcomes: Iterator[Outcome]) -> Generator[Outcome, None, None]:
    yield from outcomes


def in_order(
    started: Iterable[Callable[[], Outcome]], places: Callable[[], int]
) -> Iterator[Outcome]:
    """Await each outcome in turn. Unlike Executor.map, it starts at most `places()` at a time."""
    pending: deque[Callable[[], Outcome]] = deque()
    for outcome in started:
        pending.append(outcome)
        while len(pending) >= places():
            yield pending.popleft()()
    while pending:
        yield pending.popleft()()
