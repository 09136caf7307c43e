"""What a Dask worker runs."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from distributed import get_worker

from rsfdeblend.arrays import Samples
from rsfdeblend.runner import resources
from rsfdeblend.runner.cluster.parcel import Message, Parcel, unpacked
from rsfdeblend.runner.cluster.shared_file import SharedFile
from rsfdeblend.runner.forking import attempt
from rsfdeblend.runner.portions import Portions
from rsfdeblend.runner.rows import Readable, Rows
from rsfdeblend.runner.streaming import Task
from rsfdeblend.runner.work import Outcome


@dataclass(frozen=True)
class Order:
    """Consecutive portions, with their data or the file that holds them."""

    numbers: range
    source: list[Samples] | SharedFile
    threads: int  # within a portion


@dataclass
class Reply:
    """An error follows the outcomes before it, which are still worth keeping."""

    outcomes: list[Outcome] = field(default_factory=list)
    error: Exception | None = None
    messages: list[Message] = field(default_factory=list)
    quickest: float = float("inf")  # s for one portion
    lacks_file: bool = False


def deliver(parcel: Parcel) -> Parcel:
    """As a task's result, a parcel crosses the network once per worker and survives any of them."""
    return parcel


def fulfil(parcel: Parcel, order: Order) -> Reply:
    reply = Reply()
    reply.error = attempt(partial(_fill, reply, parcel, order))
    return reply


def read_batch(source: Readable, portions: Portions, numbers: range) -> list[Samples]:
    if portions.per_gather > 1:
        return [portions.given(number).read(source) for number in numbers]
    return list(Rows.stacked([portions.given(number) for number in numbers]).read(source))


def _fill(reply: Reply, parcel: Parcel, order: Order) -> None:
    resources.hold_blas_to_one_thread()
    resources.undo_eager_trimming()
    resources.keep_freed_memory()
    work, relay = unpacked(parcel)
    batch: Iterator[Samples]
    if isinstance(order.source, list):
        # Screening changes the data, which Dask keeps for another attempt.
        batch = (data.copy() for data in order.source)
    elif samples := order.source.open():
        with closing(samples):
            batch = iter(read_batch(samples, work.portions, order.numbers))
    else:
        reply.lacks_file = True
        return
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    try:
        for number, data in zip(order.numbers, batch, strict=True):
            began = time.perf_counter()
            task = Task(number, data, order.threads, lambda: state.state == "cancelled")
            reply.outcomes.append(work(task))
            reply.quickest = min(reply.quickest, time.perf_counter() - began)
    finally:
        reply.messages = relay.drain()
