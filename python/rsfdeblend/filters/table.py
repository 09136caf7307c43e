"""What the iterations ask of a coherency filter."""

from typing import Protocol

from rsfdeblend.arrays import Samples


class TableFilter(Protocol):
    """Filters a table of traces in place."""

    def peak(self, traces: Samples) -> float:
        """The level at which it removes all of them."""

    def __call__(self, traces: Samples, level: float) -> None: ...
