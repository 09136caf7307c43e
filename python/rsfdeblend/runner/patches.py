"""Cuts a gather that is too large for memory into overlapping patches, each with its own plan."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from itertools import product
from math import prod
from typing import Any, TypeVar
from zlib import crc32

import numpy as np

from rsfdeblend.acquisition.code_patterns import period_along
from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.acquisition.patches import AxisCut, Halo, Overlaps, Tiles, axis_cuts, within_spans
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.acquisition.status import BAD, MISSING
from rsfdeblend.arrays import Flags, Indices, Seconds
from rsfdeblend.inputs.axes import NO_TRACE, Cube, Layout
from rsfdeblend.inputs.plan import Excerpt, Plan
from rsfdeblend.inputs.survey import Survey
from rsfdeblend.inputs.tables import Table
from rsfdeblend.rsf import Axis
from rsfdeblend.runner.io import Rows
from rsfdeblend.runner.memory_estimate import Extent, combed_record_size, count_coherent_axes
from rsfdeblend.runner.tasks import Cut, Numbering, WholeGathers

Fits = Callable[[int, int], bool]  # takes the samples of a task's data and of its result
Number = TypeVar("Number", bound=np.generic)

# By the number of coherent axes. The inner ring is about half a window, or more along a line.
_HALO = {1: (24, 16), 2: (8, 4), 3: (6, 2)}
_INCOHERENT_HALO = 0, 0
_MOST_WORK = 10  # times that of the whole gather


def cut_into_patches(plan: Plan, fits: Fits) -> Cut:
    """Finds the cut with the least work that `fits`, or else the one with the smallest patches."""
    if plan.survey is None:
        return WholeGathers(plan)
    if plan.own_shots:
        return OwnPatches(plan, fits)
    shooting = _Shooting(plan)
    by_axis = list(_cuts_by_axis(plan, shooting, fits))
    work = _outer([[cut.sizes.sum() for cut in cuts] for cuts in by_axis])
    size = _outer([[cut.sizes.max() for cut in cuts] for cuts in by_axis]) * plan.output.shape[-1]
    order = np.lexsort((size, work))
    order = order[work[order] <= _MOST_WORK * work[0]]

    def patches_of(choice: int) -> "Patches":
        chosen = np.unravel_index(choice, [len(cuts) for cuts in by_axis])
        return Patches(plan, [cuts[k] for cuts, k in zip(by_axis, chosen, strict=True)], shooting)

    if fits(plan.input.size, plan.output.size):
        return WholeGathers(plan)
    for choice in order[1:].tolist():
        if fits(0, int(size[choice])) and (patches := patches_of(choice)).all_fit(fits):
            return patches
    smallest = int(order[size[order].argmin()])
    return patches_of(smallest) if smallest else WholeGathers(plan)


def _outer(factors: list[list[Any]]) -> Indices:
    """Gives the product of one number from each list, for every choice."""
    return np.ravel(prod(np.ix_(*factors))).astype(np.int64)


def _cuts_by_axis(plan: Plan, shooting: "_Shooting", fits: Fits) -> Iterator[list[AxisCut]]:
    lengths, times = plan.output.shape[:-1], shooting.survey.times
    overlaps = Overlaps(times, shooting.reach, shooting.fired)
    for axis, length in enumerate(lengths):
        halo = _HALO[min(count_coherent_axes(plan), 3)] if axis in plan.along else _INCOHERENT_HALO
        if (shot_axis := axis - len(lengths) + times.ndim) < 0:
            yield axis_cuts(length, halo)
        elif plan.has_surveys and shot_axis == 0:
            yield [AxisCut.whole(length)]
        elif plan.shot_map and not plan.shot_map.follows_axes:
            yield _scattered_cuts(plan, shooting, halo, fits, length)
        else:  # codes that repeat must go on doing so across a seam
            period = shooting.codes and period_along(shooting.codes, times.shape, shot_axis)
            yield axis_cuts(length, halo, (overlaps, shot_axis), period or 1)


def _scattered_cuts(
    plan: Plan, shooting: "_Shooting", halo: Halo, fits: Fits, length: int
) -> list[AxisCut]:
    from rsfdeblend.acquisition.scattered_patches import scattered_cuts  # loads SciPy

    times, per_shot = shooting.survey.times, plan.output.size // length
    if times.ndim > 1 or plan.shot_map is None:
        return [AxisCut.whole(length)]
    fitting = bisect_left(range(length), True, key=lambda n: not fits(n * per_shot, n * per_shot))
    # The rim of a patch needs a model of its own, so it takes more memory for each shot.
    return scattered_cuts(plan.shot_map, times, shooting.reach, halo, fitting // 2, _MOST_WORK)


class OwnPatches:
    """The `Cut` of gathers that have shots of their own: each is cut as far as it must be."""

    def __init__(self, plan: Plan, fits: Fits) -> None:
        assert plan.own_shots is not None
        self._whole = WholeGathers(plan)
        sizes = plan.own_shots.sizes * plan.output.shape[-1]
        inputs = plan.own_shots.sizes * plan.input.shape[-1]
        large = (k for k, size in enumerate(sizes.tolist()) if not fits(int(inputs[k]), size))
        self._cuts = {k: cut_into_patches(plan.narrowed(k), fits) for k in large}
        counts, work, outputs = np.ones_like(sizes), 1.0 * sizes, sizes.copy()
        for k, cut in self._cuts.items():
            counts[k], work[k] = cut.numbering.count, cut.work * sizes[k]
            inputs[k], outputs[k] = cut.input_size, cut.output_size
        firsts = (0, *np.cumsum(counts).tolist()) if counts.max() > 1 else ()
        self.numbering = Numbering(len(sizes), int(counts.max()), firsts)
        self.input_size, self.output_size = int(inputs.max()), int(outputs.max())
        self.work = float(work.sum() / sizes.sum())
        check = crc32(str([(k, cut.description) for k, cut in self._cuts.items()]).encode())
        self.description = f"{self.numbering.count} parts of own shots, cut {check:08x}"
        if not firsts:
            self.description = self._whole.description

    def input(self, number: int) -> Rows:
        cut, task = self._locate(number)
        return cut.input(task)

    def output(self, number: int) -> Rows:
        cut, task = self._locate(number)
        return cut.output(task)

    def separated(self, number: int) -> Rows:
        cut, task = self._locate(number)
        return cut.separated(task)

    def plan(self, number: int) -> tuple[Plan, int]:
        cut, task = self._locate(number)
        return cut.plan(task)

    def _locate(self, number: int) -> tuple[Cut, int]:
        gather = self.numbering.gather_of(number)
        if self.numbering.patches_of(gather) == 1:
            return self._whole, gather
        return self._cuts[gather], number - self.numbering.first_of(gather)


class _Shooting:
    """What all cuts of a plan need to know of its shots. It is worked out anew after pickling."""

    def __init__(self, plan: Plan) -> None:
        assert plan.survey is not None
        self._plan, self.survey = plan, plan.survey
        time, codes = plan.survey.shots.time, plan.survey.codes
        self.codes = ShotCodes.of(codes, plan.survey.times.shape) if codes else None
        self.span = time.n + (codes.length - 1 if codes else 0)
        self.reach = (self.span + TAPS // 2) * time.d  # s; shots that are closer share record
        self._onset = codes.onset if codes else 0.0
        self._errors = plan.clocks.limits(plan.survey.times) if plan.clocks else (0.0, 0.0)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._plan,)

    @cached_property
    def extent(self) -> Extent:
        return Extent.of_gather(self._plan)

    @cached_property
    def fired(self) -> Flags:
        """Marks the shots that left something in the record of any receiver."""
        shape, mask, cube = self.survey.times.shape, self._plan.mask, self._plan.output.cube
        coded = self.codes.fired.reshape(shape) if self.codes else np.ones(shape, bool)
        if mask is None:
            return coded
        faster = prod(axis.n for axis in cube.receivers[: cube.shotaxis - 2])
        table = mask.values.reshape(-1, coded.size, faster if mask.per_trace else 1)
        present, bad = (table != MISSING).any(axis=(0, 2)), (table == BAD).any(axis=(0, 2))
        return np.asarray(present.reshape(shape) & coded | bad.reshape(shape))

    @cached_property
    def tiles(self) -> Tiles:
        record, starts = self.survey.record, self.survey.starts
        assert record is not None
        assert starts is not None
        return Tiles(starts, record.time.n, record.time.d, self.span)

    def tiles_of(self, places: Sequence[Indices]) -> Indices:
        """Finds the tiles under the shots at those `places` of the shot axes."""
        chosen = np.ix_(*places)
        onsets = self.survey.times[chosen][self.fired[chosen]] + self._onset
        return self.tiles.under(onsets, self._errors)

    def record_size(self, places: Sequence[Indices]) -> int:
        """Counts the samples of one receiver's record that a patch with those shots holds."""
        if self.survey.record:
            return len(self.tiles_of(places)) * self.tiles.length
        return combed_record_size(self.survey, self.survey.times[np.ix_(*places)])

    def intruders(self, shots: Indices) -> Indices:
        """Finds the other shots that share record with those; both are flat numbers."""
        order, ordered = self._in_time
        own = np.sort(self.survey.times.flat[shots], axis=None)
        near = order[within_spans(ordered, own - 2 * self.reach, own + 2 * self.reach)]
        return near[~np.isin(near, shots)]

    @cached_property
    def _in_time(self) -> tuple[Indices, Seconds]:
        shots, times = np.flatnonzero(self.fired), self.survey.times.ravel()
        order = shots[np.argsort(times[shots], kind="stable")]
        return order, times[order]


