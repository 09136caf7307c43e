"""What a Dask worker runs."""

import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from distributed import Worker, get_worker

from rsfdeblend import __version__
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.runner import resources
from rsfdeblend.runner.executors.cluster.payload import Message, Relay, unpacked
from rsfdeblend.runner.executors.cluster.shared_file import SharedFile
from rsfdeblend.runner.executors.processes import attempt
from rsfdeblend.runner.executors.threads import Task
from rsfdeblend.runner.io import Readable, Rows
from rsfdeblend.runner.tasks import Portions
from rsfdeblend.runner.work import Outcome

_MOST_RUNS = 4  # whose work a worker keeps unpacked; runs may share a cluster


@dataclass(frozen=True)
class Order:
    """Consecutive portions of a run, with their data or the file that holds them."""

    run: str
    release: str
    numbers: range
    source: list[Samples] | SharedFile


@dataclass
class Reply:
    """An error follows the outcomes before it, which are still worth keeping."""

    outcomes: list[Outcome] = field(default_factory=list)
    error: Exception | None = None
    messages: list[Message] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)  # of each portion that was not silent
    lacks_file: bool = False


class _Run:
    """On one worker. As many of its threads take portions as memory allows; the rest help them."""

    def __init__(self, parcel: bytes) -> None:
        resources.undo_eager_trimming()
        self.relay = Relay()
        self.work, budget = unpacked(parcel, self.relay)
        self.pool = budget.pool(self.work.portions, get_worker().state.nthreads)
        # Not Dask's threads by turns, since the allocator keeps freed memory for each.
        self.threads = ThreadPoolExecutor(self.pool.workers)


_runs: dict[str, _Run] = {}
_at_work: Counter[str] = Counter()  # tasks, by the address of their worker
_unpacking = threading.Lock()


def fulfil(parcel: bytes, order: Order) -> Reply:
    reply = Reply()
    reply.error = attempt(partial(_fill, reply, parcel, order))
    return reply


def _fill(reply: Reply, parcel: bytes, order: Order) -> None:
    if order.release != __version__:
        raise InputError(f"a worker has rsfdeblend {__version__}; install {order.release} on all")
    with _unpacking:
        run = _runs[order.run] = _runs.pop(order.run) if order.run in _runs else _Run(parcel)
        if len(_runs) > _MOST_RUNS:
            del _runs[next(iter(_runs))]
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    worker.loop.add_callback(_hold_profiler, worker, 1)
    try:
        run.threads.submit(
            _work_off, run, order, reply, lambda: state.state == "cancelled"
        ).result()
    finally:
        worker.loop.add_callback(_hold_profiler, worker, -1)
        reply.messages = run.relay.drain()


def _hold_profiler(worker: Worker, change: int) -> None:
    """While tasks of ours run. It cannot see their threads, and slows small gathers by a tenth."""
    _at_work[worker.address] += change
    if profiler := worker.periodic_callbacks.get("profile"):
        profiler.stop()
        if not _at_work[worker.address]:
            profiler.start()


def _work_off(run: _Run, order: Order, reply: Reply, is_abandoned: Callable[[], bool]) -> None:
    if isinstance(order.source, list):
        batch = order.source
    elif samples := order.source.open():
        with closing(samples):
            batch = read_batch(samples, run.work.portions, order.numbers)
    else:
        reply.lacks_file = True
        return
    for number, data in zip(order.numbers, batch, strict=True):
        began = time.perf_counter()
        outcome = run.work(Task(number, data, run.pool.threads, is_abandoned))
        reply.outcomes.append(outcome)
        if len(outcome.misfit):
            reply.seconds.append(time.perf_counter() - began)


def read_batch(source: Readable, portions: Portions, numbers: range) -> list[Samples]:
    if portions.per_gather > 1:
        return [portions.input(number).read(source) for number in numbers]
    return list(Rows.stacked([portions.input(number) for number in numbers]).read(source))
