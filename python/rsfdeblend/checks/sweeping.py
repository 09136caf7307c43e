"""Whether a sweep is still in the data: they are uncorrelated, or correlated with a wrong one."""

import numpy as np

from rsfdeblend.arrays import Indices
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.listening import correlated_around
from rsfdeblend.methods.analysis.band_delays import band_of, spread_of_bands
from rsfdeblend.methods.analysis.sweep_length import (
    LOOKS_UNCORRELATED,
    SHORTEST,
    sweep_length,
)
from rsfdeblend.transforms.fft import fast_length

_RUN, _MOST_RUNS = 6, 16  # shots, and runs of them
_SMEAR = 0.25  # s, of what a wrong pilot leaves of a sweep
_LONG_RUN, _MOST_PLACES = 8, 8  # shots; and pairs of such runs
_BENT = 0.15  # s, between the bands of a wrong curve


def check_correlation(case: Examined) -> None:
    gather, survey = case.gather, case.gather.plan.survey
    assert survey is not None
    given = gather.acquisition
    if case.options.code and not survey.pilot:  # signatures may be of any kind
        return
    if not case.speaks_for_all:
        return
    receiver = int(np.argsort(case.peaks.max(axis=1))[case.receivers // 2])
    data = case.data_at(receiver)
    is_correlated_here = case.is_recording and survey.pilot is not None
    traces = data.reshape(-1, data.shape[-1])
    length = (
        _left_by_correlation(case, receiver)
        if is_correlated_here
        else sweep_length(traces, given.dt)
    )
    is_compressed = abs(length) < (_SMEAR if case.options.pilot else SHORTEST)
    if is_compressed:
        length = _left_by_another_curve(case, receiver) if is_correlated_here else 0.0
        if length < _BENT:
            return
    if is_correlated_here and not is_compressed and abs(sweep_length(traces, given.dt)) < _SMEAR:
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
    given, shots = case.gather.acquisition, _in_order(case, receiver)
    if not (size := min(len(shots), _RUN)):
        return 0.0
    runs = shots[: len(shots) // size * size].reshape(-1, size)
    runs = runs[:: (len(runs) - 1) // _MOST_RUNS + 1]
    sweep = given.span - given.nt  # a wrong one spreads an arrival so far to both sides
    after = fast_length(sweep + given.span) - sweep
    traces = correlated_around(case, receiver, runs.ravel(), sweep, after)
    if abs(length := sweep_length(traces, given.dt)) >= _SMEAR or not case.shot_axes:
        return length
    in_runs = [sweep_length(run, given.dt, shared=True) for run in np.split(traces, len(runs))]
    second = float(np.sort(np.abs([0, *in_runs]))[-2])
    return second if second >= SHORTEST else 0.0


def _left_by_another_curve(case: Examined, receiver: int) -> float:
    """Seconds, where a fleet's sweep has the pilot's ends but runs ahead or behind between them."""
    given, survey = case.gather.acquisition, case.gather.plan.survey
    shots = _in_order(case, receiver)
    if not (survey and survey.pilot and case.shot_axes) or len(shots) < 2 * _LONG_RUN:
        return 0.0
    places = min(len(shots) // _LONG_RUN - 1, _MOST_PLACES)
    firsts = np.linspace(0, len(shots) - 2 * _LONG_RUN, places).astype(int)
    shots, runs = np.unique(shots[firsts[:, None] + np.arange(2 * _LONG_RUN)], return_inverse=True)
    sweep, pilots = given.span - given.nt, np.asarray(survey.pilot.signatures)
    pilots = pilots.reshape(-1, pilots.shape[-1])
    lead = sweep // 4
    traces = correlated_around(case, receiver, shots, lead, fast_length(given.nt + 2 * lead) - lead)
    band = band_of(pilots[:: len(pilots) // _MOST_RUNS + 1])
    return given.dt * spread_of_bands(traces[runs.reshape(places, 2, -1)], band, sweep)


def _in_order(case: Examined, receiver: int) -> Indices:
    """The live shots, with neighbours together if there are any."""
    order = case.shot_lines.ravel() if case.shot_axes else np.arange(case.shots)
    return np.asarray(order[case.live[receiver][order]])
