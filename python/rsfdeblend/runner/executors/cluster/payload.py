"""The work of a run, packed for the workers. What it would say on a worker is carried back."""

import io
import pickle
from collections import deque
from contextlib import suppress
from typing import Any

from cloudpickle import Pickler

from rsfdeblend.rsf import Call
from rsfdeblend.runner.budget import Budget
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.work import Work

Message = tuple[int | None, str]  # a remark on that portion, or without one a line to be said


class Relay:
    """Stands in for the `Call` and the `Progress` of the program."""

    def __init__(self) -> None:
        self._messages: deque[Message] = deque()

    def note(self, message: str) -> None:
        self._messages.append((None, message))

    def warn(self, message: str) -> None:
        self.note(f"warning: {message}")

    def remark(self, gather: int, message: str) -> None:
        self._messages.append((gather, message))

    def advance(self, gather: int, share: float) -> None:
        """The bar moves as whole portions arrive."""

    def drain(self) -> list[Message]:
        """Each message goes to one of the threads that ask."""
        taken = []
        with suppress(IndexError):
            while True:
                taken.append(self._messages.popleft())
        return taken


def packed(work: Work, budget: Budget) -> bytes:
    stream = io.BytesIO()
    _Packer(stream).dump((work, budget))
    return stream.getvalue()


def unpacked(parcel: bytes, relay: Relay) -> tuple[Work, Budget]:
    unpacker = _Unpacker(io.BytesIO(parcel))
    unpacker.relay = relay
    work, budget = unpacker.load()
    return work, budget


class _Packer(Pickler):  # type: ignore[misc]
    def persistent_id(self, thing: object) -> str | None:
        return "relay" if isinstance(thing, Call | Progress) else None


class _Unpacker(pickle.Unpickler):
    relay: Relay

    def persistent_load(self, name: Any) -> Relay:
        return self.relay
