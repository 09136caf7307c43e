"""Streams every gather of standard input through one function to standard output."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner import resources
from rsfdeblend.runner.cube import sizes
from rsfdeblend.runner.gathers import read_gathers, write_gathers
from rsfdeblend.runner.layout import Layout

if TYPE_CHECKING:
    from concurrent.futures import Future

_QUEUED_PER_WORKER = 2  # keeps the workers busy while the oldest gather is awaited and written


@dataclass(frozen=True)
class Task:
    """One gather to work on."""

    number: int
    data: Samples
    threads: int  # for use within the gather
    abandoned: threading.Event  # set once the run has failed, and the result is not wanted


def stream_gathers(
    call: Call,
    work: Callable[[Task], Samples],
    given: Layout,
    made: Layout,
    *,
    keys: Mapping[str, Value],
    threads: int | None,
    scratch: int = 0,
) -> None:
    """`work` turns a gather of `given` into one of `made`, using `scratch` more samples."""
    footprint = given.size + made.size + scratch
    resources.require_memory(
        footprint,
        f"working on a gather of {sizes(made.axes[::-1])} samples",
        "cut the data into smaller parts",
    )
    in_flight = footprint + (_QUEUED_PER_WORKER - 1) * max(given.size, made.size)
    fitting = resources.memory_limit() // (in_flight * resources.SAMPLE_BYTES)
    threads = threads or resources.default_threads()
    workers = max(min(threads, given.count, fitting), 1)
    resources.hold_blas_to_one_thread()

    def checked_work(task: Task) -> Samples:
        result = work(task)
        if not np.isfinite(result).all():
            raise InputError(f"gather {task.number + 1} overflows float32; scale the data down")
        return result

    abandoned = threading.Event()
    tasks = (
        Task(number, data, threads // workers, abandoned)
        for number, data in enumerate(read_gathers(call.stdin, given))
    )
    writer = call.output(made.cube.axes, keys=keys)
    if workers == 1:
        write_gathers(writer, made, map(checked_work, tasks))
        return
    with closing(_map_on_threads(checked_work, tasks, workers, abandoned)) as results:
        write_gathers(writer, made, results)


def _map_on_threads(
    work: Callable[[Task], Samples], tasks: Iterable[Task], workers: int, abandoned: threading.Event
) -> Generator[Samples, None, None]:
    """Results in order. Unlike Executor.map, it takes tasks only as there is room for them."""
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Samples]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) == _QUEUED_PER_WORKER * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
