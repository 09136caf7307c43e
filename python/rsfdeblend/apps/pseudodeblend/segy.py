"""Cuts recorded traces with headers into one trace per shot and receiver, with new headers."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.acquisition.sweeps import Sweeps
from rsfdeblend.apps.pseudodeblend.fading import faded
from rsfdeblend.apps.pseudodeblend.firings import Firings, has_shots, read_firings
from rsfdeblend.apps.pseudodeblend.inheritance import Inheritance
from rsfdeblend.apps.pseudodeblend.new_headers import NewHeaders, mark_dead
from rsfdeblend.apps.pseudodeblend.options import CombOptions
from rsfdeblend.apps.pseudodeblend.receiver import Chunks, Receiver
from rsfdeblend.apps.pseudodeblend.sweep_keys import SweepKeys
from rsfdeblend.arrays import Flags, Indices, Samples, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube
from rsfdeblend.inputs.clock_tables import Receivers
from rsfdeblend.inputs.codes import codes_in, read_signature_files
from rsfdeblend.inputs.receiver_clocks import ReceiverClocks
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.receivers import bridged, numbered, receiver_numbers, require_traces
from rsfdeblend.inputs.segy.recorded_spans import mark_spans, read_spans
from rsfdeblend.inputs.signature_matching import Roster
from rsfdeblend.inputs.survey import sample_interval, sweep_too_long
from rsfdeblend.inputs.tables import not_finite
from rsfdeblend.inputs.uncorrelated import Cuts
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.analysis.sweep_length import (
    LOOKS_UNCORRELATED,
    PIECE,
    SAMPLES,
    SHORTEST,
    sweep_length,
)
from rsfdeblend.quality.reblending import cut_recording
from rsfdeblend.rsf import Axis, Call, Reader
from rsfdeblend.runner.scratch import Scratch

_BATCH_SAMPLES = 1 << 23  # of the shots that are cut at a time
_BATCH_COPIES = 10


def comb_by_headers(
    options: CombOptions, call: Call, data: Reader, table: Reader, separates: bool = False
) -> Cuts | None:
    """For a program that `separates`, pilot= leaves the traces uncorrelated, as its result says."""
    sample_interval(data.header)
    assert options.nt is not None
    headers = TraceHeaders(table)
    require_traces(headers, data)
    require_memory(_BATCH_COPIES * (options.nt + data.axes[0].n), "one trace", "check nt=")
    with ExitStack() as stack:

        @cache
        def seekable() -> Reader:
            """A pipe is read only when samples are wanted, so that refusals come first."""
            return data if data.seekable else stack.enter_context(closing(Scratch.copy_of(data)))

        cuts_only = separates and options.pilot is not None
        return _comb(options, call, headers, data.axes[0], seekable, cuts_only)


def _comb(
    options: CombOptions,
    call: Call,
    headers: TraceHeaders,
    chunk: Axis,
    data: Callable[[], Reader],
    cuts_only: bool,
) -> Cuts | None:
    assert options.nt is not None
    dt = chunk.d
    if read_spans(headers, chunk) is not None:
        raise InputError(
            f"{headers.name} is combed already, from a recording with gaps; separate it without "
            "nt=, or comb that recording anew"
        )
    if headers.auxiliary.size:
        options.chose(call, headers.of_auxiliary("left out"))
    time = Axis(options.nt, 0.0, dt, chunk.label, chunk.unit)
    weights, trwf = headers.weights(absolute=True)
    cutter = _Cutter(data, chunk.n, headers.in_file, weights, options)
    files = read_signature_files(options, call, Cube(time, (), (), 2), cuts_only)
    sweep = files["pilot"].time.n if options.pilot else 0
    firings = read_firings(options, call, headers, chunk, cutter.read, sweep)
    log, fired, stamps, shot_of = firings
    keeps_places = shot_of is not None and not (options.xcolumn or options.places)
    keeps_places &= has_shots(headers)
    placing = replace(options, xcolumn="none") if keeps_places else options
    made = NewHeaders(headers, stamps, log, fired, time, placing, call.warn)
    origin = stamps.times.min()
    fired, zeros = fired - origin, stamps.times - origin
    starts = zeros + headers.delays(chunk.o) + chunk.o
    records, _ = numbered(starts)
    number, keys = receiver_numbers(headers, options.gatherkey, records, (starts, chunk))
    alive, order = ~headers.dead(), np.lexsort((starts, number))
    if not alive.any():
        raise InputError(f"trid says that all traces of {headers.name} are dead; check that key")
    groups = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
    known = Receivers(headers, number, keys)
    clocks = ReceiverClocks.read(options, call, len(groups), known)
    if clocks and not options.times:
        raise InputError("skew= and drift= need a shot log on the true clock; give times=")
    emitted = files.get("code") or files.get("pilot")
    onset, span = (emitted.onset, time.n + emitted.time.n - 1) if emitted else (0.0, time.n)
    inheritance = Inheritance(headers, firings, keeps_places=keeps_places)
    receivers = [
        Receiver(
            Chunks(traces, zeros[traces], starts[traces], alive[traces], chunk),
            onset + (clocks.shown(fired, k) if clocks else fired),
            span * dt,
            None if shot_of is None else shot_of[traces],
            moves=inheritance.moves(traces),
        )
        for k, traces in enumerate(groups)
    ]
    count = sum(len(one.shots) for one in receivers)
    _report_losses(receivers, fired, count, call)
    shots, roster = (
        Cube(time, (), (Axis(len(fired)),), 2),
        lambda: _roster(options, firings, headers, receivers),
    )
    codes = codes_in(files, options, call, shots, roster, cuts_only)
    if options.pilot:
        _require_whole_sweep(span - time.n, receivers, options, call)
    if not emitted:
        _require_impulses(cutter, receivers[len(receivers) // 2], options, call)
    if codes and not cuts_only:
        _require_codable(codes, receivers, fired, is_matched=options.pilot is not None)
    pilot = codes.pilot if isinstance(codes, Sweeps) else codes
    sweep_keys = SweepKeys(pilot, len(fired), dt) if pilot and options.pilot else None
    cut = (
        Axis(span + max(time.n // 2, TAPS), onset, dt, time.label, time.unit) if cuts_only else time
    )
    options.chose(call, f"{len(receivers)} receivers by {':'.join(keys)}")

    axes = cut, Axis(count, label="Trace")
    new_table = call.output(
        [Axis(len(headers.keys)), axes[1]], dtype=np.int32, path=options.otfile,
        keys=headers.extra_keys | {"fraction": made.fraction_key},
    )  # fmt: skip
    output = call.output(axes, keys={"head": str(options.otfile)})
    done, killed, partial, batch = 0, 0, 0, max(_BATCH_SAMPLES // cut.n, 1)
    spans = [np.zeros((0, 2))]
    for receiver in receivers:
        for first in range(0, len(receiver.shots), batch):
            part = slice(first, first + batch)
            own = (
                codes.of_shots(fired.shape, receiver.shots[part])
                if codes and not cuts_only
                else None
            )
            combed, spoilt = cutter.cut(receiver.chunks, receiver.times[part], cut.n, own)
            recorded = receiver.recorded(part, cut.n * dt if cuts_only else None)
            # Correlation with a signature spreads a gap over the whole trace.
            dead = spoilt | recorded.is_dead | (recorded.is_partial & (span > cut.n))
            given = inheritance.given(receiver, part)
            rows = made.rows(given, receiver.shots[part], done, trwf)
            inheritance.restore(rows, given)
            combed[dead] = 0
            mark_dead(rows, dead)
            mark_spans(rows, recorded.is_near_gap & (span == time.n), recorded.spans)
            if sweep_keys:
                sweep_keys.mark(rows, receiver.shots[part])
            spans += [recorded.spans] * cuts_only
            new_table.write(rows)
            output.write(combed)
            done, killed = done + len(rows), killed + int(dead.sum())
            partial += int(np.count_nonzero(recorded.is_partial & ~dead))
    if partial:
        which = "" if cuts_only else "; their headers say which"
        options.chose(call, f"{partial} traces were recorded in part{which}")
    if killed:
        call.warn(f"{killed} traces lie on gaps, constant chunks or NaN, and are written as dead")
    if not (cuts_only and codes):
        return None
    of_traces = np.concatenate([one.shots for one in receivers])
    return Cuts(time, codes, len(fired), of_traces, np.concatenate(spans))


def _roster(
    options: CombOptions, firings: Firings, headers: TraceHeaders, receivers: list[Receiver]
) -> Roster:
    heard = np.zeros(len(firings.fired), bool)
    for receiver in receivers:
        heard[receiver.shots] = True
    roster = replace(Roster.of_log(firings.log, options.shotcolumn), needed=heard)
    if firings.shot_of is None:
        return roster
    keys, own = np.full((3, len(heard)), np.nan), firings.shot_of >= 0
    keys[:, firings.shot_of[own]] = headers.columns("fldr", "ep", "device")[:, own]
    return roster.with_headers(*keys)


def _require_whole_sweep(
    sweep: int, receivers: list[Receiver], options: CombOptions, call: Call
) -> None:
    stretches = (one.chunks.stretches(np.ones_like(one.chunks.usable)) for one in receivers)
    longest, dt = (
        max((ends - begins).max() for begins, ends in stretches),
        receivers[0].chunks.axis.d,
    )
    if longest < sweep * dt:
        options.contradicted(call, sweep_too_long((sweep + 1) * dt, longest))


def _require_codable(
    codes: Codes, receivers: list[Receiver], fired: Seconds, is_matched: bool
) -> None:
    """The same files must fit the combed traces, whose shots count in order of time."""
    heard = np.unique(np.concatenate([one.shots for one in receivers]))
    is_listed = codes.which is None and not is_matched  # and not found by numbers or by fleets
    differ = np.asarray(codes.amplitudes).size > 1 or (is_listed and codes.count > 1)
    if differ and (len(heard) < len(fired) or (np.diff(fired) <= 0).any()):
        raise InputError(
            "where amp= or code= differ from shot to shot, times= must list only recorded shots, "
            "each later than the one before; sort and cut all alike, or use RSF and starts="
        )
    if codes.length > 1 and all(one.recorded(slice(None)).is_partial.all() for one in receivers):
        raise InputError(
            f"no shot was recorded for the length of {'pilot' if is_matched else 'code'}= and nt= "
            "together; shorten nt=, or use RSF and starts="
        )


def _report_losses(receivers: list[Receiver], fired: Seconds, count: int, call: Call) -> None:
    if not any(one.holds_a_shot for one in receivers):
        first, last = (
            pick(one.chunks.starts[k] for one in receivers) for pick, k in ((min, 0), (max, -1))
        )
        raise InputError(
            f"no shot lies within the recording: the shots are fired from {fired.min():.6g} "
            f"to {fired.max():.6g} s, and its traces start from {first:.6g} to {last:.6g} s; check "
            "nt=, tyear= and epoch=, and that the log and the headers are on one clock, or name "
            "the headers' as dataclock=; sfshotcheck finds their offset"
        )
    heard = np.zeros(len(fired), bool)
    for receiver in receivers:
        heard[receiver.shots] = True
    if count < len(fired) * len(receivers):
        unheard = f"; no receiver has {(~heard).sum()} of the shots, first row {heard.argmin() + 1}"
        call.warn(
            f"{len(fired) * len(receivers) - count} traces lie outside their receiver's recording "
            f"and are left out{'' if heard.all() else unheard}"
        )


def _require_impulses(
    cutter: "_Cutter", receiver: Receiver, options: CombOptions, call: Call
) -> None:
    """Traces that are shorter than a sweep would no longer show it to the checks of a gather."""
    assert options.nt is not None
    chunks, dt = receiver.chunks, receiver.chunks.axis.d
    begins, ends = chunks.stretches(chunks.usable)
    length = min(round((ends - begins).max(initial=0) / dt), PIECE)
    if length <= options.nt or not len(receiver.times):
        return
    times = receiver.times[:: len(receiver.times) * length // SAMPLES + 1]
    traces = [cutter.cut(chunks, time, length, None)[0] for time in times[:, None]]
    sweep = abs(sweep_length(np.concatenate(traces), dt))
    if sweep > max(SHORTEST, options.nt * dt / 2):
        options.contradicted(call, LOOKS_UNCORRELATED)


@dataclass(frozen=True)
class _Cutter:
    """`in_file` and `weights` have an entry for each trace that is not auxiliary."""

    data: Callable[[], Reader]
    length: int
    in_file: Indices
    weights: Samples | None
    options: CombOptions

    def cut(
        self, chunks: Chunks, times: Seconds, nt: int, codes: Codes | None
    ) -> tuple[Samples, Flags]:
        """The combed traces of coded shots that begin at those `times`, and which hold NaN.

        Constant chunks cease to be `usable`.
        """
        span = nt + codes.length - 1 if codes else nt
        axis, spoilt = chunks.axis, np.zeros(len(times), bool)
        reach = TAPS * axis.d
        first = np.searchsorted(chunks.starts, times - axis.n * axis.d - reach)
        stop = np.searchsorted(chunks.starts, times + span * axis.d + reach)
        steps = np.bincount(first, minlength=stop[-1] + 1) - np.bincount(stop)
        needed = np.flatnonzero(np.cumsum(steps))
        needed = needed[chunks.usable[needed]]
        rows = self.read(chunks.traces[needed])
        varies = np.ptp(rows, axis=1) != 0
        chunks.usable[needed] = varies
        if not varies.any():
            return np.zeros((len(times), nt), np.float32), spoilt
        # Bridges and fades pass NaN on.
        rows, starts = bridged(rows[varies], chunks.starts[needed[varies]], axis.d)
        rows, starts = faded(rows, starts, axis.d)
        invalid = np.isnan(rows)
        rows[invalid] = 0
        if invalid.any():
            spans = Acquisition(times, span, axis.d, starts, axis.n)
            spoilt[:] = cut_recording(invalid.astype(np.float32), spans).any(axis=1)
        fired = times - codes.onset if codes else times
        acquisition = Acquisition(fired, nt, axis.d, starts, axis.n, codes)
        return cut_recording(rows, acquisition) * np.float32(acquisition.code_level), spoilt

    def read(self, traces: Indices) -> Samples:
        """With NaN for infinity too."""
        source, length = self.data(), self.length
        require_memory(
            _BATCH_COPIES * len(traces) * length,
            "the chunks of a batch of shots",
            "cut them shorter",
        )
        rows = np.empty((len(traces), length), np.float32)
        for row, trace in zip(rows, self.in_file[traces].tolist(), strict=True):
            source.seek(trace * length)
            row[:] = source.read(length, np.float32)
        if (invalid := ~np.isfinite(rows)).any() and not self.options.masknan:
            raise not_finite(rows, self.in_file[traces], source.name, ", or give masknan=y")
        rows[invalid] = np.nan
        return rows if self.weights is None else rows * self.weights[traces, None]
