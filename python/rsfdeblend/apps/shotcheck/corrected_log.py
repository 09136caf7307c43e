"""The corrected log as CSV, with all the columns of the given one."""

import csv
import io
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from rsfdeblend.apps.shotcheck.corrections import Corrections
from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.time_tables import times_in
from rsfdeblend.inputs.times import Clock
from rsfdeblend.logs import shot_columns
from rsfdeblend.logs.columns import calendar_parts, firing_columns
from rsfdeblend.logs.numbers import is_number
from rsfdeblend.logs.table import TextTable
from rsfdeblend.options import ClockOptions, LogOptions

_FORMULA = tuple("=+-@\t\r")  # a spreadsheet runs a cell that begins so


def as_csv(rows: Iterable[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["'" + cell if cell.startswith(_FORMULA) and not is_number(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode()


def corrected_log(clock: Clock, found: Corrections, options: LogOptions) -> bytes:
    """The new times come first. The given ones stay, under names that no reader takes for them."""
    count, after = len(found.logged), found.shots.added_after
    status = np.where(found.times == found.logged, "as logged", "corrected")
    status = np.append(np.where(found.shots.unfired, "unfired", status), ["added"] * len(after))
    # A firing of several rows keeps them all, and an added one has one row.
    of_row = np.append(
        range(count) if clock.firings is None else clock.firings, count + np.arange(len(after))
    )
    place = np.argsort(found.order)[of_row]
    order = np.argsort(place, kind="stable")
    columns = [("shotcheck", status[of_row].tolist())]
    if clock.table:
        columns = [*_given_columns(clock.table, clock, found, options), *columns]
    name, cells = _time_column(clock, found.with_added(found.times))
    columns = [(name, [cells[k] for k in place]), *columns]
    body = ([cells[row] for _, cells in columns] for row in order.tolist())
    return as_csv([[name for name, _ in columns], *body])


def _time_column(clock: Clock, times: Seconds) -> tuple[str, list[str]]:
    basis = clock.basis
    name = "shot_time" + (f" {basis.name.upper()}{str(basis) * bool(basis.zone)}" if basis else "")
    if not clock.on_calendar:
        return f"{name} (s)", [np.format_float_positional(one, min_digits=6) for one in times]

    def stamps(seconds: Seconds) -> list[str]:
        whole = np.floor(seconds)
        counts = whole.astype(np.int64) * 10**6 + np.rint(1e6 * (seconds - whole)).astype(np.int64)
        return [str(one) for one in counts.astype("datetime64[us]")]

    # The times count a leap second within the survey, and the reader would add it again.
    read = times_in(TextTable([name, *stamps(times)], "olog="), ClockOptions(), "times", None)
    return name, stamps(times - np.rint(read.times - times))


def _given_columns(
    table: TextTable, clock: Clock, found: Corrections, options: LogOptions
) -> list[tuple[str, list[str]]]:
    """With a cell for each added shot at the end."""
    after = found.shots.added_after
    firsts = (
        after if clock.firings is None else np.unique(clock.firings, return_index=True)[1][after]
    )
    of_time = _columns_of_time(table, options)
    places, numbers = _telling_columns(table, options)
    columns = []
    for column in range(table.width):
        cells = _with_decimal_points(table, column)
        added = [cells[row] for row in firsts]
        if after.size and column in places:
            added = [f"{one:.10g}" for one in _between(clock.column(column), found)]
        elif after.size and column in numbers:
            with suppress(InputError):  # stations may have names
                added = [str(int(table.numbers(column).max()) + 1 + k) for k in range(len(after))]
        name = table.label(column) if table.names else f"column{column + 1}"
        is_old = column in of_time or name == "shotcheck"
        columns.append((f"logged {name}" if is_old else name, cells + added))
    return columns


def _columns_of_time(table: TextTable, options: LogOptions) -> set[int]:
    columns = set(firing_columns(table))
    with suppress(InputError):
        columns |= set(calendar_parts(table).values())
    for key in "tcolumn", "datecolumn", "weekcolumn", "fractioncolumn":
        for name in filter(None, (getattr(options, key) or "").split(":")):
            with suppress(InputError):
                columns.add(table.chosen(name, key))
    return columns


def _telling_columns(
    table: TextTable, options: LogOptions
) -> tuple[set[int | None], set[int | None]]:
    """Those of the shots' places, and of their numbers."""
    places, numbers = set[int | None](), set[int | None]()
    with suppress(InputError):
        if not getattr(options, "places", None):
            places = set(shot_columns.coordinate_columns(table, *options.place_columns)[:2])
    with suppress(InputError):
        numbers = {shot_columns.naming_column(table, kind) for kind in ("fldr", "ep", "shot")}
    if options.shotcolumn:
        numbers.add(table.chosen(options.shotcolumn, "shotcolumn"))
    return places, numbers


def _with_decimal_points(table: TextTable, column: int) -> list[str]:
    cells = table.cells(column)
    if any("," in cell for cell in cells):
        with suppress(InputError):  # a remark
            return [str(number) for number in table.numbers(column).tolist()]
    return list(cells)


def _between(values: Seconds, found: Corrections) -> Seconds:
    """For the added shots: as located, else between the rows around them or on at an end's pace."""
    count = len(values)
    place: Indices = np.argsort(found.order)
    known, added = place[:count], place[count:]
    before = (values[1] - values[0]) * np.minimum(added - known[0], 0)
    beyond = (values[-1] - values[-2]) * np.maximum(added - known[-1], 0)
    between = np.asarray(np.interp(added, known, values) + before + beyond)
    for shot, shares in enumerate(found.shots.added_places):
        if shares:
            between[shot] = values[list(shares)] @ list(shares.values())
    return between
