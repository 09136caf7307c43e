"""The plan of a run: how its parameters cut the input into gathers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.status import LIVE
from rsfdeblend.arrays import Flags, Indices, Points, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import NO_TRACE, Cube, Layout
from rsfdeblend.inputs.receiver_clocks import ReceiverClocks
from rsfdeblend.inputs.survey import (
    Survey,
)
from rsfdeblend.inputs.tables import Table, read_mask
from rsfdeblend.options import GatherOptions, SeparationOptions
from rsfdeblend.rsf import Call, shape_of

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition
    from rsfdeblend.acquisition.shot_map import ShotMap


_FEWEST_SHOTS, _MOST_PATCHES = 64, 1000  # of a patch, and of a gather; more are a wrong header


@dataclass(frozen=True)
class Excerpt:
    """Where the one gather of a plan comes from, if it is a patch of a larger one."""

    receivers: Indices  # flat, their numbers in that gather
    core: Flags  # the traces that it answers for
    intruders: Seconds  # the firing times of the other shots in its record
    offsets: Indices  # in the input, of the first sample of each row of its data
    trace_length: int  # of the input
    cut_from: Indices | None  # for each tile of a recording, the recorded trace


class OwnShots(Protocol):
    """The shots of each gather, where the receivers have different ones."""

    @property
    def shot_map(self) -> "ShotMap | None":
        """That of the whole survey."""

    @property
    def sizes(self) -> Indices:
        """The cells of each gather."""

    def of_gather(self, plan: "Plan", number: int) -> "Plan": ...


@dataclass(frozen=True)
class Plan:
    """Where the receivers have `own_shots`, it describes the largest gather; see `narrowed`."""

    input: Layout  # of the blended input
    output: Layout  # of the separated shots
    along: tuple[int, ...]  # coherent axes of a separated gather's array, the file's fastest first
    mask: Table[np.int8] | None
    survey: Survey | None  # None without firing times
    tables: Mapping[str, Table[np.float64]] = field(default_factory=dict)  # by their keys
    clocks: ReceiverClocks | None = None
    doubted: NDArray[np.bool_] | None = None  # shots that are dead at every receiver
    own_mask: NDArray[np.int8] | None = None  # of a plan for one gather
    excerpt: Excerpt | None = None
    own_acquisition: "Acquisition | None" = None  # of a plan for one gather
    shot_map: "ShotMap | None" = None
    receiver_places: Points | None = None  # flat, if they stay at known places
    cells: Indices | None = None  # the flat number of each shot in the survey, if not its own
    shot_numbers: Indices | None = None  # of those, for people; by default they count from 1
    receiver_keys: tuple[str, ...] = ()  # of the trace headers, that tell the receivers apart
    is_rearranged: bool = False  # whether a tfile's cells are other than a grid fitted to its shots
    own_shots: OwnShots | None = None
    has_surveys: bool = False  # whether the slowest shot axis holds those of a time-lapse
    recorded: Seconds | None = None  # see `recorded_of`; for the file's traces, or a patch's own
    input_name: str = field(kw_only=True)  # as messages call standard input

    def __getstate__(self) -> dict[str, object]:
        """The operator is quicker to build than to send."""
        unsent = "acquisition", "own_acquisition"
        return {name: value for name, value in vars(self).items() if name not in unsent}

    def narrowed(self, gather: int) -> "Plan":
        """One that has the shots of that gather."""
        return self.own_shots.of_gather(self, gather) if self.own_shots else self

    @property
    def survey_cells(self) -> Indices:
        shape = shape_of(self.output.cube.block)
        return np.arange(prod(shape)).reshape(shape) if self.cells is None else self.cells

    @property
    def named_shots(self) -> Indices:
        """Its shots, flat, as people count them in the survey or number them in their headers."""
        cells = self.survey_cells.ravel()
        return cells + 1 if self.shot_numbers is None else self.shot_numbers.ravel()[cells]

    @property
    def is_off_grid(self) -> bool:
        """Whether the shots are known to lie otherwise than their axes say."""
        return self.shot_map is not None and not self.shot_map.is_ordered

    def receivers_of(self, gather: int) -> Points | None:
        """Their places. Only traces with headers have any, and those have one axis of receivers."""
        places = self.receiver_places
        return places if places is None or self.output.count == 1 else places[gather : gather + 1]

    def mask_of(self, gather: int) -> NDArray[np.int8] | None:
        if self.own_mask is not None:
            return self.own_mask
        return self.mask.of_gather(self.output, gather) if self.mask else None

    def recorded_of(self, gather: int, places: Sequence[Indices] | None = None) -> Seconds | None:
        """The spans of an `Interrupted`, if combed traces say that their recording had gaps."""
        if self.recorded is None or self.excerpt:
            return self.recorded
        traces = self.input.of_gather(gather).file_traces(gather, places)
        return np.where((traces == NO_TRACE)[..., None], np.nan, self.recorded[traces])

    def is_live(self, gather: int) -> bool:
        """Whether the mask leaves any of its traces."""
        mask = self.mask_of(gather)
        return mask is None or bool((mask == LIVE).any())

    @cached_property
    def acquisition(self) -> "Acquisition":
        assert self.survey is not None
        return self.own_acquisition or self._fired_at(self.survey.times)

    def for_gather(
        self, number: int, mask: NDArray[np.int8] | None, unrecorded: NDArray[np.bool_] | None
    ) -> Self:
        """With that gather's `mask`, its `unrecorded` samples, and its receiver's clock."""
        acquisition = None
        if self.survey:
            acquisition = self.acquisition
            if self.clocks:
                acquisition = self._fired_at(self.clocks.shown(self.survey.times, number))
            if (spans := self.recorded_of(number)) is not None:
                acquisition = self._interrupted(spans) or acquisition
            if unrecorded is not None:
                known = False if acquisition.unrecorded is None else acquisition.unrecorded
                acquisition = acquisition.without(unrecorded | known)
            if self.shot_map and self.shot_map.shots.size:
                acquisition = acquisition.located(self.shot_map, self.receivers_of(number))
        return replace(self, own_mask=mask, own_acquisition=acquisition)

    def _interrupted(self, spans: Seconds) -> "Acquisition | None":
        """None if every trace that has anything was recorded from end to end."""
        from rsfdeblend.acquisition.interrupted import Interrupted  # loads numba

        assert self.survey is not None
        time, codes = self.survey.shots.time, self.survey.codes
        begin, end = np.moveaxis(spans / time.d, -1, 0)
        if not ((end - begin > 1) & ((begin > 0.5) | (end < time.n - 0.5))).any():
            return None
        if codes and codes.length > 1:
            raise InputError("code= does not fit traces that were cut from a recording with gaps")
        fired = Interrupted(self.survey.times, time.n, time.d, spans, codes)
        return fired.among(self.excerpt.intruders) if self.excerpt else fired

    def _fired_at(self, times: Seconds) -> "Acquisition":
        from rsfdeblend.acquisition.recording import Acquisition  # loads numba

        assert self.survey is not None
        time, record = self.survey.shots.time, self.survey.record
        length = record.time.n if record else None
        fired = Acquisition(times, time.n, time.d, self.survey.starts, length, self.survey.codes)
        return fired.among(self.excerpt.intruders) if self.excerpt else fired


def plan_of_shots(
    options: GatherOptions,
    call: Call,
    shots: Cube,
    survey: Survey | None = None,
    along: tuple[int, ...] | None = None,
) -> Plan:
    """`along` stands in for along=."""
    coherent = sorted(along or options.along or shots.block_numbers)
    if len(set(coherent)) < len(coherent):
        raise InputError("along= names an axis twice; list each once")
    joined = [k for k, number in enumerate(shots.receiver_numbers) if number in coherent]
    record = survey.record if survey else None
    given, patches = survey.given if survey else shots, 1
    if survey and isinstance(options, SeparationOptions):
        patches = min(max(survey.times.size // _FEWEST_SHOTS, 1), _MOST_PATCHES)
    blended, made = Layout(given, joined, patches), Layout(shots, joined, patches)
    axes = tuple(made.numbers.index(number) for number in coherent)
    is_asked = along or options.along
    if is_asked and made.size > made.shape[-1] and all(made.shape[k] == 1 for k in axes):
        options.contradicted(
            call, "the axes of along= have length 1, so no trace has a neighbour; check along="
        )
    mask = read_mask(call, options.mask, shots) if options.mask and not shots.flat else None
    clocks = ReceiverClocks.read(options, call, prod(shape_of(shots.receivers)))
    if clocks and (record is None or any(shots.receivers[k].n > 1 for k in joined)):
        raise InputError(
            "skew= and drift= apply to the recording of one receiver at a time; give them to "
            "sfpseudodeblend, and separate its output"
        )
    if survey is None:
        options.refuse(("amp", "code", "pilot"), "needs firing times")
    if not options.places:
        options.refuse(("pointcolumn",), "needs places=, or trace headers and nt=")
    if not options.tfile:
        options.refuse(("gatherkey", "shotkey", "sourcekey", "gridkey"), "needs tape= or tfile=")
    return Plan(blended, made, axes, mask, survey, clocks=clocks, input_name=call.stdin.name)
