"""Traces that were cut from a recording at the firing times, and not yet correlated.

Each holds its whole sweep and its listening time. Headers sort them like combed traces. A gather of
them is then separated as a recording, because correlation would smear harmonics, noise and gaps.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.status import LIVE
from rsfdeblend.arrays import Indices, Samples, Seconds
from rsfdeblend.rsf import Axis, Reader

if TYPE_CHECKING:
    from rsfdeblend.inputs.plan import Plan

_ROUNDING = 0.02  # samples


@dataclass(frozen=True)
class Cuts:
    """What the cutting knew of the traces, and their headers cannot hold."""

    time: Axis  # of the result
    codes: Codes  # of the shots of the log
    count: int  # of those
    shots: Indices  # of each trace
    spans: Seconds  # (trace, 2): what was recorded, from its first sample

    def codes_of(self, traces: Indices) -> Codes:
        """In the shape of `traces`."""
        return self.codes.of_shots((self.count,), self.shots[traces])


class UncorrelatedTraces(Reader):
    """The `traces`, with their `cuts`."""

    seekable = True
    storage = None

    def __init__(self, traces: Reader, cuts: Cuts) -> None:
        self._traces, self.cuts = traces, cuts
        self.name, self.header, self.axes = traces.name, traces.header, traces.axes
        self.shape, self.size, self.dtype = traces.shape, traces.size, traces.dtype

    def seek(self, sample: int) -> None:
        self._traces.seek(sample)

    def read(self, count: int, dtype: DTypeLike | None = None) -> NDArray[Any]:
        return self._traces.read(count, dtype)


def as_recording(plan: "Plan", number: int, data: Samples) -> tuple["Plan", Samples]:
    """One gather whose recorded traces are the live ones. Any other kind comes back as it is."""
    survey = plan.survey
    if survey is None or (time := survey.uncorrelated) is None:
        return plan, data
    mask, receivers = plan.mask_of(number), data.shape[: -1 - survey.times.ndim]
    live = np.broadcast_to(mask is None or mask == LIVE, data.shape[:-1])
    live = live.reshape(-1, survey.times.size)
    kept = np.flatnonzero(live.any(axis=0)) if live.any() else np.zeros(1, np.int64)
    traces = data.reshape(len(live), -1, time.n)[:, kept]
    spans = plan.recorded_of(number)
    assert spans is not None
    spans = spans.reshape(len(live), -1, 2)[:, kept] / time.d
    samples = np.arange(time.n)
    recorded = (samples > spans[..., :1] - _ROUNDING) & (samples + 1 < spans[..., 1:] + _ROUNDING)
    recorded &= live[:, kept, None]
    record = replace(plan.output.cube, time=time, block=(Axis(len(kept)),), flat=None)
    starts = survey.times.ravel()[kept] + time.o
    plan = replace(
        plan,
        input=plan.output.of_cube(record),
        survey=replace(survey, record=record, starts=starts, uncorrelated=None),
        recorded=None,
    )
    shape = (*receivers, len(kept), time.n)
    if not recorded.all():
        plan = replace(plan, own_acquisition=plan.acquisition.without(~recorded.reshape(shape)))
    return plan, np.ascontiguousarray(traces.reshape(shape))
