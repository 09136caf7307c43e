"""Sends the portions of a run to a cluster, a bounded number at a time."""

import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import closing
from functools import partial
from itertools import chain, islice
from typing import Any

from distributed import Client, Future, KilledWorker

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Reader
from rsfdeblend.runner.budget import Budget
from rsfdeblend.runner.cluster.parcel import Parcel
from rsfdeblend.runner.cluster.remote import Order, Reply, deliver, fulfil, read_batch
from rsfdeblend.runner.cluster.shared_file import SharedFile
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.streaming import in_order
from rsfdeblend.runner.work import Outcome, Work

_QUEUED_PER_THREAD = 3  # one at work, one that waits for it, and one whose reply is on its way
_TASK_SECONDS = 1.0  # a task costs Dask some milliseconds, as much as a small gather does
_TASK_SAMPLES = 1 << 22
_CENSUS_SECONDS = 2.0  # between two counts of the workers, which come and go


class Dispatcher:
    """A `Venue`. `stream` has the data of all portions, for workers that cannot read them."""

    writes_behind = True

    def __init__(
        self,
        client: Client,
        work: Work,
        budget: Budget,
        progress: Progress,
        reader: Reader,
        stream: Iterator[Samples],
    ) -> None:
        self._client, self._progress, self._portions = client, progress, work.portions
        self._reader, self._stream = reader, None if reader.seekable else stream
        self._shared = SharedFile.of(reader)
        self._threads = 1 if work.options.workers else work.options.threads or 1
        self._room = budget.room
        self._waiting = budget.waiting(work.portions.given_size, work.portions.made_size)
        self._quickest = float("inf")
        self._slots, self._counted = 0, -float("inf")
        self._said: set[str] = set()
        self._parcel = self._submit(deliver, Parcel.of(work))

    def map(self, numbers: range) -> closing[Generator[Outcome, None, None]]:
        return closing(self._map(numbers))

    def data_of(self, number: int) -> Samples:
        return self._read(range(number, number + 1))[0]

    def _map(self, numbers: range) -> Generator[Outcome, None, None]:
        started = map(self._start, self._batches(numbers))
        yield from chain.from_iterable(in_order(started, self._places))

    def _read(self, numbers: range) -> list[Samples]:
        if self._stream:
            return list(islice(self._stream, len(numbers)))
        return read_batch(self._reader, self._portions, numbers)

    def _batches(self, numbers: range) -> Iterator[range]:
        """Of one portion until its time is known, and ever smaller towards the end."""
        while numbers:
            share = len(numbers) // (2 * max(self._slots, 1))
            size = max(min(self._batch_size, share), 1)
            yield numbers[:size]
            numbers = numbers[size:]

    @property
    def _batch_size(self) -> int:
        return max(min(int(_TASK_SECONDS / self._quickest), _TASK_SAMPLES // self._waiting), 1)

    def _places(self) -> int:
        """Replies wait on the workers. Data that are sent wait on the scheduler, and need room."""
        if time.monotonic() > self._counted + _CENSUS_SECONDS:
            self._count_workers()
        places = _QUEUED_PER_THREAD * max(self._slots, 1)
        if self._shared:
            return places
        return max(min(places, self._room // (2 * self._batch_size * self._waiting)), 1)

    def _count_workers(self) -> None:
        self._slots = sum(self._ask(self._client.nthreads).values())
        self._counted = time.monotonic()

    def _start(self, numbers: range) -> Callable[[], Iterator[Outcome]]:
        order = Order(numbers, self._shared or self._read(numbers), self._threads)
        return partial(self._outcomes, numbers, self._submit(fulfil, self._parcel, order))

    def _submit(self, function: Callable[..., object], *arguments: object) -> Future[Any]:
        return self._ask(partial(self._client.submit, function, *arguments, pure=False))

    def _outcomes(self, numbers: range, future: Future[Reply]) -> Iterator[Outcome]:
        reply = self._await(numbers, future)
        if reply.lacks_file:
            if self._shared:
                self._progress.tell(f"a worker cannot see {self._shared.path}; the data are sent")
            self._shared = None
            yield from self._start(numbers)()
            return
        self._quickest = min(self._quickest, reply.quickest)
        for number, message in reply.messages:
            if number is not None:
                self._progress.remark(number, message)
            elif message not in self._said:  # each worker warns once
                self._said.add(message)
                self._progress.say(message)
        while reply.outcomes:
            yield reply.outcomes.pop(0)
        if reply.error:
            raise reply.error

    def _await(self, numbers: range, future: Future[Reply]) -> Reply:
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(_CENSUS_SECONDS):
            self._count_workers()
            if not self._slots and "waiting" not in self._said:
                self._said.add("waiting")
                self._progress.tell("waiting for workers to join the scheduler")
        try:
            reply: Reply = self._ask(future.result)
        except InputError:
            raise
        except Exception as error:
            raise self._failure(numbers, error) from None
        future.release()
        return reply

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            if self._client.status == "running":
                return question()
        except (OSError, CancelledError):
            pass
        raise InputError(
            "lost the connection to the scheduler; the output is not complete, and only a run with "
            "checkpoint= can resume"
        )

    def _failure(self, numbers: range, error: Exception) -> InputError:
        first, last = (self._progress.numbering.name(k, False) for k in (numbers[0], numbers[-1]))
        which = first if first == last else f"one of {first} to {last}"
        if isinstance(error, KilledWorker):
            return InputError(
                f"several workers died at {which}, as happens when memory runs out; "
                "give them fewer threads, or give memory="
            )
        return InputError(
            f"the cluster could not run {which}: {type(error).__name__}: {error}; check that "
            "the scheduler and the workers have the same Python, Dask and rsfdeblend as here"
        )
