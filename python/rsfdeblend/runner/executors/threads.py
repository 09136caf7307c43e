"""Runs tasks on threads, and gives what they return in order."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

from rsfdeblend.runner.tasks import Task

Data = TypeVar("Data")
Returned = TypeVar("Returned")

QUEUED_PER_WORKER = 2  # keeps the workers busy while the oldest gather is awaited and written


@dataclass(frozen=True)
class Pool:
    """The threads of a run: `workers` take gathers, and each may use `threads` within one.

    With `overlaps`, other gathers are read and written meanwhile.
    """

    workers: int
    threads: int
    overlaps: bool

    def map(
        self, run: Callable[[Task[Data]], Returned], gathers: Iterable[Data], first: int = 0
    ) -> closing[Generator[Returned, None, None]]:
        """The context gives the results in order. Leaving it stops the work."""
        abandoned, numbers = threading.Event(), count(first)
        # Unlike a generator, map holds on to no gather while the next is read.
        tasks = map(lambda data: Task(next(numbers), data, self.threads, abandoned.is_set), gathers)  # noqa: C417
        if not self.overlaps:
            return closing(_each(map(run, tasks)))
        return closing(_map_on_threads(run, tasks, self.workers, abandoned))


def _map_on_threads(
    run: Callable[[Task[Data]], Returned],
    tasks: Iterable[Task[Data]],
    workers: int,
    abandoned: threading.Event,
) -> Generator[Returned, None, None]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    try:
        started = (pool.submit(run, task).result for task in tasks)
        yield from in_order(started, lambda: QUEUED_PER_WORKER * workers)
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _each(results: Iterator[Returned]) -> Generator[Returned, None, None]:
    yield from results


def in_order(
    started: Iterable[Callable[[], Returned]], places: Callable[[], int]
) -> Iterator[Returned]:
    """Awaits each result in turn. Unlike Executor.map, it starts at most `places()` at a time."""
    pending: deque[Callable[[], Returned]] = deque()
    for result in started:
        pending.append(result)
        while len(pending) >= places():
            yield pending.popleft()()
    while pending:
        yield pending.popleft()()
