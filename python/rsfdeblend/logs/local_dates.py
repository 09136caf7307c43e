"""A column of dates that keeps another clock than the times of day beside it."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs.basis import ZONES, Basis
from rsfdeblend.logs.calendar_columns import Columns
from rsfdeblend.logs.days import DAY, HOUR
from rsfdeblend.logs.names import basis_of
from rsfdeblend.logs.table import Table
from rsfdeblend.logs.timestamps import is_timestamp, split_timestamps

_NO_PAUSE = 300  # seconds; two shots that are a day apart to within this were fired in a row


def days_of_times(
    table: Table, columns: Columns, days: Indices, clock: Seconds, basis: Basis | None
) -> Indices:
    """The days on which the `clock` showed those times, from the `days` that the table lists."""
    if clock.min() < 0 or clock.max() >= DAY + 1:  # each time has named its own zone
        return days
    date = columns["date" if "date" in columns else "day"]
    own = basis_of(table.label(date))
    if own and (basis is None or (own.name == "local") == (basis.name == "local")):
        return days_in_zone(days, clock, own.zone - basis.zone if basis else 0)
    zones = ZONES if basis is None or basis.name != "local" else -ZONES
    leads = _leads(table, columns, clock, own, basis, zones)
    has_jumps = _jumps(days, clock).any()
    if leads is None and not (own or has_jumps):
        return days
    # What the names of the columns suggest comes first, but the rows have the last word.
    for tried in ([] if leads is None else [leads, np.array([0])]) or [zones]:
        readings: list[Indices] = []
        for lead in tried.tolist():
            found = days_in_zone(days, clock, lead)
            if not _jumps(found, clock).any() and not any((found == one).all() for one in readings):
                readings.append(found)
            if len(readings) > 1:
                raise InputError(
                    f"the column {table.label(date)} of {table.name} may keep another clock than "
                    "its times of day, which leaves their day open; give how far it is ahead of "
                    "them, as in datezone=+02:00 or datezone=+0"
                )
        if readings:
            return readings[0]
    return days


def days_in_zone(days: Indices, clock: Seconds, lead: int) -> Indices:
    """For dates whose clock is `lead` seconds ahead of that of the times."""
    return days - ((clock + lead) // DAY).astype(np.int64) if lead else days


def _leads(
    table: Table,
    columns: Columns,
    clock: Seconds,
    own: Basis | None,
    basis: Basis | None,
    zones: Indices,
) -> Indices | None:
    """How far the dates' clock may be ahead, if another column has the times of day on it."""
    for column in range(table.width) if basis else ():
        other = basis_of(table.label(column))
        if column in columns.values() or not is_timestamp(table.example(column)) or other == basis:
            continue
        try:
            ahead = split_timestamps(table.cells(column), table.where).clock - clock
        except InputError:  # a column that is not in use may be damaged
            continue
        lead = int(np.median(np.rint(ahead / (HOUR / 4)) % 96)) * HOUR // 4
        if lead and (own is None or other in (own, None)):
            leads = zones[zones % DAY == lead]
            # A plain Date goes with a plain Time, but with either of two that name their clocks.
            return np.append(leads, 0) if own is None and other else leads
    return None


def _jumps(days: Indices, clock: Seconds) -> NDArray[np.bool_]:
    steps = np.diff(days * DAY + clock)
    return np.asarray(np.abs(np.abs(steps) - DAY) < _NO_PAUSE)
