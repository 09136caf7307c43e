"""The audits of a log as a whole, and the choice of receivers for that of single shots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rsfdeblend.arrays import Flags, Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.methods.audit.alignment import PLAIN, Alignment, align
from rsfdeblend.methods.audit.direct_wave import find_delay
from rsfdeblend.methods.audit.offset import (
    AT_START,
    BY_DIRECT_WAVE,
    Hints,
    Offset,
    common_offset,
    side_of,
    stepped_row,
)
from rsfdeblend.methods.audit.rows import RowShift, find_row_shift
from rsfdeblend.methods.audit.runs import Log
from rsfdeblend.methods.audit.station import Station

_ASKED = 6  # receivers, for the offset
_FAINT = 2.0  # the usual score at the logged times; those of another schedule stay below it
_SAME = 0.5  # samples
_UNRELATED = (
    "the shots line up no better at these times, or at any offset from them, than at random ones; "
    "check that times= is the log of these data, in seconds with their fractions, and that it has "
    "the shots' places or lists them in order"
)


@dataclass(frozen=True)
class Grossly:
    """What is wrong with a log as a whole. `times` are mended."""

    times: Seconds
    offset: Offset | None = None
    rows: RowShift | None = None


def in_spread_order(count: int) -> list[int]:
    """The numbers below `count`, such that any first few are spread over them all."""
    golden = (5**0.5 - 1) / 2
    places = ((0.5 + golden * np.arange(count)) % 1).argsort().argsort()
    return [int(place) for place in places]


def find_offset(stations: Sequence[Station], log: Log, hints: Hints) -> Offset | None:
    """From the first few live receivers that are spread over the survey."""
    found: list[Alignment] = []
    for number in in_spread_order(len(stations))[: 8 * _ASKED]:
        found += filter(None, [align(stations[number], log)])
        if len(found) == _ASKED:
            break
    if not found:
        raise InputError(_UNRELATED)
    offset = common_offset(found, hints)
    steps = [stepped_row(one, offset.seconds if offset else 0) for one in found]
    rows = [row for row in steps if row is not None]
    if 2 * len(rows) > len(found):
        raise InputError(
            f"the shots around row {rows[0] + 1} of times= have another offset than the rest, as "
            "if a clock was reset; split the log there and check each part, or lengthen nt= if "
            "they arrive after it"
        )
    return offset


def mend_delay(stations: Sequence[Station], log: Log, gross: Grossly) -> Grossly:
    """Adds what the direct wave shows. An offset that was only bounded yields to any such delay."""
    if log.points is None:
        return gross
    asked = (stations[number] for number in in_spread_order(len(stations))[: 8 * _ASKED])
    delay, offset = find_delay(asked, len(stations), replace(log, times=gross.times)), gross.offset
    if delay is None or not (delay.is_plain or (offset and not offset.cause)):
        return gross
    seconds = delay.seconds + (offset.seconds if offset else 0)
    offset = Offset(seconds, seconds - delay.period, seconds + delay.period, BY_DIRECT_WAVE)
    return replace(gross, times=gross.times + delay.seconds, offset=offset)


def require_known(offset: Offset | None) -> None:
    """A guess would make every arrival early or late, and look right."""
    if offset and not (offset.cause or offset.is_close):
        raise InputError(
            f"the shots were fired {offset.least:.2f} to {offset.most:.2f} s later than logged, "
            "which no zone or leap second explains, and the data cannot tell it closer; find it "
            "from the time of the direct arrival, and give it as offset="
        )


def mend_rows(
    stations: Sequence[Station], given: Log, offset: Offset | None, hints: Hints, threads: int
) -> Grossly:
    """`given` is the log without its `offset`."""
    log = replace(given, times=given.times + offset.seconds) if offset else given
    shift = find_row_shift(stations, log, threads)
    if shift is None:
        return Grossly(log.times, offset)
    times = shift.mended(log.times)
    start, dt = min(one.starts[0] for one in stations), stations[0].dt
    move = start - times.min()
    is_open = not offset.cause if offset else hints.has_known_length
    # A log that counts from its own first shot has taken the wrong one for that.
    if abs(given.times.min() - start) < _SAME * dt and is_open:
        seconds = float(move + (offset.seconds if offset else 0))
        return Grossly(times + move, Offset(seconds, seconds, seconds, AT_START), shift)
    return Grossly(times, offset, shift)


def needs_witnesses(cover: Indices, wanted: int) -> bool:
    """Whether another receiver is worth reading, for shots that so many have heard."""
    return bool(cover.size and (not cover.all() or np.median(cover) < wanted))


def choose_stations(
    stations: Sequence[Station], log: Log, wanted: int, heard_by: Callable[[int], Flags]
) -> tuple[list[int], Flags]:
    """Receivers that give each shot about so many, and the shots that any of them has heard.

    `heard_by` reads a receiver, so it is asked only of those whose times would serve.
    """
    cover, chosen = np.zeros(len(log.times), np.int64), []

    def serves(heard: Flags) -> bool:
        return needs_witnesses(cover[heard], wanted)

    for number in in_spread_order(len(stations)):
        if serves(stations[number].holds(log.times, log.duration) & log.fired) and serves(
            heard := heard_by(number) & log.fired
        ):
            chosen.append(number)
            cover += heard
    return sorted(chosen), cover > 0


def strays_among(stations: Sequence[Station], log: Log, hints: Hints) -> list[int]:
    """Those whose clocks are plainly their own."""
    found = (align(one, log) for one in stations)
    sides = [(one, side_of(one, hints)) if one else (None, 0) for one in found]
    # A distant receiver may hear the shots only after nt.
    return [
        k
        for k, (one, side) in enumerate(sides)
        if one and (side < 0 or (side > 0 and one.extent[0] > 2 * one.duration))
    ]


def require_alignment(stations: Sequence[Station], log: Log) -> None:
    """A log that fits no receiver, after all that could be mended, is refused."""
    found = (align(one, log, is_thorough=False) for one in stations)
    scores = [one.score(0) for one in found if one] or [0]
    if np.median(scores) < _FAINT and max(scores) < PLAIN:
        raise InputError(_UNRELATED)
