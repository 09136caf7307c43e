"""The interface of Madagascar's own sfblend, on a stream."""

from pathlib import Path

import numpy as np

from rsfdeblend.acquisition.stock import blend_and_cut
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.inputs.times import read_clock
from rsfdeblend.memory import require_memory
from rsfdeblend.rsf import Call
from rsfdeblend.runner.io import not_finite


def blend_as_stock(call: Call, fired: tuple[str, Path], cut: tuple[str, Path], tell: bool) -> None:
    """`fired` and `cut` are each a key and the file of milliseconds that it names."""
    time, *trace_axes = call.stdin.axes
    dt = sample_interval(call.stdin.header, or_other=True)
    count = call.stdin.size // time.n
    times_in, times_out = read_clock(call, *fired), read_clock(call, *cut)
    if times_in.values.size != count:
        raise InputError(
            f"{times_in.name} holds {times_in.values.size} times, but the data have {count} "
            "traces; give one per trace, over all axes"
        )
    # The traces in, the traces out, and a record that is at most as long as both.
    require_memory(
        2 * (count + times_out.values.size) * time.n,
        "blending all traces into one record",
        "check the header's n#, or use times=, which takes one receiver at a time",
    )
    if tell:
        both = np.append(times_in.values, times_out.values)
        call.say(f"{count} traces; times from {both.min():g} to {both.max():g} ms")
    writer = call.output(
        [time, *(trace_axes if times_out.values.size == count else times_out.axes)]
    )
    traces = call.stdin.read_all(np.float32).reshape(count, time.n)
    if not np.isfinite(traces).all():
        raise not_finite(traces, np.arange(count), call.stdin.name)
    writer.write(blend_and_cut(traces, dt, times_in.values, times_out.values))
