"""Figures that say how well a schedule will separate, from its firing times alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.crosstalk import coherent_overlap, shot_folds
from rsfdeblend.acquisition.schedules import MICROSECOND, survey_time_ratio
from rsfdeblend.errors import InputError

USUAL_FREQUENCY = 20.0  # Hz
_ONSET = 0.2  # of a shot; from 0.1 to 0.25 it predicts field separations equally well


@dataclass(frozen=True)
class ScheduleFigures:
    """Lower `fold` and `bunching`, and higher `incoherence`, separate better."""

    shots: int
    duration: float  # s, from the first firing time to the last
    ratio: float  # how many times longer the survey would take unblended
    fold: float  # the shots that cover a sample of a shot, its own included, on average
    maxfold: int  # the most shots that cover one moment
    bunching: float  # the others that fire about when a shot does, so that their loud parts meet
    incoherence: float | None  # 0 to 1; None if no overlap can be followed over several traces


def schedule_figures(
    times: ArrayLike,
    length: float,
    frequency: float = USUAL_FREQUENCY,
    along: Sequence[int] | None = None,
) -> ScheduleFigures:
    """For shots of `length` seconds, with that dominant `frequency` in Hz.

    `times` (s) has the shape of the shot axes, and the signal is coherent `along` some of them; by
    default all. The incoherence is the share of the overlap between shots that does not line up
    from trace to trace; see `acquisition.crosstalk.coherent_overlap`.
    """
    times = np.array(times, np.float64, ndmin=1)
    if not (times.size and np.isfinite(times).all() and 0 < length < inf and 0 < frequency < inf):
        raise InputError("give finite firing times, and a length and a frequency above 0")
    ordered = np.sort(times, axis=None)
    ended = np.searchsorted(ordered, ordered - max(length - MICROSECOND, length / 2))
    coherent, overlap = map(np.sum, coherent_overlap(times, length, 1 / frequency, along))
    return ScheduleFigures(
        shots=times.size,
        duration=float(np.ptp(times)),
        ratio=survey_time_ratio(times, length),
        fold=float(shot_folds(times, length).mean()),
        maxfold=int((np.arange(1, times.size + 1) - ended).max()),
        bunching=max(float(shot_folds(times, _ONSET * length).mean()) - 1, 0.0),
        incoherence=float(1 - coherent / overlap) if overlap else None,
    )