class Patches:
    """The `Cut` whose tasks take one piece of every axis; the last axis counts fastest."""

    def __init__(self, plan: Plan, cuts: Sequence[AxisCut], shooting: _Shooting) -> None:
        self._plan, self._cuts, self._shooting = plan, cuts, shooting
        self._counts = [len(cut.sizes) for cut in cuts]
        self._receiver_axes = len(cuts) - shooting.survey.times.ndim
        self.numbering = Numbering(plan.output.count, prod(self._counts))
        self.work = prod(int(cut.sizes.sum()) for cut in cuts) / prod(plan.output.shape[:-1])

    @property
    def input_size(self) -> int:
        return self._largest[0]

    @property
    def output_size(self) -> int:
        """The size has an allowance, since a patch has more margin and record to a trace."""
        return self._largest[1]

    @property
    def description(self) -> str:
        """Stored checkpoints hold this text, so its wording must stay."""
        tables = (table for cut in self._cuts for table in ([cut.block], cut.owner, cut.runs))
        check = crc32(b"".join(np.asarray(table, "<i8").tobytes() for table in tables))
        # Stored checkpoints are compared with this text, so it says "parts".
        return f"{' x '.join(map(str, self._counts[::-1]))} parts, cut {check:08x}"

    def all_fit(self, fits: Fits) -> bool:
        return all(fits(*sizes) for sizes in self._sizes()) and fits(*self._largest)

    def input(self, number: int) -> Rows:
        gather, places = self._locate(number)
        layout, shooting = self._plan.input, self._shooting
        length = layout.shape[-1]
        if shooting.survey.record is None:
            return Rows.of_traces(layout.file_traces(gather, places), length, layout.cube.flat)
        receivers, shots = places[: self._receiver_axes], places[self._receiver_axes :]
        recorded = [np.arange(n) for n in layout.shape[len(receivers) : -1]]
        traces = layout.file_traces(gather, [*receivers, *recorded])
        tiles, chosen = shooting.tiles, shooting.tiles_of(shots)
        traces = traces.reshape(*map(len, receivers), -1)[..., tiles.trace[chosen]]
        return Rows(traces * length + tiles.first[chosen], tiles.length)

    def output(self, number: int) -> Rows:
        gather, places = self._locate(number)
        cores = self._cores(number)
        traces = np.full([len(core) for core in cores], NO_TRACE)
        own = [one[core] for one, core in zip(places, cores, strict=True)]
        traces[np.ix_(*cores)] = self._plan.output.file_traces(gather, own)
        return Rows.of_traces(traces, self._plan.output.shape[-1], self._plan.output.cube.flat)

    def separated(self, number: int) -> Rows:
        layout = self._plan.output
        traces = layout.file_traces(*self._locate(number))
        return Rows.of_traces(traces, layout.shape[-1], layout.cube.flat)

    def plan(self, number: int) -> tuple[Plan, int]:
        gather, places = self._locate(number)
        whole, shooting = self._plan, self._shooting
        survey, on_shot_axes = shooting.survey, places[self._receiver_axes :]
        chosen = np.ix_(*on_shot_axes)
        shots = np.ravel_multi_index(chosen, survey.times.shape)
        times = whole.clocks.shown(survey.times, gather) if whole.clocks else survey.times

        def own(table: Table[Number]) -> Table[Number]:
            return Table(table.of_gather(whole.output, gather, places).ravel(), table.per_trace)

        patch = Survey(
            self._cube(places), times[chosen], length=survey.length, rounding=survey.rounding,
            uncorrelated=survey.uncorrelated,
        )  # fmt: skip
        mask = own(whole.mask) if whole.mask else None
        if survey.codes and shooting.codes and shooting.codes.fired[shots].any():
            patch = replace(patch, codes=survey.codes.of_shots(survey.times.shape, shots))
        elif survey.codes:  # codes must have a shot
            mask = Table(np.full(shots.size, MISSING, np.int8), per_trace=False)
        cut_from = None
        if survey.record:
            tiles, taken = shooting.tiles, shooting.tiles_of(on_shot_axes)
            time, cut_from = replace(survey.record.time, n=tiles.length), tiles.trace[taken]
            record = replace(patch.shots, time=time, block=(Axis(len(taken)),))
            patch = replace(patch, record=record, starts=tiles.starts[taken])
        intruders = times.flat[shooting.intruders(shots)]
        offsets, length = self.input(number).offsets, whole.input.shape[-1]
        joined, counts = range(self._receiver_axes), whole.output.shape[: self._receiver_axes]
        receivers = np.arange(prod(counts)).reshape(counts)[np.ix_(*places[: len(counts)])].ravel()
        core = reduce(np.logical_and.outer, self._cores(number))
        shot_map, at = whole.shot_map, whole.receivers_of(gather)
        return Plan(
            Layout(patch.given, joined),
            Layout(patch.shots, joined),
            whole.along,
            mask,
            patch,
            {key: own(table) for key, table in whole.tables.items()},
            doubted=None if whole.doubted is None else whole.doubted[chosen],
            excerpt=Excerpt(receivers, core, intruders, offsets, length, cut_from),
            shot_map=shot_map and shot_map.of_shots(shots),
            receiver_places=None if at is None else at[receivers],
            cells=whole.survey_cells[chosen],
            shot_numbers=whole.shot_numbers,
            recorded=whole.recorded_of(gather, places),
            input_name=whole.input_name,
        ), 0

    def _cube(self, places: Sequence[Indices]) -> Cube:
        *whole, time = self._plan.output.axes
        axes = [
            replace(axis, n=len(own), o=axis.o + axis.d * int(own[0]))
            for axis, own in zip(whole, places, strict=True)
        ]
        receivers, block = axes[: self._receiver_axes], axes[self._receiver_axes :]
        return Cube(time, tuple(receivers[::-1]), tuple(block[::-1]), shotaxis=2)

    def _cores(self, number: int) -> list[Flags]:
        return [cut.core(k) for cut, k in zip(self._cuts, self._pieces(number), strict=True)]

    def _pieces(self, number: int) -> list[int]:
        return list(map(int, np.unravel_index(number % self.numbering.per_gather, self._counts)))

    def _locate(self, number: int) -> tuple[int, list[Indices]]:
        """Gives the task's gather, and its places on each axis of the gather's array."""
        places = [cut.places(k) for cut, k in zip(self._cuts, self._pieces(number), strict=True)]
        return self.numbering.gather_of(number), places

    @cached_property
    def _largest(self) -> tuple[int, int]:
        inputs, outputs = zip(*self._sizes(), strict=True)
        return max(inputs), max(outputs)

    def _sizes(self) -> Iterator[tuple[int, int]]:
        """Gives `input_size` and `output_size` for each choice of shots, the largest first."""
        shooting, cuts = self._shooting, self._cuts[self._receiver_axes :]
        receivers = [int(cut.sizes.max()) for cut in self._cuts[: self._receiver_axes]]
        whole = self._plan
        for pieces in product(*(np.argsort(-cut.sizes, kind="stable") for cut in cuts)):
            places = [cut.places(k) for cut, k in zip(cuts, pieces, strict=True)]
            shape = (*receivers, *map(len, places), whole.output.shape[-1])
            record = prod(receivers) * shooting.record_size(places)
            share = Extent.of(shape, whole.along, record).share_of(shooting.extent)
            if whole.is_off_grid and (shot_map := whole.shot_map):
                own = shot_map.of_shots(
                    np.ravel_multi_index(np.ix_(*places), shot_map.points.shape)
                )
                rows = own.model_grid.rows * prod(receivers) if own.shots.size else 0
                joined = prod(whole.output.shape[: len(receivers)])
                share = max(share, rows / shot_map.model_grid.rows / joined)
            input_size = (
                record if shooting.survey.record else prod(shape[:-1]) * whole.input.shape[-1]
            )
            yield input_size, max(prod(shape), int(share * whole.output.size))
