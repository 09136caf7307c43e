"""What a separation took out of the data: the files noise= and leftout=."""

import numpy as np

from rsfdeblend.acquisition.status import MISSING
from rsfdeblend.acquisition.sweeps import Sweeps
from rsfdeblend.arrays import Samples
from rsfdeblend.checks.examined import Examined
from rsfdeblend.quality.reblending import combed_traces, correlated_traces


def remainders(case: Examined, data: Samples, found: Samples, result: Samples) -> list[Samples]:
    """Those that are asked for, shaped like the `result`. `found` are the method's own shots."""
    made = []
    with np.errstate(all="ignore"):  # an overflow is refused afterwards
        if case.options.noise:
            made.append(_combed(case, data) - result)
        if case.options.leftout:
            explained, fired = case.as_recorded(found), case.as_fired
            if fired and (survey := case.gather.plan.survey):
                if (mask := case.gather.mask) is not None:
                    explained = explained * (mask != MISSING)[..., None]
                blending = fired.like(fired.times, explained.shape[-1], survey.codes)
                explained = blending.data_of(explained)
            made.append(_combed(case, data - explained.reshape(data.shape)))
    return made


def _combed(case: Examined, data: Samples) -> Samples:
    fired, survey = case.as_fired, case.gather.plan.survey
    if fired and survey and isinstance(survey.codes, Sweeps):
        return correlated_traces(data, fired, survey.codes, case.nt)
    return combed_traces(data, fired) if fired else data
