"""A gather under examination: its data as repaired so far, and how to undo that in the result."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import LIVE, LOST
from rsfdeblend.acquisition.sweeps import with_klauder_wavelets
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.checks.coherence import is_swamped
from rsfdeblend.checks.extent import FEWEST, Extents
from rsfdeblend.checks.neighbours import Neighbours, OnAxes, OnMap
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.methods.fourier import Effort, deblend_fourier
from rsfdeblend.methods.noise.balanced import Balanced
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import shape_of

if TYPE_CHECKING:
    from rsfdeblend.acquisition.shot_map import ShotMap

_MOST_NAMED = 4
_FIRST = 16  # gathers


class Examined:
    """`peaks` are those of the data's traces, or of pieces of a recording as long as a shot."""

    def __init__(self, options: SeparationOptions, gather: Gather, room: int) -> None:
        self.options, self.gather, self.findings = options, gather, gather.findings
        self.room = room  # samples of memory
        self.nt = gather.axes[-1].n  # of the result; the method may be given longer shots
        self.beyond: Samples | None = None  # what follows its shots, if that was set aside
        self.undoing: list[Callable[[Samples], Samples]] = []
        self.loud: Samples | None = None  # arrivals that were taken out of the data beforehand
        self.gains: NDArray[np.float64] | None = None  # of traces, which the data were divided by
        self.is_denoised = False  # whether noise has been sought at length
        self.loud_noise: Samples | None = None  # out of the data while harmonics are learnt
        self.codes = gather.plan.survey.codes if gather.plan.survey else None
        self.shots = int(np.prod([axis.n for axis in gather.plan.output.cube.block]))
        self.receivers = gather.plan.output.size // gather.axes[-1].n // self.shots

    def change(
        self,
        data: Samples | None = None,
        acquisition: Acquisition | None = None,
        mask: NDArray[np.int8] | None = None,
    ) -> None:
        gather = self.gather
        plan = replace(
            gather.plan,
            own_mask=gather.mask if mask is None else mask,
            own_acquisition=acquisition or gather.acquisition_if_timed,
        )
        self.gather = replace(gather, plan=plan, data=gather.data if data is None else data)
        self.forget()
        vars(self).pop("usual_peak", None)

    def part(self, along: tuple[int, ...], shot_axis: int) -> None:
        """Leave only those axes coherent, and of the shot axes only that one."""
        plan, given = self.gather.plan, self.gather.acquisition
        shot_map = plan.shot_map and replace(plan.shot_map, axes=(shot_axis,))
        located = given.located(shot_map, given.receivers)
        plan = replace(plan, along=along, shot_map=shot_map, own_acquisition=located)
        self.gather = replace(self.gather, plan=plan)
        del self.shot_axes
        vars(self).pop("neighbours", None)
        self.forget()

    def forget(self) -> None:
        """What was worked out from the data, which takes memory."""
        for name in "record", "pieces", "peaks", "live", "is_swamped", "balanced", "looks":
            vars(self).pop(name, None)

    def lose(self, spoilt: Flags) -> None:
        """Have those combed traces, as (receiver, shot), reconstructed."""
        given, shape = self.gather.mask, self.gather.plan.output.shape[:-1]
        mask = np.broadcast_to(LIVE if given is None else given, shape).astype(np.int8)
        mask[(self.live & spoilt).reshape(shape)] = LOST
        self.change(mask=mask)

    def divide(self, gains: NDArray[np.float64]) -> None:
        """By a gain for each receiver, or each combed trace: (receiver, 1 or shot)."""
        data = self.gather.data
        rows = np.divide(data.reshape(*gains.shape, -1), gains[..., None], dtype=np.float32)
        self.change(rows.reshape(data.shape))
        self.gains = gains if self.gains is None else self.gains * gains

    def with_gains(self, traces: Samples) -> Samples:
        if self.gains is None:
            return traces
        with np.errstate(over="ignore"):  # refused afterwards
            rows = traces.reshape(*self.gains.shape, -1) * self.gains[..., None].astype(np.float32)
        return rows.reshape(traces.shape)

    def restored(self, shots: Samples) -> Samples:
        return self.correlated(self.as_recorded(shots))

    def as_recorded(self, shots: Samples) -> Samples:
        """With the repairs undone, but not yet correlated."""
        for undo in reversed(self.undoing):
            shots = undo(shots)
        if self.beyond is not None:
            shots = np.concatenate([shots, self.beyond], axis=-1)
        return self.with_gains(shots)

    def correlated(self, shots: Samples) -> Samples:
        """As pilot= asks for them."""
        survey = self.gather.plan.survey
        if survey is None or survey.pilot is None:
            return shots
        correlated = with_klauder_wavelets(shots, survey.pilot, survey.times.shape)
        return np.ascontiguousarray(correlated[..., : self.nt])

    @property
    def as_fired(self) -> Acquisition | None:
        """With the corrected times, but without any amplitudes that were made up for the method."""
        survey, acquisition = self.gather.plan.survey, self.gather.acquisition_if_timed
        if survey and acquisition and self.codes is not survey.codes:
            return acquisition.like(acquisition.times, acquisition.nt, survey.codes)
        return acquisition

    @property
    def is_recording(self) -> bool:
        survey = self.gather.plan.survey
        return survey is not None and survey.record is not None

    @cached_property
    def shot_axes(self) -> list[int]:
        """The coherent ones that have several shots, the longest first, counted among those."""
        made = self.gather.plan.output
        first = len(made.shape) - 1 - len(made.cube.block)
        axes = [axis for axis in self.gather.along if axis >= first and made.shape[axis] > 1]
        return [axis - first for axis in sorted(axes, key=lambda axis: -made.shape[axis])]

    @property
    def usual_receiver(self) -> int:
        """The one of median loudness, on which a costly check is made."""
        return int(np.argsort(np.median(self.peaks, axis=1))[self.receivers // 2])

    @cached_property
    def scattered(self) -> "ShotMap | None":
        """The map of the shots, if their axes do not say which are neighbours."""
        return self.gather.plan.shot_map if self.gather.plan.is_off_grid else None

    @property
    def path(self) -> Indices | None:
        """Of `scattered` shots: an order in which neighbours follow each other."""
        return self.scattered.path if self.scattered else None

    @cached_property
    def neighbours(self) -> Neighbours | None:
        if shot_map := self.scattered:
            return OnMap(shot_map.neighbours, 1 + shot_map.is_area)
        shape = shape_of(self.gather.plan.output.cube.block)
        return OnAxes(shape, self.shot_axes) if self.shot_axes else None

    def as_lines(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (receiver, shot, ...) to (line, shot, ...), along the longest of `shot_axes`.

        Scattered shots make one line, which runs to and fro.
        """
        if self.scattered:
            return values[:, self.scattered.path]
        block = [axis.n for axis in self.gather.plan.output.cube.block[::-1]]
        grid = values.reshape(-1, *block, *values.shape[2:])
        lines = grid if len(block) == 1 else np.moveaxis(grid, 1 + self.shot_axes[0], len(block))
        return lines.reshape(-1, *lines.shape[len(block) :])

    @property
    def shot_lines(self) -> Indices:
        """The flat numbers of the shots, `as_lines`."""
        return self.as_lines(np.arange(self.shots)[None])

    def data_at(self, receiver: int) -> Samples:
        rows = self.gather.data.reshape(self.receivers, *self.gather.acquisition.data_shape)
        return np.asarray(rows[receiver])

    @cached_property
    def live(self) -> Flags:
        """As (receiver, shot)."""
        mask, shape = self.gather.mask, self.gather.plan.output.shape[:-1]
        live = np.ones(shape, bool) if mask is None else np.broadcast_to(mask == LIVE, shape)
        codes = self.gather.plan.survey and self.gather.acquisition.codes
        return np.asarray(live.reshape(self.receivers, -1) & (codes.fired if codes else True))

    @cached_property
    def pieces(self) -> Samples:
        """The data as (receiver, piece, time): traces, or a recording cut into shots' lengths."""
        rows = self.gather.data.reshape(self.receivers, -1)
        length = min(self.gather.axes[-1].n, rows.shape[1])
        if self.is_recording:
            length = rows.shape[1] // (rows.shape[1] // length)
        return rows[:, : rows.shape[1] // length * length].reshape(len(rows), -1, length)

    @cached_property
    def peaks(self) -> Samples:
        peaks = np.maximum(self.pieces.max(axis=-1), -self.pieces.min(axis=-1))
        if self.is_recording:
            rest = self.gather.data.reshape(self.receivers, -1)[:, self.pieces[0].size :]
            peaks[:, -1] = np.maximum(peaks[:, -1], abs(rest).max(axis=1, initial=0))
        return np.asarray(peaks if self.is_recording else peaks * self.live)

    @cached_property
    def usual_peak(self) -> float:
        heard = np.sort(self.peaks[self.peaks > 0])
        return float(heard[len(heard) // 2]) if heard.size else 0.0

    @property
    def blending_factor(self) -> float:
        given = self.gather.acquisition
        return self.shots * given.nt / max(int(np.count_nonzero(given.weights)), 1)

    @cached_property
    def is_swamped(self) -> bool:
        return is_swamped(self.pieces, 1 if self.is_recording else self.blending_factor)

    @cached_property
    def record(self) -> Record:
        """The data joined, and not whitened for signatures."""
        acquisition = self.gather.acquisition
        if acquisition.blending.signatures:
            acquisition = acquisition.like(acquisition.blending.onsets, acquisition.span, None)
        return Record(self.gather.data, acquisition, self.gather.mask)

    def whitened_record(self) -> Record:
        """With its noise. It is made anew, so the caller may change it."""
        gather = self.gather
        return Record(gather.data, gather.acquisition, gather.mask, with_noise=True)

    @cached_property
    def balanced(self) -> Balanced:
        return Balanced.of(self.record, self.trial_axes)

    @cached_property
    def looks(self) -> dict[int, tuple[float, Flags]]:
        """What `checks.noise` has seen of the receivers in the `record`, by their number."""
        return {}

    @property
    def speaks_for_all(self) -> bool:
        """Whether to look here for a fault that all gathers would share.

        Without trace headers they have one log and one source. If the first all fail, the run ends.
        """
        number = self.gather.number
        return self.options.tfile is not None or number < _FIRST or number % _FIRST == 0

    @property
    def trial_axes(self) -> tuple[int, ...]:
        """The longest coherent ones, as many as the default method takes."""
        gather = self.gather
        return tuple(sorted(sorted(gather.along, key=lambda axis: -gather.axes[axis].n)[:3]))

    def separated(self, acquisition: Acquisition, effort: Effort = "fast") -> Samples:
        """A trial by the default method."""
        gather = self.gather
        return deblend_fourier(
            gather.data, acquisition, along=self.trial_axes, mask=gather.mask, effort=effort,
            seed=self.options.seed, threads=gather.threads, progress=gather.trial_progress,
        ).shots  # fmt: skip

    def extents(self) -> Extents | None:
        """For a receiver of usual loudness, if this is a recording that can tell."""
        given = self.gather.acquisition
        if not (self.is_recording and self.shot_axes) or given.blending.signatures:
            return None
        if self.shots < FEWEST:
            return None
        receiver = self.usual_receiver
        unknown = np.broadcast_to(self.record.weights == 0, self.record.samples.shape)[receiver]
        own = given.like(given.times, given.nt, self.codes)
        own.unrecorded, own.unknown = None, (unknown & (given.fold() > 0))[None]
        return Extents(self.data_at(receiver), own, self.codes, self.path)

    def named(self, shots: list[int]) -> str:
        numbers = self.gather.plan.named_shots[shots].tolist()
        listed = ", ".join(map(str, numbers[:_MOST_NAMED])) + ", ..." * (len(shots) > _MOST_NAMED)
        return f"shot{'s' * (len(shots) > 1)} {listed}"
