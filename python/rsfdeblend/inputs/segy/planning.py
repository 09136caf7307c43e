"""The plan of a run whose traces come with headers."""

from dataclasses import dataclass, replace

from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.arrays import Indices
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout, sizes
from rsfdeblend.inputs.plan import Plan, plan_of_shots
from rsfdeblend.inputs.repeated import RepeatedTraces
from rsfdeblend.inputs.segy.gathers import Selection
from rsfdeblend.inputs.segy.repeats import sort_surveys
from rsfdeblend.inputs.segy.sorting import Sorted, sort_traces
from rsfdeblend.inputs.survey import Survey, holds_recording
from rsfdeblend.inputs.tables import Table
from rsfdeblend.inputs.uncorrelated import UncorrelatedTraces
from rsfdeblend.memory import require_memory
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Call, Reader

_WORDS_PER_CELL = 8  # held for every receiver and cell: its trace, status and coordinates
_NEARLY_ALL = 0.8  # of the cells; gathers that have so many gain more by sharing their operators


def plan_by_headers(options: GatherOptions, call: Call, data: Reader) -> Plan:
    is_cut = isinstance(data, UncorrelatedTraces)
    if not is_cut and (holds_recording(options, data.header) or options.tref is not None):
        raise InputError(
            "headers say when each trace begins; leave starts= and tref= out, and give nt= for a "
            "recording"
        )
    if any(options.shot_place_files):
        raise InputError(
            f"{options.headers_key}= gives the places of the shots; leave sx= and sy= out"
        )
    has_surveys = isinstance(data, RepeatedTraces)
    if isinstance(data, RepeatedTraces):
        found = sort_surveys(options, call, data)
    else:
        found = sort_traces(options, call, data)
    traces, arranged = found.traces, found.arrangement
    receivers, last = traces.receiver_axis, 2 + len(traces.block)
    places = tuple(k for k, axis in enumerate(arranged.block, 2) if axis.label != "Source")
    along = arranged.along or options.along or places
    if has_surveys:  # along= counts the axes of one
        along = tuple(k + (k >= last - 1) for k in along)
    if options.shotaxis or max(along) > last:
        axes = sizes((traces.time, *traces.block, receivers))
        raise InputError(
            f"{options.headers_key}= gives axes of {axes}; check along=, and give no shotaxis="
        )
    _report(options, call, found, along)
    if last in along and receivers.label == "Gather":
        call.warn("the receivers are not evenly spaced along the shot lines; check along=")

    cells = receivers.n * traces.fired.size
    is_shared = last in along or options.needs_equal_gathers or receivers.n == 1
    is_shared |= len(traces.cell) >= _NEARLY_ALL * receivers.n * traces.fired.sum()
    if is_shared := is_shared or traces.sizes.sum() >= _NEARLY_ALL * cells:
        require_memory(
            cells * _WORDS_PER_CELL,
            f"sorting {receivers.n} gathers by {':'.join(found.keys)}, of {traces.fired.size} "
            "cells each,",
            "check gatherkey=, or split the survey",
        )
    largest = traces.of_all() if is_shared else traces.of_receiver(int(traces.sizes.argmax()))
    shot_map = None
    if found.points is not None and (axes_of_shots := [last - 1 - k for k in along if k < last]):
        shot_map = ShotMap(
            found.points, tuple(sorted(axes_of_shots)), arranged.labels, rounding=found.rounding,
            has_surveys=has_surveys,
        )  # fmt: skip
    own = _Survey(found, shot_map)
    plan = plan_of_shots(options, call, largest.cube, own.survey(largest), along)
    plan = replace(
        own.filled(plan, largest), receiver_places=found.receivers, recorded=found.recorded,
        has_surveys=has_surveys,
    )  # fmt: skip
    if is_shared:
        return replace(plan, shot_map=shot_map)
    assert largest.cube.flat is not None
    flat = replace(largest.cube.flat, own=traces.cube_of)
    layout = plan.output.of_cube(replace(largest.cube, receivers=(receivers,), flat=flat))
    return replace(plan, input=own.input_of(layout), output=layout, mask=None, own_shots=own)


@dataclass(frozen=True)
class _Survey:
    """Fills a plan from sorted traces. It is the plan's `OwnShots` if those differ."""

    found: Sorted
    shot_map: ShotMap | None  # of the whole survey

    @property
    def sizes(self) -> Indices:
        return self.found.traces.sizes

    def of_gather(self, plan: Plan, number: int) -> Plan:
        chosen = self.found.traces.of_receiver(number)
        layout = plan.output.of_cube(chosen.cube)
        places = plan.receiver_places
        return replace(
            self.filled(plan, chosen), input=self.input_of(layout), output=layout, own_shots=None,
            receiver_places=None if places is None else places[number : number + 1],
        )  # fmt: skip

    def input_of(self, output: Layout) -> Layout:
        time = self.found.uncorrelated
        return output.of_cube(output.cube.with_time(time)) if time else output

    def survey(self, chosen: Selection) -> Survey | None:
        times, codes = self.found.traces.times, self.found.traces.codes
        if times is None:
            return None
        if codes and chosen.cells.size < times.size:
            codes = codes.of_shots(times.shape, chosen.cells)
        times = times.ravel()[chosen.cells]
        return Survey(chosen.cube, times, codes=codes, uncorrelated=self.found.uncorrelated)

    def filled(self, plan: Plan, chosen: Selection) -> Plan:
        """With all that is known of the `chosen` shots."""
        return replace(
            plan,
            mask=Table(chosen.status, per_trace=True),
            survey=self.survey(chosen),
            doubted=self.found.doubted.ravel()[chosen.cells] & chosen.fired,
            cells=chosen.cells,
            shot_numbers=self.found.numbers,
            receiver_keys=self.found.keys,
            shot_map=self.shot_map and self.shot_map.of_shots(chosen.cells, chosen.fired),
            is_rearranged=self.found.absent > 0 or not self.found.arrangement.is_fitted,
        )


def _report(options: GatherOptions, call: Call, found: Sorted, along: tuple[int, ...]) -> None:
    traces = found.traces
    count, summary = traces.receiver_axis.n, found.arrangement.summary
    if count > 1 and traces.receiver_axis.label == "Offset" and along == (2,):
        summary += (
            f"; along=2,{len(found.arrangement.block) + 2} would add the neighbouring channels"
        )
    options.chose(call, f"{count} gather{'s' * (count > 1)} by {':'.join(found.keys)}; {summary}")
    if found.absent:
        options.chose(
            call,
            f"{found.absent} of those shots have no trace, and are removed from the traces that "
            "they were fired into; dead=missing takes them for silence",
        )
