"""Sends the portions of a run to a cluster, a bounded number at a time."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice
from statistics import mean
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from rsfdeblend import __version__
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Reader
from rsfdeblend.runner.budget import COPIES_IN_FLIGHT, Budget
from rsfdeblend.runner.executors.cluster.link import Link
from rsfdeblend.runner.executors.cluster.payload import packed
from rsfdeblend.runner.executors.cluster.remote import Order, read_batch
from rsfdeblend.runner.executors.cluster.shared_file import SharedFile
from rsfdeblend.runner.executors.threads import in_order
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.work import Outcome, Work

_QUEUED_PER_THREAD = 3  # one at work, one that waits for it, and one whose reply is on its way
_TASK_SECONDS = 1.0  # a task costs Dask some milliseconds, as much as a small gather does
_TASK_SAMPLES = 1 << 22


class _OutOfSightError(Exception):
    """A worker cannot read the input's file."""


class Dispatcher:
    """A `Executor`. `stream` has the data of all portions, for workers that cannot read them."""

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
        self._budget, self._progress, self._portions = budget, progress, work.portions
        self._reader, self._stream = reader, None if reader.seekable else stream
        self._shared = SharedFile.of(reader)
        self._run = uuid4().hex
        self._waiting = budget.waiting(work.portions.input_size, work.portions.output_size)
        self._most_per_worker = budget.pool(work.portions, work.numbering.count).workers
        self._batch_size = 1
        self._said: set[str] = set()
        on_idle = partial(self._once, progress.tell, "waiting for workers to join the scheduler")
        self._link = Link(client, packed(work, budget), on_idle)

    def map(self, numbers: range) -> closing[Generator[Outcome, None, None]]:
        return closing(self._map(numbers))

    def data_of(self, number: int) -> Samples:
        return self._read(range(number, number + 1))[0]

    def _map(self, numbers: range) -> Generator[Outcome, None, None]:
        while numbers:
            try:
                started = map(self._start, self._batches(numbers))
                for outcome in chain.from_iterable(in_order(started, self._places)):
                    numbers = numbers[1:]
                    yield outcome
            except _OutOfSightError as error:  # the other tasks in flight are dropped too
                self._progress.tell(f"a worker cannot see {error}; the data are sent")
                self._shared = None

    def _read(self, numbers: range) -> list[Samples]:
        if self._stream:
            return list(islice(self._stream, len(numbers)))
        return read_batch(self._reader, self._portions, numbers)

    def _batches(self, numbers: range) -> Iterator[range]:
        """Ever smaller towards the end, so that the workers finish together."""
        while numbers:
            size = max(min(self._batch_size, len(numbers) // (2 * self._slots())), 1)
            yield numbers[:size]
            numbers = numbers[size:]

    def _slots(self) -> int:
        """How many portions the cluster works on at once."""
        return max(sum(min(own, self._most_per_worker) for own in self._link.threads()), 1)

    def _places(self) -> int:
        places, options = _QUEUED_PER_THREAD * self._slots(), self._budget.options
        if options.workers:  # they share this machine's memory
            sizes = self._portions.input_size, self._portions.output_size
            places = min(places, self._budget.room_of_workers // self._budget.working(*sizes))
        if not self._shared:  # data that are sent wait on the scheduler, which may be here
            places = min(places, self._budget.room // (2 * self._batch_size * self._waiting))
        task = COPIES_IN_FLIGHT * self._batch_size * self._waiting
        return max(min(places, self._budget.room_of_client // task), 1)

    def _start(self, numbers: range) -> Callable[[], Iterator[Outcome]]:
        order = Order(self._run, __version__, numbers, self._shared or self._read(numbers))
        return partial(self._outcomes, numbers, self._link.start(order))

    def _outcomes(self, numbers: range, started: Future) -> Iterator[Outcome]:
        try:
            reply = self._link.reply(started)
        except InputError:
            raise
        except Exception as error:
            raise self._failure(numbers, error) from None
        if reply.lacks_file and self._shared:
            raise _OutOfSightError(self._shared.path)
        if reply.seconds:
            most = min(_TASK_SAMPLES, self._budget.room_of_client // COPIES_IN_FLIGHT)
            wanted = int(_TASK_SECONDS / mean(reply.seconds)), most // self._waiting
            self._batch_size = max(min(*wanted, 2 * self._batch_size), 1)
        for number, message in reply.messages:
            if number is None:
                self._once(self._progress.say, message)  # each worker warns
            else:
                self._progress.remark(number, message)
        while reply.outcomes:
            yield reply.outcomes.pop(0)
        if reply.error:
            raise reply.error

    def _once(self, say: Callable[[str], None], message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message)

    def _failure(self, numbers: range, error: Exception) -> InputError:
        first, last = (self._progress.numbering.name(k, False) for k in (numbers[0], numbers[-1]))
        which = first if first == last else f"one of {first} to {last}"
        if isinstance(error, KilledWorker):
            return InputError(
                f"several workers died at {which}, as happens when memory runs out; "
                "give them more memory or fewer threads"
            )
        return InputError(
            f"the cluster could not run {which}: {type(error).__name__}: {error}; check that "
            "the workers have the same Python, Dask and rsfdeblend as here"
        )
