"""Threads within one gather."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Self, TypeVar

Result = TypeVar("Result")


class Team:
    """Shares a range of independent jobs among threads. Use it in a `with` block.

    Kernels release the GIL and each job writes to its own place, so the result does not depend on
    the number of threads.
    """

    def __init__(self, threads: int = 1) -> None:
        self.size = max(threads, 1)
        self._pool = ThreadPoolExecutor(self.size - 1) if self.size > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        if self._pool is not None:
            self._pool.shutdown()

    def share(self, count: int, work: Callable[..., Result], *arguments: object) -> list[Result]:
        """Call `work(*arguments, first, stop)` on consecutive parts of range(count), and wait."""
        parts = min(self.size, count)
        if self._pool is None or parts <= 1:
            return [work(*arguments, 0, count)]
        mine, *others = pairwise(count * part // parts for part in range(parts + 1))
        running = [self._pool.submit(work, *arguments, *span) for span in others]
        return [work(*arguments, *mine), *(future.result() for future in running)]


ALONE = Team()
