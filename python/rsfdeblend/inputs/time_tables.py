"""The times in a text table, and the clock that they keep, by the parameters of a program."""

import os
from contextlib import suppress
from dataclasses import replace
from io import BufferedReader

import numpy as np

from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs import shot_columns, text
from rsfdeblend.logs.calendar import Basis, Labels, basis_named, elapsed, require_real_leaps
from rsfdeblend.logs.columns import Columns, holds_decimals, time_columns
from rsfdeblend.logs.exchange.recognising import exchange_table
from rsfdeblend.logs.exchange.records import RecordTable
from rsfdeblend.logs.firings import firings_of_rows
from rsfdeblend.logs.joining import Timeline
from rsfdeblend.logs.listing import numbers_of_names
from rsfdeblend.logs.names import unit_of
from rsfdeblend.logs.scales import GPS_EPOCH, Unit, leap_seconds
from rsfdeblend.logs.table import TextTable
from rsfdeblend.logs.times import DateRules, calendar_times, is_plain, named_basis, plain_times
from rsfdeblend.memory import SAMPLE_BYTES, require_memory
from rsfdeblend.options import ClockOptions, LogOptions, basis_of_epoch

_COPIES, _BYTES_PER_ROW = 5, 400  # the memory that reading a table takes, with a margin
_CLOCK_KEYS = {"times": "logclock", "starts": "dataclock"}


