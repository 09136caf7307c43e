"""lapse=y: the last shot axis holds surveys of the same shots, each with a record of its own."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.survey import Survey
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Axis, Reader
from rsfdeblend.rsf.chained import ChainedReader

SURVEYS = Axis(2, 1, 1, "Survey")

_PAUSE = 64  # samples between the surveys, beyond the reach of any interpolation


class RepeatedTraces(ChainedReader):
    """Of two `surveys`, each with the options that name its own trace headers and times."""

    def __init__(self, surveys: Sequence[tuple[GatherOptions, Reader]]) -> None:
        super().__init__(*(traces for _, traces in surveys))
        self.surveys = surveys


def as_repeated(survey: Survey, along: tuple[int, ...] | None) -> tuple[Survey, tuple[int, ...]]:
    """With times that keep the surveys apart, and the coherent axes, which leave theirs out."""
    *shot_axes, surveys = survey.shots.block_numbers
    if not shot_axes or len(survey.times) < 2:
        raise InputError(
            "lapse=y needs two surveys; give data2= and times2=, or times= with a last axis of them"
        )
    if surveys in (along or ()):
        raise InputError(f"along= names axis {surveys}, which holds the surveys; leave that out")
    time, rows = survey.shots.time, survey.times.reshape(len(survey.times), -1)
    firsts, lasts = rows.min(axis=1), rows.max(axis=1)
    if survey.record:
        order = firsts.argsort()
        if (firsts[order][1:] < lasts[order][:-1]).any():
            raise InputError(
                "lapse=y needs surveys that were recorded apart, and these times share a "
                "recording; comb each by sfpseudodeblend, and give one as data2= and times2="
            )
    else:  # combed traces keep no clock, so a survey may move by whole samples
        reach = time.n + (survey.codes.length if survey.codes else 0) + _PAUSE
        lengths = (lasts - firsts) / time.d + reach
        moves = np.round((firsts[0] - firsts) / time.d + np.cumsum(lengths) - lengths) * time.d
        survey = replace(survey, times=(rows + moves[:, None]).reshape(survey.times.shape))
    return survey, along or tuple(shot_axes)
