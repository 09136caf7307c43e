"""Estimates what one task holds in memory. The figures bound the measured resident size.

A `MemoryEstimate` describes a method, and gives the `TaskMemory` for a gather or patch of any size.
The methods that loop over windows add theirs up from `Footprint`s. Sizes are in float32 samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, prod
from typing import Any, Self

import numpy as np

from rsfdeblend.arrays import Seconds
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.survey import Survey
from rsfdeblend.rsf import shape_of
from rsfdeblend.runner.job import Job

_MARGINS = {1: 8, 2: 8, 3: 4}  # traces on each coherent axis, by the number of those
_TABLE_OVERHEAD = 600  # samples a trace: the taps of its delay, its statics and its slices
_PER_WINDOW_SAMPLE = 6  # the same, for each sample of a time window
_LONGEST_WINDOW = 256  # that a method chooses, on one axis
_AMPLITUDE_TABLES, _AMPLITUDE_RECORDS = 4, 6  # conjugate gradients, and the powers in float64
_SIGNATURE_SPANS, _SIGNATURE_RECORDS, _SIGNATURE_COPIES = 3, 12, 8
_HARMONIC_SPANS = 3  # while they are learnt: each shot's force, its spectrum and its evidence
_MOST_RECORDS_PER_TABLE = 2.5
_MODEL_LENGTH = 1.7  # of a trace: with the moveout that is taken out, and margins
_MODEL_TABLES = 3  # the model, the one before, and what the filter took, for the statics
_INTERPOLATED_TABLES, _STENCIL = 5, 700  # of the shots; samples a shot, while they are set up
_REGULARISING_COPIES = 12  # the result, the grid's traces, and the records of unblended shots


@dataclass(frozen=True)
class TaskMemory:
    """The samples that one task holds while it is `working`, and while `waiting` in a queue."""

    working: int
    waiting: int


@dataclass(frozen=True)
class MemoryEstimate:
    """What a method needs of memory, and whether it may be given patches of a gather."""

    copies: float = 5  # arrays of the result's size that it holds besides its data and its result
    divisible: bool = False
    model_size: int = 0  # see Job.model_size
    results: int = 1  # arrays shaped like the shots that are written: 2 with noise=
    newer_copies: float = 0  # of the `copies`: those that checkpoints of version 1 were cut without
    side_outputs: tuple[int | None, ...] = ()  # their sizes; None for that of the shots

    def with_job(self, job: Job[Any]) -> Self:
        """A job may be known only once the first gather is read, after the cut was chosen."""
        sizes = (prod(shape_of(output.axes)) if output.axes else None for output in job.outputs)
        return replace(self, model_size=job.model_size, side_outputs=tuple(sizes))

    def with_regular(self, plan: Plan) -> Self:
        """The result is interpolated as if it were separated, from a record that is as large."""
        interpolating = (Footprint() + interpolation(plan, always=True)).copies(plan, None)
        return replace(self, copies=max(self.copies, interpolating + _REGULARISING_COPIES))

    def of_task(self, input_size: int, output_size: int) -> TaskMemory:
        results = self.results * output_size
        beside = sum(size or output_size for size in self.side_outputs)
        working = input_size + results + ceil(self.copies * output_size) + self.model_size
        return TaskMemory(working, waiting=max(input_size, results + beside))


@dataclass(frozen=True)
class Extent:
    """The sizes of a gather or patch: its table of traces with their margins, and its record."""

    table: int
    record: int

    @classmethod
    def of(cls, shape: Sequence[int], along: Sequence[int], record: int) -> Self:
        coherent = [axis for axis in along if shape[axis] > 1]
        margins = _MARGINS.get(len(coherent), 0)
        return cls(prod(n + margins * (k in coherent) for k, n in enumerate(shape)), record)

    @classmethod
    def of_gather(cls, plan: Plan) -> Self:
        survey, record = plan.survey, 0
        if survey and survey.record:
            record = plan.input.size
        elif survey:
            receivers = prod(plan.output.shape[:-1]) // survey.times.size
            record = receivers * combed_record_size(survey, survey.times)
        return cls.of(plan.output.shape, plan.along, record)

    def share_of(self, whole: Self) -> float:
        """Bounds what any method needs for this, over what it needs for the `whole`."""
        own, other = (one.table + _MOST_RECORDS_PER_TABLE * one.record for one in (self, whole))
        return max(self.table / whole.table, own / other)


@dataclass(frozen=True)
class Footprint:
    """What a method, or one of its options, holds in multiples of an `Extent`.

    The default is that of the projection loop: the model, the one before, and its residuals.
    """

    tables: float = 2
    records: float = 6
    per_trace: int = 0  # samples
    fixed: int = 0  # samples; only for a method that takes whole gathers

    def __add__(self, other: Self) -> "Footprint":
        return Footprint(
            self.tables + other.tables,
            self.records + other.records,
            self.per_trace + other.per_trace,
            self.fixed + other.fixed,
        )

    def copies(self, plan: Plan, window: tuple[int, ...] | None) -> float:
        """Gives `MemoryEstimate.copies`, with what windows and source codes need."""
        nt, extent = plan.output.shape[-1], Extent.of_gather(plan)
        length = min(_LONGEST_WINDOW, nt / 2) / min(count_coherent_axes(plan), 2)
        length = max(window[0] if window else length, 32)
        own = self + _of_codes(plan)
        per_trace = own.per_trace + _TABLE_OVERHEAD + _PER_WINDOW_SAMPLE * length
        held = (own.tables + per_trace / nt) * extent.table + own.records * extent.record
        return (held + own.fixed) / plan.output.size - 1  # the result is one of the tables


FLATTENING = Footprint(tables=2, records=0)  # traces that are up to twice as long
GAINS = Footprint(tables=2, records=4)  # any gather may turn out to need them
OUTLIERS = Footprint(tables=5, records=8)  # the spectrograms, combed and ranked


def interpolation(plan: Plan, always: bool = False) -> Footprint:
    """What it adds that the model has other rows than the traces."""
    shot_map = plan.shot_map
    if shot_map is None or (shot_map.is_regular and not always):
        return Footprint(0, 0)
    rows = shot_map.model_grid.rows / shot_map.points.size
    slices = _TABLE_OVERHEAD + _PER_WINDOW_SAMPLE * _LONGEST_WINDOW / count_coherent_axes(plan)
    tables = _MODEL_TABLES * rows * _MODEL_LENGTH - Footprint().tables + _INTERPOLATED_TABLES
    return Footprint(tables, 0, _STENCIL + int(max(rows - 1, 0) * slices))


def trial_copies(plan: Plan) -> float:
    """Of a separation by the default method."""
    return (Footprint() + FLATTENING + GAINS + interpolation(plan)).copies(plan, None)


def inversion_memory(plan: Plan) -> MemoryEstimate:
    """An inversion holds a few gathers and the codes. Its model is in `Job.model_size`."""
    codes, extent = _of_codes(plan), Extent.of_gather(plan)
    held = codes.tables * plan.output.size + codes.records * extent.record
    return MemoryEstimate(MemoryEstimate().copies + held / plan.output.size)


def count_coherent_axes(plan: Plan) -> int:
    """Only axes with more than one trace count, but the result is at least one."""
    count = sum(plan.output.shape[axis] > 1 for axis in plan.along)
    if plan.is_off_grid and (shot_map := plan.shot_map):
        count += 1 + shot_map.is_area - sum(shot_map.points.shape[k] > 1 for k in shot_map.axes)
    return max(count, 1)


def combed_record_size(survey: Survey, times: Seconds) -> int:
    """Counts the samples of the record that one receiver's combed traces are joined to."""
    time = survey.shots.time
    span = time.n + (survey.codes.length if survey.codes else 1)
    with np.errstate(all="ignore"):  # the operators refuse what is not finite
        gaps = np.diff(np.sort(times, axis=None)) / time.d
    return ceil(float(np.fmin(gaps, span).sum())) + span


def _of_codes(plan: Plan) -> Footprint:
    if not (plan.survey and (codes := plan.survey.codes)):
        return Footprint(0, 0)
    scaled = Footprint(_AMPLITUDE_TABLES, _AMPLITUDE_RECORDS)
    if codes.signatures is None:
        return scaled
    spans = _SIGNATURE_SPANS * (1 + codes.length / plan.output.shape[-1])
    files = _SIGNATURE_COPIES * np.size(codes.signatures) / plan.output.size
    if plan.survey.pilot_is_code and plan.survey.record:
        files += _HARMONIC_SPANS * (1 + codes.length / plan.output.shape[-1])
    return scaled + Footprint(spans + files, _SIGNATURE_RECORDS)
