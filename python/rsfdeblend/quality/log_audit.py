"""What the audit of sfshotcheck holds against the firing times of a result.

One gather shows little of a wrong time, and every separation places that shot wrongly alike.
"""

from dataclasses import dataclass
from typing import Self

from rsfdeblend.arrays import Flags, Indices, Seconds


@dataclass(frozen=True)
class LogAudit:
    """The arrays have an entry for each shot, flat."""

    shifts: Seconds  # how much later than logged it was fired, if that stands out from any jitter
    unfired: Flags
    before_unlogged: Flags  # whether a shot that the log lacks was fired next
    jitter: float  # s rms, of all the others; it may be statics

    def of_shots(self, cells: Indices) -> Self:
        cells = cells.ravel()
        own = self.shifts[cells], self.unfired[cells], self.before_unlogged[cells]
        return type(self)(*own, self.jitter)
