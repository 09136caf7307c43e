"""How the contract's parameters cut an input into gathers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call, Header, Reader
from rsfdeblend.runner.contract import GatherOptions
from rsfdeblend.runner.cube import Cube
from rsfdeblend.runner.layout import Layout
from rsfdeblend.runner.survey import (
    Survey,
    holds_recording,
    sample_interval,
    survey_of_record,
    survey_of_shots,
)
from rsfdeblend.runner.tables import Table, read_mask

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition


@dataclass(frozen=True)
class Plan:
    given: Layout  # of the blended input
    made: Layout  # of the separated shots
    along: tuple[int, ...]  # coherent axes of a separated gather's array, the file's fastest first
    mask: Table[np.int8] | None
    survey: Survey | None  # None without firing times
    tables: Mapping[str, Table[np.float64]] = field(default_factory=dict)  # by their keys

    def mask_of(self, gather: int) -> NDArray[np.int8] | None:
        return self.mask.of_gather(self.made, gather) if self.mask else None

    def is_live(self, gather: int) -> bool:
        """Whether the mask leaves any of its traces."""
        mask = self.mask_of(gather)
        return mask is None or bool((mask == 1).any())

    @cached_property
    def acquisition(self) -> "Acquisition":
        from rsfdeblend.acquisition.recording import Acquisition  # loads numba

        assert self.survey is not None
        time, record = self.survey.shots.time, self.survey.record
        length = record.time.n if record else None
        return Acquisition(
            self.survey.times, time.n, time.d, self.survey.starts, length, self.survey.codes
        )


def plan_gathers(options: GatherOptions, call: Call, source: Reader | None = None) -> Plan:
    """For combed traces or a recording in `source`, else on standard input."""
    recorded = options.times is not None and holds_recording(options, (source or call.stdin).header)
    describe = survey_of_record if recorded else survey_of_shots
    survey = describe(options, call, max(options.along or [0]), source)
    return plan_of_shots(options, call, survey.shots, survey)


def plan_without_times(options: GatherOptions, call: Call, shot_axes: int = 1) -> Plan:
    """For shots on standard input."""
    return plan_of_shots(options, call, unblended_shots(options, call.stdin.header, shot_axes))


def plan_with_or_without_times(options: GatherOptions, call: Call, shot_axes: int = 1) -> Plan:
    """For a method that also works on traces without firing times, with that many `shot_axes`."""
    if options.times is not None:
        return plan_gathers(options, call)
    if holds_recording(options, call.stdin.header) or options.tref is not None:
        raise InputError("a recording needs its firing times; give times=")
    sample_interval(call.stdin.header)
    return plan_without_times(options, call, shot_axes)


def unblended_shots(options: GatherOptions, header: Header, shot_axes: int) -> Cube:
    receivers = max(options.along or [0]) - 1 - shot_axes
    return Cube.of(header.axes, options.shotaxis or 2, shot_axes, receivers)


def plan_of_shots(
    options: GatherOptions, call: Call, shots: Cube, survey: Survey | None = None
) -> Plan:
    coherent = sorted(options.along or shots.block_numbers)
    if len(set(coherent)) < len(coherent):
        raise InputError("along= names an axis twice; list each once")
    joined = [k for k, number in enumerate(shots.receiver_numbers) if number in coherent]
    record = survey.record if survey else None
    given, made = Layout(record or shots, joined), Layout(shots, joined)
    along = tuple(made.numbers.index(number) for number in coherent)
    if options.along and made.size > made.shape[-1] and all(made.shape[k] == 1 for k in along):
        call.warn("the axes of along= have length 1, so no trace has a neighbour; check along=")
    mask = read_mask(call, options.mask, shots) if options.mask else None
    return Plan(given, made, along, mask, survey)
