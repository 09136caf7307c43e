"""Makes the plan of a run, from the axes of its input or from trace headers."""

from dataclasses import replace

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube
from rsfdeblend.inputs.coordinates.mapping import map_of_shots
from rsfdeblend.inputs.plan import Plan, plan_of_shots
from rsfdeblend.inputs.repeated import as_repeated
from rsfdeblend.inputs.second_source import with_second
from rsfdeblend.inputs.survey import (
    holds_recording,
    sample_interval,
    survey_of_record,
    survey_of_shots,
)
from rsfdeblend.options import GatherOptions
from rsfdeblend.rsf import Call, Header, Reader


def plan_gathers(options: GatherOptions, call: Call, source: Reader | None = None) -> Plan:
    """For combed traces or a recording in `source`, else on standard input."""
    if options.tfile:
        reason = f"does not go with {options.headers_key}=, whose headers tell sources"
        options.refuse(("data2", "times2"), reason)
        plan = _plan_by_headers(options, call, source or call.stdin)
        if plan.survey is None:
            raise InputError(
                f"the day, hour, minute and sec of {options.tfile} hold no firing times; "
                "give times="
            )
        return plan
    recorded = options.times is not None and holds_recording(options, (source or call.stdin).header)
    describe = survey_of_record if recorded else survey_of_shots
    has_two, along = options.has_second_source, options.along
    survey = describe(options, call, max(along or [0]) + (has_two and bool(along)), source)
    if has_two:  # each is coherent by itself, and along= counts the axes of one file
        *shot_axes, sources = survey.shots.block_numbers
        along = tuple(k + (k >= sources) for k in along or shot_axes)
        if not (recorded or source):
            call.read_instead(with_second(call, call.stdin, "data2", options.data2, sources))
    if options.is_time_lapse:
        survey, along = as_repeated(survey, along)
    plan = plan_of_shots(options, call, survey.shots, replace(survey, log=None), along)
    plan = replace(plan, has_surveys=options.is_time_lapse)
    first = len(plan.output.shape) - 1 - survey.times.ndim
    axes = tuple(sorted(axis - first for axis in plan.along if axis >= first))
    plan = replace(plan, shot_map=map_of_shots(options, call, survey, axes))
    if plan.shot_map and plan.is_off_grid:
        made = plan.output.of_cube(replace(survey.shots, places=plan.shot_map.points))
        return replace(plan, output=made)
    return plan


def require_uncorrelated_for_forces(plan: Plan) -> None:
    survey = plan.survey
    if (
        survey
        and survey.pilot
        and not (survey.pilot_is_code or survey.record or survey.uncorrelated)
    ):
        raise InputError(
            "code= beside pilot= needs the uncorrelated records, and these are taken for combed "
            "traces; give nt=, or leave code= out if they are correlated"
        )


def _plan_by_headers(options: GatherOptions, call: Call, data: Reader) -> Plan:
    from rsfdeblend.inputs.segy.planning import plan_by_headers  # loads SciPy

    return plan_by_headers(options, call, data)


def plan_without_times(options: GatherOptions, call: Call, shot_axes: int = 1) -> Plan:
    """For shots on standard input."""
    options.refuse(("data2", "times2"), "needs the firing times of both sources")
    if options.tfile:
        return _plan_by_headers(options, call, call.stdin)
    return plan_of_shots(options, call, unblended_shots(options, call.stdin.header, shot_axes))


def plan_with_or_without_times(options: GatherOptions, call: Call, shot_axes: int = 1) -> Plan:
    """For a method that also works on traces without firing times, with that many `shot_axes`."""
    if options.times is not None:
        return plan_gathers(options, call)
    if holds_recording(options, call.stdin.header) or options.tref is not None:
        raise InputError("a recording needs its firing times; give times=")
    sample_interval(call.stdin.header, or_other=True)
    return plan_without_times(options, call, shot_axes)


def unblended_shots(options: GatherOptions, header: Header, shot_axes: int) -> Cube:
    receivers = max(options.along or [0]) - 1 - shot_axes
    return Cube.of(header.axes, options.shotaxis or 2, shot_axes, receivers)
