"""Everything that the separating programs share; each adds one function of a gather."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.layout import Layout
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.record_keys import clearing_keys
from rsfdeblend.runner.streaming import Task, stream_gathers
from rsfdeblend.runner.survey import holds_recording, survey_of_record, survey_of_shots
from rsfdeblend.runner.tables import read_mask

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

Options = TypeVar("Options", bound=SeparationOptions)

_SCRATCH_GATHERS = 5  # what an iterative method holds besides its data and its result


@dataclass(frozen=True)
class Gather:
    """What a method is given. The result has receiver axes, then shot axes, then time."""

    data: Samples  # combed traces or a recording, as `acquisition` says
    acquisition: "Acquisition"
    axes: tuple[Axis, ...]  # of the result, in NumPy's order
    along: tuple[int, ...]  # its coherent axes, the fastest in the file first
    mask: NDArray[np.int8] | None  # broadcasts to its shape without time
    threads: int
    progress: Callable[[int, int], None]  # takes (done, total); raises if the run has failed

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(axis.d for axis in self.axes[:-1])

    def window(self, sizes: tuple[int, ...] | None) -> tuple[int, ...] | None:
        """A window= list in the order of the methods: time, then the last array axis first.

        Users list the axes as in the file, which differs where receivers are faster than shots.
        """
        if sizes is None or len(sizes) < 3:
            return sizes
        time, *traces = sizes
        size_on = dict(zip(self.along, traces + traces[-1:] * len(self.along), strict=False))
        return (time, *(size_on[axis] for axis in sorted(self.along, reverse=True)))


class Result(Protocol):
    @property
    def shots(self) -> Samples: ...

    @property
    def misfit(self) -> NDArray[np.float64]:
        """The relative misfit after each iteration."""


class _AbandonedError(Exception):
    """Ends work on a gather whose result is no longer wanted."""


def separating(method: Callable[[Options, Gather], Result]) -> Callable[[Options, Call], None]:
    """The `run` of a program that applies `method` to every gather."""
    return lambda options, call: _separate(method, options, call)


def _separate(method: Callable[[Options, Gather], Result], options: Options, call: Call) -> None:
    from rsfdeblend.acquisition.recording import Acquisition  # the manual needs no numba

    recorded = options.times is not None and holds_recording(options, call.stdin.header)
    describe = survey_of_record if recorded else survey_of_shots
    survey = describe(options, call, max(options.along or [0]))
    shots, record = survey.shots, survey.record
    coherent = sorted(options.along or shots.block_numbers)
    if len(set(coherent)) < len(coherent):
        raise InputError("along= names an axis twice; list each once")
    joined = [k for k, number in enumerate(shots.receiver_numbers) if number in coherent]
    given, made = Layout(record or shots, joined), Layout(shots, joined)
    along = tuple(made.numbers.index(number) for number in coherent)
    mask = read_mask(call, options.mask, shots) if options.mask else None
    length = record.time.n if record else None
    acquisition = Acquisition(survey.times, shots.time.n, shots.time.d, survey.starts, length)

    def work(task: Task) -> Samples:
        def advance(done: int, total: int) -> None:
            if task.abandoned.is_set():
                raise _AbandonedError
            progress.advance(task.number, done / total)

        live = mask.of_gather(made, task.number) if mask else None
        gather = Gather(task.data, acquisition, made.axes, along, live, task.threads, advance)
        result = method(options, gather)
        progress.finish(task.number, _report(result.misfit))
        return result.shots

    with Progress(call, made.count, options.verb) as progress:
        stream_gathers(
            call,
            work,
            given,
            made,
            keys=clearing_keys(call.stdin.header) if record else {},
            threads=options.threads,
            scratch=_SCRATCH_GATHERS * made.size,
        )


def _report(misfit: NDArray[np.float64]) -> str:
    if len(misfit) == 0:
        return "nothing to separate"
    return f"relative misfit {misfit[-1]:.3g} after {len(misfit)} iterations"
