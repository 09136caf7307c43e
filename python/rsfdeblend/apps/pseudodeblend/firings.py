"""When the shots were fired and the traces of a recording begin, on one clock."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsfdeblend.apps.pseudodeblend.cut_stamps import TraceSource, begin_with_shots, firing_times
from rsfdeblend.apps.pseudodeblend.options import CombOptions
from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.place_logs import read_places
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.receivers import numbered
from rsfdeblend.inputs.segy.shots import have_fractions, logged_rows, shots_in_headers, unrecorded
from rsfdeblend.inputs.segy.stamps import Stamps, stated_basis, trace_times
from rsfdeblend.inputs.times import Clock, as_firing_times, joined, read_log
from rsfdeblend.logs.joining import Timeline
from rsfdeblend.logs.listing import ShotRows
from rsfdeblend.logs.matching import matched_rows
from rsfdeblend.rsf import Axis, Call

_EARLY = 0.25  # of the time between two records, by which a shot may precede the stamp of its own
_BY_THE_LOG = "some shots have no record of their own, so all take numbers and places from {}"


class Firings(NamedTuple):
    """`fired` has the times of the `log` on the clock of the `stamps`, which are each trace's zero.

    If every shot has a record whose headers give its place, `shot_of` has each trace's shot, or -1.
    """

    log: Clock
    fired: Seconds
    stamps: Stamps
    shot_of: Indices | None


def read_firings(
    options: CombOptions,
    call: Call,
    headers: TraceHeaders,
    chunk: Axis,
    read: TraceSource,
    sweep: int = 0,
) -> Firings:
    """A shot is heard for nt= samples and those of its `sweep`."""
    assert options.nt is not None
    length = round((headers.delays(chunk.o).min() + chunk.o) / chunk.d) + chunk.n
    duration = (options.nt + sweep) * chunk.d
    log = (
        read_log(options, call, chunk.d, stated_basis(headers, options)) if options.times else None
    )
    listed = (
        _recorded_rows(log, options, call, headers, duration, length * chunk.d) if log else None
    )
    if log is None or listed:
        if listed:
            options.chose(
                call, f"{listed.table.name} has whole seconds, so the headers give the times"
            )
        firings = _of_headers(options, call, headers, chunk.d, listed)
        if length * chunk.d > duration + chunk.d / 2 and not options.pilot:
            options.contradicted(
                call,
                f"the records of {headers.name} last {length} samples after their shots, and nt= "
                f"would leave the rest in the next ones; give nt={length} or more, or leave it out",
            )
        return firings
    log = as_firing_times(log, options, call, chunk.d)
    are_records = has_shots(headers)
    if are_records and not headers.columns("day", "hour", "minute", "sec").any():
        options.chose(call, f"{headers.name} has no times, so time zero of a record is its shot's")
        fired, rows = log.values.ravel(), logged_rows(log, headers, options, call)
        stamps = Stamps(fired[rows], log.basis, None)
        if unrecorded(fired, np.unique(rows), duration, length * chunk.d):
            options.chose(call, _BY_THE_LOG.format(log.name))
            return Firings(log, fired, stamps, None)
        return Firings(log, fired, stamps, rows)
    stamps = trace_times(headers, options, call, chunk, log.basis if log.on_calendar else None)
    recorded = Timeline(
        headers.name, stamps.times + headers.delays(chunk.o) + chunk.o, stamps.basis
    )
    end = float(recorded.times.max()) + chunk.n * chunk.d
    fired = joined(log.timeline, recorded, options, call, end).ravel()
    if not are_records:
        return Firings(log, fired, stamps, None)
    exact = None if options.fraction else firing_times(stamps.times, fired)
    if exact is not None and begin_with_shots(headers, read, stamps.times, exact, chunk.d):
        options.chose(
            call,
            f"the times of {headers.name} are those of the shots cut to seconds, so time zero of a "
            "record is its shot's; fraction=none takes them as they are",
        )
        stamps = stamps._replace(times=exact)
    starts = stamps.times + headers.delays(chunk.o) + chunk.o
    heard = np.flatnonzero(
        (fired + duration > starts.min()) & (fired < starts.max() + chunk.n * chunk.d)
    )
    zeros, record = np.unique(stamps.times, return_inverse=True)
    own = record_of(zeros, fired[heard])
    if not len(own) or len(np.unique(own)) < len(own):
        if len(own):
            options.chose(call, _BY_THE_LOG.format(log.name))
        return Firings(log, fired, stamps, None)
    shots = np.full(len(zeros), -1)
    shots[own] = heard
    if count := np.count_nonzero(shots < 0):
        first = headers.named(int(np.argmax(shots[record] < 0)))
        call.warn(f"{count} records have no shot in {log.name} and are left out, first {first}")
    return Firings(log, fired, stamps, shots[record])


def record_of(zeros: Seconds, times: Seconds) -> Indices:
    """For shots at those `times`, which of the records with these rising `zeros` is theirs."""
    return np.searchsorted(zeros[1:] - _EARLY * np.diff(zeros), times, "right")


def has_shots(headers: TraceHeaders) -> bool:
    return bool(np.ptp(headers.columns("sx", "sy"), axis=1).any())


def _recorded_rows(
    log: Clock,
    options: CombOptions,
    call: Call,
    headers: TraceHeaders,
    duration: float,
    length: float,
) -> ShotRows | None:
    """Those of a log of whole seconds, in order of time, if the headers can stand in for it.

    They can if each shot that is heard in a record has its own, stamped with the fraction too.
    Shots last `duration` seconds, and records end `length` after theirs.
    """
    if not (log.lacks_fractions and log.rows) or options.skew or options.drift:
        return None
    with suppress(*[InputError] * (not has_shots(headers))):  # those may be a node's chunks
        if not have_fractions(headers, options):
            return None
        firsts = numbered(trace_times(headers, replace(options, verb=False), call).times)[1]
        rows = matched_rows(shots_in_headers(headers, options, firsts), log.shot_list())
        lacking = unrecorded(log.values.ravel(), rows, duration + 1, length + 1)
        if not lacking and len(np.unique(rows)) == len(rows):
            return replace(log.rows, chosen=rows)
    return None


def _of_headers(
    options: CombOptions, call: Call, headers: TraceHeaders, dt: float, listed: ShotRows | None
) -> Firings:
    """Each trace is a shot's record, and is stamped with its firing time."""
    if not (listed or has_shots(headers)):
        raise InputError(
            f"all traces of {headers.name} have the same sx and sy, so they are no shot records; "
            "give the shot log as times="
        )
    stamps = trace_times(headers, options, call)
    shots, firsts = numbered(stamps.times)
    fired = stamps.times[firsts]
    log = Clock(headers.name, (Axis(len(fired)),), fired, on_calendar=True, basis=stamps.basis)
    if options.places:
        listed = read_places(options, call, shots_in_headers(headers, options, firsts), dt)
    return Firings(replace(log, located=listed), fired, stamps, shots)
