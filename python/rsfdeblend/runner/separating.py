"""Everything that the separating programs share; each adds one function of a gather."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.convergence import misfit_sink
from rsfdeblend.runner.dither_check import checking_dither
from rsfdeblend.runner.gathers import gather_sink, read_gathers
from rsfdeblend.runner.plan import plan_gathers
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.record_keys import clearing_keys
from rsfdeblend.runner.streaming import Crew, Task, within_range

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


@dataclass(frozen=True)
class _Outcome:
    shots: Samples
    noise: Samples | None
    misfit: NDArray[np.float64]


def _separate(method: Callable[[Options, Gather], Result], options: Options, call: Call) -> None:
    # Here, since the manual needs no numba; and first, so that it loads while the input is awaited.
    from rsfdeblend.quality.reblending import removed_noise

    plan = plan_gathers(options, call)
    given, made, acquisition = plan.given, plan.made, plan.acquisition
    outputs = made.size * (2 if options.noise else 1)
    crew = Crew.fitting(
        made,
        options.threads,
        working=given.size + outputs + _SCRATCH_GATHERS * made.size,
        waiting=max(given.size, outputs),
    )

    def work(task: Task[Samples]) -> _Outcome:
        def advance(done: int, total: int) -> None:
            if task.abandoned.is_set():
                raise _AbandonedError
            progress.advance(task.number, done / total)

        mask = plan.mask_of(task.number)
        gather = Gather(task.data, acquisition, made.axes, plan.along, mask, task.threads, advance)
        result = method(options, gather)
        progress.finish(task.number, _report(result.misfit))
        shots, noise = within_range(result.shots, task.number), None
        if options.noise:
            noise = within_range(removed_noise(task.data, shots, acquisition), task.number)
        return _Outcome(shots, noise, result.misfit)

    keys = {} if acquisition.combed else clearing_keys(call.stdin.header)
    with ExitStack() as stack:

        def sink(path: Path | None) -> Callable[[Samples], None]:
            writer = call.output(made.cube.axes, keys=keys, path=path)
            return stack.enter_context(gather_sink(writer, made))

        put_noise = sink(options.noise) if options.noise else None
        put_shots = sink(None)
        put_misfit = None
        if options.convergence:
            put_misfit = stack.enter_context(misfit_sink(call, options.convergence, made, keys))
        progress = stack.enter_context(Progress(call, made.count, options.verb))
        gathers = checking_dither(read_gathers(call.stdin, given), plan, progress.warn)
        for outcome in stack.enter_context(crew.map(work, gathers)):
            put_shots(outcome.shots)
            if put_noise and outcome.noise is not None:
                put_noise(outcome.noise)
            if put_misfit:
                put_misfit(outcome.misfit)


def _report(misfit: NDArray[np.float64]) -> str:
    if len(misfit) == 0:
        return "nothing to separate"
    return f"relative misfit {misfit[-1]:.3g} after {len(misfit)} iterations"
