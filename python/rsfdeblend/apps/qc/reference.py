"""What sfdeblend makes of one gather with its defaults: the yardstick of `quality.estimate`.

It needs no more than arrays and an `Acquisition`, so the program and Python get the same bits.
"""

from dataclasses import dataclass, replace
from sys import maxsize

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes, as_given
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.apps.deblend import DeblendOptions, deblend
from rsfdeblend.apps.qc.correlated import SweepTable
from rsfdeblend.apps.qc.witnesses import audit_log, receivers_of
from rsfdeblend.apps.rank import RankOptions, reduce_rank
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.checks.aftermath import few_of
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.examining import examine
from rsfdeblend.checks.timing import reconsider
from rsfdeblend.errors import InputError
from rsfdeblend.filters.fourier import MOST_AXES
from rsfdeblend.findings import Findings
from rsfdeblend.inputs.axes import Cube, Layout
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.survey import Survey
from rsfdeblend.methods.analysis.roughness import roughness
from rsfdeblend.methods.separation import first_estimate
from rsfdeblend.quality.log_audit import LogAudit
from rsfdeblend.quality.yardstick import Kind, Yardstick
from rsfdeblend.rsf import Axis

_DEFAULT = DeblendOptions(check=False)
_KINDS: dict[Kind, DeblendOptions | RankOptions] = {
    "robust": replace(_DEFAULT, misfit="l1"),
    "rank": RankOptions(check=False),
}
_NO_LINES = np.zeros((0, 0), np.int64)


@dataclass(frozen=True)
class DefaultSeparation:
    """A `quality.yardstick.Separator` for gathers of that `shape`."""

    shape: tuple[int, ...]
    along: tuple[int, ...] | None = None
    threads: int = 1
    options: DeblendOptions | RankOptions = _DEFAULT
    source: Plan | None = None  # of a program, whose numbers for the shots the doubts then use
    sweeps: SweepTable | None = None  # if the shots are correlated with a pilot

    def __call__(
        self,
        data: Samples,
        acquisition: Acquisition,
        mask: NDArray[np.int8] | None,
        kind: Kind | None = None,
    ) -> Yardstick:
        options = _KINDS[kind] if kind else self.options
        codes = as_given(acquisition.codes, acquisition.times.shape)
        emitted = acquisition
        if self.sweeps:
            codes = self.sweeps.behind(acquisition)
            emitted = acquisition.like(acquisition.times, acquisition.nt, codes)
        findings, plan = Findings(strict=False), self._plan(emitted, mask, codes)
        own = np.array(data, np.float32).reshape(plan.input.shape)
        gather = Gather(plan, 0, own, self.threads, lambda *_: None, lambda _: None, findings)
        try:
            case = examine(options, gather, maxsize)
            shots = _method(options, case.gather)
            if reconsider(case, shots):
                shots = _method(options, case.gather)
            shots, along = case.restored(shots), case.gather.along
            lines, jitter = _lines_and_jitter(case, shots)
            unknown = _unknown(case, acquisition)
        except InputError as error:  # the report goes on, with the record shared out evenly
            findings.warn("failed", f"sfdeblend fails on these data ({error})")
            record = Record(data, acquisition, mask)
            shots, along = first_estimate(record) * np.float32(record.scale), plan.along
            lines, jitter, unknown = _NO_LINES, 0.0, None
        doubts = {one.kind: one.text for one in findings.found if one.level == "warning"}
        # With along= given, the sources are not parted anew.
        settled = replace(options, along=tuple(plan.output.numbers[axis] for axis in along))
        again = replace(self, along=along, options=settled)
        return Yardstick(shots.reshape(self.shape), along, doubts, again, lines, jitter, unknown)

    def audit(
        self, data: Samples, acquisition: Acquisition, mask: NDArray[np.int8] | None
    ) -> LogAudit | None:
        cells = np.arange(acquisition.times.size)
        heard = receivers_of(data, acquisition, mask, self.along, cells)
        return audit_log(1, cells.size, lambda _: cells, lambda _: heard, self.threads)

    def _plan(
        self, acquisition: Acquisition, mask: NDArray[np.int8] | None, codes: Codes | None
    ) -> Plan:
        times, count = acquisition.times, len(self.shape)
        receivers = _axes(self.shape[: count - 1 - times.ndim])
        shots = Cube(Axis(acquisition.nt, 0, acquisition.dt), receivers, _axes(times.shape), 2)
        record, starts = None, None
        if not acquisition.combed:
            starts, length = acquisition.blending.starts, acquisition.blending.length
            record = Cube(Axis(length, 0, acquisition.dt), receivers, _axes(starts.shape), 2)
        named = self.along or range(len(receivers), count - 1)
        along = sorted({axis % count for axis in named} - {count - 1}, reverse=True)
        along = sorted(along, key=lambda axis: -self.shape[axis])[:MOST_AXES]
        if shot_map := acquisition.shot_map:
            axes = tuple(sorted(axis - len(receivers) for axis in along if axis >= len(receivers)))
            if len(axes) < len(shot_map.axes):
                shot_map = replace(shot_map, axes=axes)
                acquisition = acquisition.located(shot_map, acquisition.receivers)
        joined = range(len(receivers))
        return Plan(
            Layout(record or shots, joined),
            Layout(shots, joined),
            tuple(sorted(along, reverse=True)),
            None,
            Survey(shots, times, record, starts, codes),
            own_mask=None if mask is None else np.asarray(mask, np.int8),
            own_acquisition=acquisition,
            shot_map=shot_map,
            receiver_places=acquisition.receivers,
            cells=self.source.survey_cells if self.source else None,
            shot_numbers=self.source.shot_numbers if self.source else None,
            input_name="blended=",
        )


def _method(options: DeblendOptions | RankOptions, gather: Gather) -> Samples:
    if isinstance(options, RankOptions):
        return reduce_rank(options, gather).shots
    return deblend(options, gather).shots


def _lines_and_jitter(case: Examined, shots: Samples) -> tuple[Indices, float]:
    if not case.shot_axes:
        return _NO_LINES, 0.0
    lines = case.as_lines(shots.reshape(case.receivers, case.shots, -1))
    sizes = abs(roughness(lines[few_of(lines)]))
    jitter = float(np.nanmedian(sizes)) if np.isfinite(sizes).any() else 0.0
    return case.as_lines(np.arange(case.shots)[None]), jitter


def _unknown(case: Examined, given: Acquisition) -> Flags | None:
    if given.combed and given.blending.signatures:  # correlated traces show no record
        return None
    unknown = np.asarray(case.record.weights == 0)
    return unknown if unknown.shape[1] == given.record_size else None  # unless it was cut anew


def _axes(shape: tuple[int, ...]) -> tuple[Axis, ...]:
    return tuple(Axis(n) for n in reversed(shape))
