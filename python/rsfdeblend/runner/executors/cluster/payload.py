"""Packs a run's `TaskRunner` for the workers. What it would say on a worker is carried back."""

import io
import pickle
from collections import deque
from contextlib import suppress
from typing import Any

from cloudpickle import Pickler

from rsfdeblend.rsf import Call
from rsfdeblend.runner.budget import Budget
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.tasks import TaskRunner

Message = tuple[int | None, str]  # a remark on that task, or without one a line to be said


class Relay:
    """Stands in for the `Call` and the `Progress` of the program."""

    def __init__(self) -> None:
        self._messages: deque[Message] = deque()

    def note(self, message: str) -> None:
        self._messages.append((None, message))

    def warn(self, message: str) -> None:
        self.note(f"warning: {message}")

    def remark(self, task: int, message: str) -> None:
        self._messages.append((task, message))

    def advance(self, task: int, share: float) -> None:
        """The bar moves as whole tasks arrive."""

    def drain(self) -> list[Message]:
        """Each message goes to one of the threads that ask."""
        taken = []
        with suppress(IndexError):
            while True:
                taken.append(self._messages.popleft())
        return taken


def packed(runner: TaskRunner, budget: Budget) -> bytes:
    stream = io.BytesIO()
    _Packer(stream).dump((runner, budget))
    return stream.getvalue()


def unpacked(payload: bytes, relay: Relay) -> tuple[TaskRunner, Budget]:
    unpacker = _Unpacker(io.BytesIO(payload))
    unpacker.relay = relay
    runner, budget = unpacker.load()
    return runner, budget


class _Packer(Pickler):  # type: ignore[misc]
    def persistent_id(self, thing: object) -> str | None:
        return "relay" if isinstance(thing, Call | Progress) else None


class _Unpacker(pickle.Unpickler):
    relay: Relay

    def persistent_load(self, name: Any) -> Relay:
        return self.relay
