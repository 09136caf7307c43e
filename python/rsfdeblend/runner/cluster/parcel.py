"""The work of a run, packed for the workers. What it would say on a worker is carried back."""

import io
import pickle
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self
from uuid import uuid4

from cloudpickle import Pickler

from rsfdeblend import __version__
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.work import Work

Message = tuple[int | None, str]  # a remark on that portion, or without one a line to be said


class Relay:
    """Stands in for the `Call` and the `Progress` of the program."""

    def __init__(self) -> None:
        self._messages: deque[Message] = deque()

    def say(self, message: str) -> None:
        self._messages.append((None, message))

    def warn(self, message: str) -> None:
        self.say(f"warning: {message}")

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


@dataclass(frozen=True)
class Parcel:
    """Bytes, so that the scheduler need not rebuild the work, and a worker does so only once."""

    token: str
    version: str
    content: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, work: Work) -> Self:
        packed = io.BytesIO()
        _Packer(packed).dump(replace(work, known={}))
        return cls(uuid4().hex, __version__, packed.getvalue())


@lru_cache(maxsize=4)  # runs may share a cluster
def unpacked(parcel: Parcel) -> tuple[Work, Relay]:
    if parcel.version != __version__:
        raise InputError(
            f"a worker has rsfdeblend {__version__}; install {parcel.version} on all of them"
        )
    unpacker = _Unpacker(io.BytesIO(parcel.content))
    unpacker.relay = Relay()
    return unpacker.load(), unpacker.relay


class _Packer(Pickler):  # type: ignore[misc]
    def persistent_id(self, thing: object) -> str | None:
        return "relay" if isinstance(thing, Call | Progress) else None


class _Unpacker(pickle.Unpickler):
    relay: Relay

    def persistent_load(self, name: Any) -> Relay:
        return self.relay
