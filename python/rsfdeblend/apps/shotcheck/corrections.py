"""What the audits found, as changes to the log and in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.status import LIVE, MISSING
from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.methods.audit.auditing import Grossly
from rsfdeblend.methods.audit.clocks import Clocks
from rsfdeblend.methods.audit.heard import ShotFindings

KINDS = "offset", "rows", "time", "unfired", "added", "skew", "drift"
_BOUNDED = 0.5  # the confidence in an offset that the data only bound
_PRESUMED = 0.8  # in leap seconds or a zone within such bounds
_NAMED = 5  # rows in a message


class Change(NamedTuple):
    """`number` counts rows of the log, or receivers, from 1; it is 0 for all of them."""

    kind: str
    number: int
    amount: float
    confidence: float


@dataclass(frozen=True)
class Corrections:
    """Of the flat `logged` times.

    `cut` are the moves to the times at which combed traces were cut.
    """

    logged: Seconds
    gross: Grossly
    shots: ShotFindings
    clocks: Clocks | None
    cut: Seconds | None

    @cached_property
    def times(self) -> Seconds:
        """Those that stand keep every digit, and so do those that only change their row."""
        offset, rows = self.gross.offset, self.gross.rows
        times = (
            self.logged + (0 if self.cut is None else self.cut) + (offset.seconds if offset else 0)
        )
        if rows:
            end = 0 if rows.way > 0 else -1
            times = np.roll(times, rows.way)
            times[end] = times[end + rows.way] + (
                self.gross.times[end] - self.gross.times[end + rows.way]
            )
        return np.asarray(times + self.shots.shifts)

    @cached_property
    def order(self) -> Indices:
        """Of the logged shots followed by the added ones, so that each of those is in its turn."""
        after, delays = self.shots.added_after, self.shots.added_delays
        way = 1 if self.logged[-1] >= self.logged[0] else -1
        count = len(self.logged)
        return np.lexsort(
            (np.append(np.zeros(count), way * delays), np.append(range(count), after))
        )

    def with_added(self, times: Seconds) -> Seconds:
        added = times[self.shots.added_after] + self.shots.added_delays
        return np.append(times, added)[self.order]

    def mask(self, given: NDArray[np.int8], with_added: bool) -> NDArray[np.int8]:
        mask = np.where(self.shots.unfired, np.int8(MISSING), given)
        added = np.full(len(self.shots.added_after), LIVE, np.int8)
        return np.append(mask, added)[self.order] if with_added else mask

    def changes(self) -> Iterator[Change]:
        """Amounts are in seconds, and those of a drift in microseconds per second."""
        shots = self.shots
        if offset := self.gross.offset:
            sure = _PRESUMED if offset.is_presumed else 1 if offset.cause else _BOUNDED
            yield Change("offset", 0, offset.seconds, sure)
        if rows := self.gross.rows:
            yield Change("rows", 0, rows.way, rows.confidence)
        for row in np.flatnonzero(self._moves).tolist():
            confidence = shots.confidence[row] if shots.shifts[row] else 1
            yield Change("time", row + 1, self._moves[row], confidence)
        for row in np.flatnonzero(shots.unfired).tolist():
            yield Change("unfired", row + 1, 0, shots.confidence[row])
        for row, *added in zip(
            shots.added_after, shots.added_delays, shots.added_confidence, strict=True
        ):
            yield Change("added", row + 1, *added)
        if clocks := self.clocks:
            for kind, values in ("skew", clocks.skew), ("drift", 1e6 * clocks.drift):
                for number in np.flatnonzero(values).tolist():
                    yield Change(kind, number + 1, values[number], clocks.confidence[number])

    def in_words(self) -> Iterator[str]:
        if (offset := self.gross.offset) and offset.cause:
            bounds = f"; the data alone allow {offset.least:.2f} to {offset.most:.2f} s"
            moved = f"all times are moved by {offset.seconds:+.10g} s ({offset.cause})"
            yield moved + bounds * offset.is_presumed
        if rows := self.gross.rows:
            whose, end = ("next", "first") if rows.way > 0 else ("previous", "last")
            yield (
                f"each row had the time of the {whose} shot; the times are moved by a row, and "
                f"that of the {end} is found from the data"
            )
        if self.shots.jitter:
            yield f"all times are unsteady, and are moved by {1000 * self.shots.jitter:.2g} ms rms"
        elif (wrong := np.flatnonzero(self._moves)).size:
            most = 1000 * abs(self._moves).max()
            yield f"the times of {listed(wrong, 'row')} are corrected, by up to {most:.4g} ms"

    @property
    def _moves(self) -> Seconds:
        return self.shots.shifts if self.cut is None else self.shots.shifts + self.cut


def listed(numbers: Indices, noun: str) -> str:
    """As in "3 rows (4, 9, 11)", from numbers that count from 0."""
    shown = ", ".join(str(number + 1) for number in numbers[:_NAMED])
    if len(numbers) == 1:
        return f"{noun} {shown}"
    return f"{len(numbers)} {noun}s ({shown}{', ...' * (len(numbers) > _NAMED)})"