def read_table(stream: BufferedReader, name: str, options: LogOptions) -> TextTable:
    text.decode(stream.peek()[:4096], name)  # refuses binary data before they are read
    what, advice = f"reading {name}", "split it, drop columns, or give RSF"
    raw = bytearray()
    size = os.fstat(stream.fileno()).st_size  # of a pipe, 0
    while True:
        size = max(size, len(raw))
        text.require_size(size, name)
        require_memory(size * _COPIES // SAMPLE_BYTES, what, advice)
        if not (piece := stream.read(1 << 24)):
            break
        raw += piece
    needed = size * _COPIES + text.count_lines(raw, name) * _BYTES_PER_ROW
    require_memory(needed // SAMPLE_BYTES, what, advice)
    lines = text.lines_of(raw, name)
    return exchange_table(lines, name) or TextTable(lines, name, options.decimal)


def times_in(table: TextTable, options: ClockOptions, key: str, assumed: Basis | None) -> Timeline:
    """For the parameter `key`. Calendar times that name no clock are on the `assumed` one."""
    if isinstance(table, RecordTable):
        return _times_of_records(table, options, key, assumed)
    if key == "starts":
        has_unit = options.tunit is not None
        columns = time_columns(table, options.startcolumn, starts=True, has_unit=has_unit)
    else:
        columns = _firing_columns(table, options)
    given = given_basis(options, key)
    if is_plain(table, columns):
        unit = unit_in_force(options, table.name, unit_of(table.label(columns["time"])))
        times = plain_times(table, columns, unit)
        return plain_line(table.name, times, given or named_basis(table, columns), options, key)
    zone = basis_named(options.datezone or "") if key == "times" else None
    rules = DateRules(options.tyear, options.dateorder, zone.zone if zone else None, given)
    if options.tunit == "samples":
        raise InputError(f"{table.name} holds times of the calendar; leave tunit=samples out")
    return _on_calendar(table, calendar_times(table, columns, options.tunit, rules), key, assumed)


def _times_of_records(
    table: RecordTable, options: ClockOptions, key: str, assumed: Basis | None
) -> Timeline:
    if key == "starts":
        raise InputError(f"{table.name} is {table.title}, which lists shots; give it as times=")
    if options.tunit == "samples":
        raise InputError(f"{table.name} is {table.title}; leave tunit=samples out")
    labels = table.labels(options.tyear)
    labels = labels._replace(basis=given_basis(options, key) or labels.basis)
    if table.counts_from_1980:
        return plain_line(table.name, labels.seconds, labels.basis, options, key)
    return _on_calendar(table, labels, key, assumed)


def _on_calendar(table: TextTable, labels: Labels, key: str, assumed: Basis | None) -> Timeline:
    labels = labels._replace(basis=labels.basis or assumed)
    require_real_leaps(labels, table.where)
    return Timeline(table.name, *elapsed(labels, table.name, _CLOCK_KEYS[key]))


def given_basis(options: LogOptions, key: str) -> Basis | None:
    return basis_named(getattr(options, _CLOCK_KEYS[key]) or "")


def counted(
    times: Seconds, basis: Basis | None, name: str, key: str
) -> tuple[Seconds, Basis | None]:
    """Seconds since 1970, with the leap seconds among them."""
    return elapsed(Labels(times, np.zeros(times.shape, bool), basis), name, _CLOCK_KEYS[key])


def plain_line(
    name: str, times: Seconds, basis: Basis | None, options: LogOptions, key: str
) -> Timeline:
    """Of plain numbers, which only epoch= puts on the calendar."""
    if options.epoch:
        basis = basis_of_epoch(options.epoch)
        leaps = leap_seconds(times.min() + GPS_EPOCH) if basis.name == "utc" else 0
        return Timeline(name, times + (GPS_EPOCH - leaps), replace(basis, leaps=leaps))
    if basis and basis.name == "utc":
        times, basis = counted(times, basis, name, key)
    return Timeline(name, times, basis, on_calendar=False)


def unit_in_force(options: ClockOptions, name: str, stated: Unit | None) -> Unit | None:
    """A file's own word holds, as long as tunit= has something else to describe."""
    others = (options.times and options.starts) or options.fraction or options.tref is not None
    if (
        stated
        and options.tunit not in (None, stated)
        and (not others or options.tunit == "samples")
    ):
        raise InputError(
            f"{name} says that its times are in {stated}, but tunit={options.tunit}; "
            "leave tunit= out, or correct the file"
        )
    return "s" if options.tunit == "samples" else stated or options.tunit  # the caller scales those


def repeated_firings(
    table: TextTable, times: Seconds, options: LogOptions, dt: float
) -> Indices | None:
    """Each row's firing, if the table lists some more than once."""
    if options.tells_sources_apart or not (np.diff(np.sort(times)) < dt).any():
        return None
    numbers = places = None
    with suppress(InputError):  # whoever needs these columns reports their faults
        column = shot_columns.number_column(table, "fldr", options.shotcolumn, "shotcolumn")
        numbers = None if column is None else table.numbers(column).astype(np.float64)
    with suppress(InputError):
        places = shot_columns.rough_places(table, *options.place_columns)
    of_fleets = shot_columns.lists_vibrators(table)
    if isinstance(table, RecordTable) and not (of_fleets or (times % 1).any()):
        return None  # several sources may fire within a second
    if numbers is None and not (of_fleets or (places is not None and options.lists_shots)):
        return None
    if getattr(options, "pilot", None) and (column := shot_columns.fleet_column(table)) is not None:
        # Fleets that start together may have different sweeps.
        known = [numbers_of_names(table.cells(column)), *([] if numbers is None else [numbers])]
        numbers = np.unique(known, axis=1, return_inverse=True)[1].ravel().astype(np.float64)
    firings = firings_of_rows(times, dt, numbers, places)
    if not of_fleets and np.mean(np.bincount(firings)[firings] > 1) < 0.5:
        # Sources with a dither of their own meet by chance, so only a row's copy is dropped.
        if numbers is None or places is None:
            return None
        _, firsts, alike = np.unique(
            np.vstack([numbers, times, places]), axis=1, return_index=True, return_inverse=True
        )
        firings = np.unique(firsts[alike.ravel()], return_inverse=True)[1]
    return firings if firings.max() + 1 < len(times) else None


def _firing_columns(table: TextTable, options: LogOptions) -> Columns:
    has_unit = bool(options.tunit or options.weekcolumn or options.epoch)
    columns = time_columns(table, options.tcolumn, options.datecolumn, has_unit=has_unit)
    if options.weekcolumn:
        columns["week"] = table.chosen(options.weekcolumn, "weekcolumn")
    if options.fractioncolumn:
        column = table.chosen(options.fractioncolumn, "fractioncolumn")
        unit = (
            "s" if holds_decimals(table, column) else options.funit or unit_of(table.label(column))
        )
        if unit is None:
            raise InputError(f"fractioncolumn={options.fractioncolumn} needs funit=ms, us or ns")
        columns = {role: k for role, k in columns.items() if k != column} | {unit: column}
    return columns
