"""What `ulimit -v` and `ulimit -d` leave for data.

They count what a process has mapped, used or not: libraries, stacks, the allocator's arenas and the
buffers of BLAS. Where that runs out, LLVM aborts and OpenBLAS exits or hangs, so it must be set
aside beforehand. This module is imported before NumPy is.
"""

import os
import resource
import sys
import threading
from functools import cache
from math import ceil
from typing import NamedTuple

from rsfdeblend.errors import InputError

THREAD_BYTES = 44_000_000  # its stack, 34 MB that OpenBLAS maps for each caller, and work arrays

_MB = 1_000_000
_STACK_BYTES = 4 << 20  # twice what glibc gives a thread under ulimit -s unlimited
_STEP = 32 * _MB  # far above what differs between two starts of a program
_M_ARENA_MAX = -8  # from malloc.h


class _Kind(NamedTuple):
    """Sizes are in MB. They bound what was measured on Linux with the libraries of PyPI."""

    name: str
    number: int
    column: int  # of /proc/self/statm
    run: int  # all of a run but its data: one thread that compiles, with every library loaded
    numpy: int  # the shares of that which are mapped once these are imported
    numba: int
    scipy: int

    @property
    def limit(self) -> int:
        return resource.getrlimit(self.number)[0]

    def foreign(self) -> int:
        """Counts the bytes that are mapped now beside `run`, such as a Python caller's arrays."""
        later = {"numba": self.numba, "scipy.linalg": self.scipy}
        ours = _MB * (self.numpy + sum(size for name, size in later.items() if name in sys.modules))
        try:
            with open("/proc/self/statm") as sizes:
                mapped = int(sizes.read().split()[self.column]) * os.sysconf("SC_PAGE_SIZE")
        except OSError:
            return 0
        return max(ceil((mapped - ours) / _STEP), 0) * _STEP


_KINDS = (
    _Kind("ulimit -v", resource.RLIMIT_AS, 0, run=560, numpy=130, numba=195, scipy=95),
    _Kind("ulimit -d", resource.RLIMIT_DATA, 5, run=300, numpy=70, numba=30, scipy=50),
)
_foreign_at_start: dict[_Kind, int] = {}  # empty unless a program owns the process


def is_limited() -> bool:
    return bool(_limited())


def tightest() -> str:
    """Names the limit that leaves least, if `is_limited`."""
    return min(_limited(), key=_room_under).name


def most_room() -> int:
    """Counts the bytes for data in a process that holds nothing else."""
    rooms = (kind.limit - kind.run * _MB for kind in _limited())
    return max(min(rooms, default=sys.maxsize), 0)


def room(results: int = 0) -> int:
    """Counts the bytes for data and further threads, which are the same in every run of a program.

    A Python function has less, by what its caller holds now and what is `held_of` its `results`.
    """
    return min(map(_room_under, _limited()), default=sys.maxsize) - held_of(results)


def held_of(results: int) -> int:
    """Under a limit, a Python function holds the `results` bytes that a program would write out."""
    return results if is_limited() and not _foreign_at_start else 0


def require_room(results: int = 0) -> None:
    """Refuse a limit that leaves no `room`."""
    if (lack := -room(results)) > 0:
        kind = min(_limited(), key=_room_under)
        raise InputError(
            f"{kind.name} {kind.limit // 1024} leaves no memory to work in; raise it above "
            f"{ceil((kind.limit + lack) / 1024)}"
        )


def claim() -> None:
    """A program calls this at its start: whatever is mapped from now on is part of its run."""
    _foreign_at_start.update({kind: kind.foreign() for kind in _limited()})
    require_room()
    economise()


def economise() -> None:
    """Under a limit, keep a new thread from mapping an arena of 64 MB and a stack of any size."""
    if is_limited():
        _share_one_arena()
        threading.stack_size(_STACK_BYTES)


@cache
def _share_one_arena() -> None:
    import ctypes

    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


def _limited() -> list[_Kind]:
    return [kind for kind in _KINDS if kind.limit != resource.RLIM_INFINITY]


def _room_under(kind: _Kind) -> int:
    foreign = _foreign_at_start[kind] if kind in _foreign_at_start else kind.foreign()
    return kind.limit - kind.run * _MB - foreign
