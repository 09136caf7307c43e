"""Where tasks are run: on threads, in forked processes, or on a cluster."""

from collections.abc import Generator
from contextlib import closing
from typing import Protocol

from rsfdeblend.arrays import Samples
from rsfdeblend.runner.tasks import Outcome


class Executor(Protocol):
    """Every task goes once, and in order, through `map` or `data_of`."""

    @property
    def writes_behind(self) -> bool:
        """Says whether a thread may write one outcome while the next is awaited."""

    def map(self, numbers: range) -> closing[Generator[Outcome, None, None]]:
        """The context gives the outcomes in order. Leaving it stops the work."""

    def data_of(self, number: int) -> Samples:
        """Reads the data of a task that need not be run."""
