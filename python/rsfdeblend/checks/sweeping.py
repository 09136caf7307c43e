"""Whether a sweep is still in the data: they are uncorrelated, or correlated with a wrong one."""

import numpy as np

from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.listening import correlated_around
from rsfdeblend.methods.analysis.sweep_length import (
    LOOKS_UNCORRELATED,
    SHORTEST,
    sweep_length,
)

_RUN, _MOST_RUNS = 6, 16  # shots, and runs of them
_SMEAR = 0.25  # s, of what a wrong pilot leaves of a sweep


def check_correlation(case: Examined) -> None:
    gather, survey = case.gather, case.gather.plan.survey
    assert survey is not None
    given = gather.acquisition
    if case.options.code and not survey.pilot:  # signatures may be of any kind
        return
    receiver = int(np.argsort(case.peaks.max(axis=1))[case.receivers // 2])
    data = gather.data.reshape(case.receivers, *given.data_shape)[receiver]
    is_correlated_here = case.is_recording and survey.pilot is not None
    traces = data.reshape(-1, data.shape[-1])
    length = (
        _left_by_correlation(case, receiver)
        if is_correlated_here
        else sweep_length(traces, given.dt)
    )
    if abs(length) < (_SMEAR if case.options.pilot else SHORTEST):
        return
    if is_correlated_here and abs(sweep_length(traces, given.dt)) < _SMEAR:
        text = (
            "the records are correlated already, since they hold no sweep; leave pilot= and code= "
            "out"
        )
    elif is_correlated_here:
        text = (
            f"correlation leaves a sweep of about {abs(length):.2g} s; check that "
            f"{'code' if case.options.code else 'pilot'}= is that of these records and "
            "fleets, and its sample interval"
        )
    elif case.options.pilot:
        text = (
            "these traces still hold a sweep; if they are uncorrelated records, give nt=, the "
            "samples of the listening time, and for RSF the firing times as starts= too"
        )
    else:
        text = LOOKS_UNCORRELATED
    case.findings.refuse("sweep", text)


def _left_by_correlation(case: Examined, receiver: int) -> float:
    """Seconds of sweep: in all shots, or else in some runs of neighbours, as of one fleet."""
    given, live = case.gather.acquisition, case.live[receiver]
    order = case.as_lines(np.arange(case.shots)[None]).ravel() if case.shot_axes else None
    shots = np.flatnonzero(live) if order is None else order[live[order]]
    if not (size := min(len(shots), _RUN)):
        return 0.0
    runs = shots[: len(shots) // size * size].reshape(-1, size)
    runs = runs[:: (len(runs) - 1) // _MOST_RUNS + 1]
    sweep = given.span - given.nt  # a wrong one spreads an arrival so far to both sides
    traces = correlated_around(case, receiver, runs.ravel(), sweep, given.span)
    if abs(length := sweep_length(traces, given.dt)) >= _SMEAR or order is None:
        return length
    in_runs = [sweep_length(run, given.dt, shared=True) for run in np.split(traces, len(runs))]
    second = float(np.sort(np.abs([0, *in_runs]))[-2])
    return second if second >= SHORTEST else 0.0
