"""Worker processes, for long runs of small gathers.

A fifth of the work on a gather of 60 000 samples is done in the interpreter, where threads take
turns. Forked workers do not, and they inherit the loaded kernels and the prepared geometry.
"""

import gc
import mmap
import os
import signal
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from math import prod
from multiprocessing.connection import Connection, Pipe, wait
from typing import Generic, NoReturn, TypeVar, cast

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.memory import SAMPLE_BYTES
from rsfdeblend.rsf.pipes import widen
from rsfdeblend.rsf.program import STOP_SIGNALS

Outcome = TypeVar("Outcome")

_TICKET_BYTES = 8  # a pipe writes and reads so few as one piece


class Workers(Generic[Outcome]):
    """`count` copies of this process that call `work(number, gather)`, until `stack` closes.

    Gathers of `shape` wait in `places` slots of shared memory. Their numbers go into one pipe as
    tickets, which the first idle worker takes. No other thread may be running at the start.
    """

    def __init__(
        self,
        work: Callable[[int, Samples], Outcome],
        shape: tuple[int, ...],
        count: int,
        places: int,
        stack: ExitStack,
    ) -> None:
        shared = mmap.mmap(-1, places * prod(shape) * SAMPLE_BYTES)
        self._slots = np.frombuffer(shared, np.float32).reshape(places, *shape)
        self._taken = np.frombuffer(mmap.mmap(-1, count * _TICKET_BYTES), np.int64)  # from 1
        self._work = work
        self._answers: list[Connection] = []
        self._arrived: dict[int, Outcome | Exception] = {}
        self._queue, self._tickets = os.pipe()
        stack.callback(os.close, self._queue)
        stack.callback(os.close, self._tickets)
        # A signal between a fork and its bookkeeping would leave a worker behind.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            for _ in range(count):
                self._start(stack)
        except OSError as error:
            raise InputError(
                f"cannot start {count} worker processes: {error.strerror}; use fewer threads="
            ) from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def submit(self, number: int, gather: Samples) -> Callable[[], Outcome]:
        """Returns what awaits the outcome. That of `number` less `places` must have been taken."""
        self._slots[number % len(self._slots)] = gather
        os.write(self._tickets, number.to_bytes(_TICKET_BYTES))
        return partial(self._outcome, number)

    def _outcome(self, number: int) -> Outcome:
        while number not in self._arrived:
            for answers in cast(list[Connection], wait(self._answers)):
                try:
                    self._arrived.update(answers.recv())
                except (EOFError, OSError):
                    raise InputError(
                        f"a worker process was killed{self._at_work(answers)}, as happens when "
                        "memory runs out; use fewer threads="
                    ) from None
        outcome = self._arrived.pop(number)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def _at_work(self, answers: Connection) -> str:
        gather = self._taken[self._answers.index(answers)]
        return f" at gather {gather}" if gather else ""

    def _start(self, stack: ExitStack) -> None:
        reading, writing = Pipe(duplex=False)
        self._answers.append(stack.enter_context(reading))
        with writing:
            widen(writing.fileno())
            worker = os.fork()
            if worker == 0:
                self._serve(writing)
        stack.callback(_end, worker)

    def _serve(self, answers: Connection) -> NoReturn:
        """A worker's life. Its parent ends it, or else the pipes do, as they close with that."""
        try:
            gc.freeze()  # a collection would touch, and so copy, every inherited page
            os.close(self._tickets)
            for parents_end in self._answers:
                parents_end.close()
            while ticket := os.read(self._queue, _TICKET_BYTES):
                number = int.from_bytes(ticket)
                self._taken[len(self._answers) - 1] = number + 1
                gather = self._slots[number % len(self._slots)]
                answers.send({number: attempt(partial(self._work, number, gather))})
        finally:
            os._exit(0)  # the parent's outputs are not the worker's to finish or remove


def attempt(work: Callable[[], Outcome]) -> Outcome | Exception:
    """The outcome, or the error in a form that can go to another process."""
    try:
        return work()
    except Exception as error:
        error.add_note(traceback.format_exc())  # a pickle holds no traceback
        return error


def _end(worker: int) -> None:
    # Under an ignored SIGCHLD, which a program inherits, the system reaps workers itself.
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)
