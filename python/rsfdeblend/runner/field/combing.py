"""Cuts recorded traces with headers into one trace per shot and receiver, with new headers."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Indices, Samples, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.memory import require_memory
from rsfdeblend.quality.reblending import combed_traces
from rsfdeblend.rsf import Axis, Call, Reader
from rsfdeblend.runner.clocks import read_times
from rsfdeblend.runner.field.comb_options import CombOptions
from rsfdeblend.runner.field.headers import DEAD, KEYS, TraceHeaders
from rsfdeblend.runner.field.new_headers import FRACTION_KEY, ShotLog
from rsfdeblend.runner.field.receivers import numbered, receiver_numbers, require_traces
from rsfdeblend.runner.field.stamps import trace_times
from rsfdeblend.runner.gathers import not_finite
from rsfdeblend.runner.receiver_clocks import ReceiverClocks
from rsfdeblend.runner.spool import Spool
from rsfdeblend.runner.survey import sample_interval

_BATCH_SAMPLES = 1 << 23  # of the shots that are cut at a time
_BATCH_COPIES = 6
_SEAM = 0.1  # samples between two chunks, which are then taken to abut


@dataclass(frozen=True)
class _Receiver:
    """Its `traces` in order of their `starts`, and the `shots` in them, at its own `times`."""

    traces: Indices
    starts: Seconds
    shots: Indices
    times: Seconds
    whole: NDArray[np.bool_]  # which shots were recorded from end to end


def comb_by_headers(options: CombOptions, call: Call) -> None:
    data = call.stdin
    dt, chunk = sample_interval(data.header), data.axes[0]
    assert options.tfile is not None
    assert options.nt is not None
    headers = TraceHeaders(call, options.tfile)
    require_traces(headers, data)
    require_memory(_BATCH_COPIES * (options.nt + chunk.n), "one trace", "check nt=")
    log = ShotLog(read_times(options, call, dt), call.warn)
    starts = trace_times(headers, options, call.warn, whole_is_fine=True)
    if not (options.fraction or "fraction" in headers.header):
        for key in (key for key in ("unass1", "unass2") if headers.columns(key).any()):
            call.warn(f"{key} is not 0; if it holds the part of a second, give fraction={key}")
    starts += headers.delays(chunk.o)
    number, keys = receiver_numbers(headers, options.gatherkey, numbered(starts)[0])
    clocks = ReceiverClocks.read(options, call, int(number.max()) + 1)

    origin, order = starts.min(), np.lexsort((starts, number))
    fired, starts = log.times - origin, starts - origin + chunk.o
    alive = ~headers.dead()
    groups = (
        one[alive[one]] for one in np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
    )
    receivers = [
        _receiver(
            traces, starts[traces], clocks.shown(fired, k) if clocks else fired, chunk, options.nt
        )
        for k, traces in enumerate(groups)
        if len(traces)
    ]
    if not receivers:
        raise InputError(f"trid says that all traces of {headers.name} are dead; check that key")
    count = sum(len(one.shots) for one in receivers)
    _report_losses(receivers, fired, count, call)
    call.say(f"{number.max() + 1} receivers by {':'.join(keys)}")

    axes = Axis(options.nt, 0.0, dt, chunk.label, chunk.unit), Axis(count, label="Trace")
    table = call.output(
        [Axis(len(headers.keys)), axes[1]], dtype=np.int32, path=options.otfile,
        keys=headers.extra_keys | {"fraction": FRACTION_KEY},
    )  # fmt: skip
    output = call.output(axes, keys={"head": str(options.otfile)})
    done, killed, batch = 0, 0, max(_BATCH_SAMPLES // options.nt, 1)
    with nullcontext() if data.seekable else Spool(data.size) as spool:
        if spool:
            spool.fill_from(data)
        for receiver in receivers:
            for first in range(0, len(receiver.shots), batch):
                part = slice(first, first + batch)
                shots, times = receiver.shots[part], receiver.times[part]
                holder = np.maximum(np.searchsorted(receiver.starts, times + _SEAM * dt) - 1, 0)
                rows = log.headers(headers.rows(receiver.traces[holder]), shots, options.nt, done)
                combed, spoilt = _cut(spool or data, receiver, times, chunk, options)
                killed += int(np.count_nonzero(spoilt & receiver.whole[part]))
                spoilt |= ~receiver.whole[part]
                combed[spoilt], rows[spoilt, KEYS.index("trid")] = 0, DEAD
                table.write(rows)
                output.write(combed)
                done += len(shots)
    if killed:
        call.warn(f"{killed} traces lie on constant chunks or NaN, and are written as dead")


def _receiver(traces: Indices, starts: Seconds, times: Seconds, chunk: Axis, nt: int) -> _Receiver:
    """A shot that was recorded in part is listed too, since its energy is in other shots."""
    ends, slack = starts + chunk.n * chunk.d, _SEAM * chunk.d
    opens = np.append(True, starts[1:] > ends[:-1] + slack)
    begins, ends = starts[opens], ends[np.append(opens[1:], True)]
    last, duration = np.searchsorted(begins, times + nt * chunk.d - slack) - 1, nt * chunk.d
    shots = np.flatnonzero((last >= 0) & (times + slack < ends[last]))
    shots = shots[np.argsort(times[shots], kind="stable")]
    times, last = times[shots], last[shots]
    whole = (begins[last] <= times + slack) & (times + duration <= ends[last] + slack)
    return _Receiver(traces, starts, shots.astype(np.int32), times, whole)


def _report_losses(receivers: list[_Receiver], fired: Seconds, count: int, call: Call) -> None:
    if not (whole := sum(int(one.whole.sum()) for one in receivers)):
        first, last = (
            pick(one.starts[k] for one in receivers) for pick, k in ((min, 0), (max, -1))
        )
        raise InputError(
            f"no shot lies wholly within the recording: the shots are fired from {fired.min():.6g} "
            f"to {fired.max():.6g} s, and its traces start from {first:.6g} to {last:.6g} s; check "
            "nt=, and that the log and the headers are on one clock"
        )
    heard = np.zeros(len(fired), bool)
    for receiver in receivers:
        heard[receiver.shots] = True
    if whole < len(fired) * len(receivers):
        unheard = f"; no receiver has {(~heard).sum()} of the shots, first row {heard.argmin() + 1}"
        call.warn(
            f"{len(fired) * len(receivers) - count} traces lie outside their receiver's recording "
            f"and are left out, and {count - whole} lie partly outside and are written as dead"
            f"{'' if heard.all() else unheard}"
        )


def _cut(
    source: Reader | Spool, receiver: _Receiver, times: Seconds, chunk: Axis, options: CombOptions
) -> tuple[Samples, NDArray[np.bool_]]:
    """The combed traces, from the chunks that they reach, and which hold NaN or a dead chunk."""
    assert options.nt is not None
    reach = TAPS * chunk.d
    first = np.searchsorted(receiver.starts, times - chunk.n * chunk.d - reach)
    stop = np.searchsorted(receiver.starts, times + options.nt * chunk.d + reach)
    steps = np.bincount(first, minlength=stop[-1] + 1) - np.bincount(stop)
    needed = np.flatnonzero(np.cumsum(steps))
    require_memory(
        _BATCH_COPIES * len(needed) * chunk.n, "the chunks of a batch of shots", "cut them shorter"
    )
    rows = np.stack(list(_read(source, receiver.traces[needed], chunk.n)))
    acquisition = Acquisition(times, options.nt, chunk.d, receiver.starts[needed], chunk.n)
    invalid: NDArray[np.bool_] = ~np.isfinite(rows)
    if invalid.any() and not options.masknan:
        raise not_finite(rows, receiver.traces[needed], "standard input", ", or give masknan=y")
    rows[invalid] = 0
    invalid[np.ptp(rows, axis=1) == 0] = True
    spoilt = np.zeros(len(times), bool)
    if invalid.any():
        spoilt[:] = combed_traces(invalid.astype(np.float32), acquisition).any(axis=1)
    return combed_traces(rows, acquisition), spoilt


def _read(source: Reader | Spool, traces: Indices, length: int) -> Iterator[Samples]:
    for trace in traces.tolist():
        source.seek(trace * length)
        yield source.read(length, np.float32)
