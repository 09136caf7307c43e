"""Blends and combs a stream: the work of sfblend and sfpseudodeblend.

The operator is imported where it is used, since it loads numba: the manual and the stock
interface do without. Doing so before the header is awaited lets the programs of a pipe load it
at the same time.
"""

from dataclasses import replace

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call
from rsfdeblend.runner.contract import RecordingOptions
from rsfdeblend.runner.layout import Layout
from rsfdeblend.runner.record_keys import RecordKeys, clearing_keys
from rsfdeblend.runner.streaming import stream_gathers
from rsfdeblend.runner.survey import (
    check_coverage,
    on_one_clock,
    read_starts,
    survey_of_record,
    survey_of_shots,
)

_SUSPICIOUS_GROWTH = 100  # times in milliseconds make a record some 500 times its shots


def blend(options: RecordingOptions, call: Call, length: int | None = None) -> None:
    """Shots to a recording whose traces have `length` samples; by default just enough."""
    from rsfdeblend.acquisition.blending import Blending

    unblended = survey_of_shots(options, call)
    shots, given = unblended.shots, Layout(unblended.shots)
    if options.nt not in (None, shots.time.n):
        raise InputError(f"nt={options.nt}, but the shots have n1={shots.time.n}; leave nt= out")
    starts = read_starts(options, call)
    tref = float(unblended.times.min()) if options.tref is None else options.tref
    record = replace(shots, block=starts.axes if starts else ())
    zeros = starts.values if starts else np.array(tref)
    survey = on_one_clock(shots, unblended.times, record, zeros)

    operator = Blending(
        survey.times, shots.time.n, shots.time.d, survey.starts, length, unblended.codes
    )
    record = replace(record, time=replace(shots.time, n=operator.length))
    made = Layout(record)
    check_coverage(replace(survey, record=record), call)
    if length is None and made.size > _SUSPICIOUS_GROWTH * given.size:
        call.warn(
            f"the recording is {made.size // given.size} times the size of its shots; "
            "check that the times are in seconds"
        )
    kept = RecordKeys(shots.time, shots.block, shots.shotaxis, has_starts=starts is not None)
    stream_gathers(
        call,
        lambda task: operator.forward(task.data),
        given,
        made,
        keys={"tref": 0 if starts else tref} | kept.to_keys(),
        threads=options.threads,
    )


def comb(options: RecordingOptions, call: Call) -> None:
    """A recording to traces cut at the firing times: the adjoint of `blend`."""
    from rsfdeblend.acquisition.blending import Blending

    survey = survey_of_record(options, call)
    assert survey.record is not None
    given, made = Layout(survey.record), Layout(survey.shots)
    time = survey.shots.time
    operator = Blending(
        survey.times, time.n, time.d, survey.starts, survey.record.time.n, survey.codes
    )
    stream_gathers(
        call,
        lambda task: operator.adjoint(task.data),
        given,
        made,
        keys=clearing_keys(call.stdin.header),
        threads=options.threads,
    )
