"""SCons rules that separate a gather many times, in one process, and keep only the dB."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chapter import Rule
from rsfdeblend import rsf
from rsfdeblend.acquisition.moves import scrambled
from rsfdeblend.acquisition.schedules import DISTRIBUTIONS, draw_schedule, firing_times
from rsfdeblend.arrays import Samples, Seconds
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.rank import deblend_rank
from rsfdeblend.methods.scheduling import Separate, blend_and_separate
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.runner.resources import hold_blas_to_one_thread

REDUCTIONS = "svd", "rqrd"
RANDOM_INTERVALS = DISTRIBUTIONS[1:]
METHODS: dict[str, Separate] = {"sfdeblend": deblend_fourier, "sfdeblendrank": deblend_rank}


def RankSweep(  # noqa: N802
    name: str, shots: str, times: str, ranks: Sequence[int], settings: Mapping[str, Any]
) -> Any:
    """(reduction, rank), for `deblend_rank` with these `settings`."""

    def measure(gather: Samples, dt: float) -> ArrayLike:
        fired, method = _times(times), partial(deblend_rank, **settings)
        return [
            [_quality(gather, fired, dt, partial(method, reduce=way, rank=rank)) for rank in ranks]
            for way in REDUCTIONS
        ]

    return _sweep(name, [shots, times], (ranks, settings), measure)


def IntervalSweep(name: str, shots: str, ratios: Sequence[float], draws: int) -> Any:  # noqa: N802
    """(distribution, survey time ratio, draw), for SSA."""

    def measure(gather: Samples, dt: float) -> ArrayLike:
        gather = gather.squeeze()
        count, nt = gather.shape
        found = np.zeros((len(RANDOM_INTERVALS), len(ratios), draws))
        for kind, ratio, seed in np.ndindex(found.shape):
            interval = nt * dt / ratios[ratio]
            times = firing_times(count, interval, distribution=RANDOM_INTERVALS[kind], seed=seed)
            found[kind, ratio, seed] = _quality(gather, times, dt, deblend_rank)
        return found

    return _sweep(name, [shots], (ratios, draws), measure)


def Contest(  # noqa: N802
    name: str, shots: str, annealed: str, design: Mapping[str, Any], rivals: int, program: str
) -> Any:
    """The mean dB of the gathers for the `annealed` times, then for each of the random `rivals`.

    Those have the limits and the survey time of the `design` that the annealing started from.
    """

    def measure(gathers: Samples, dt: float) -> ArrayLike:
        times = _times(annealed)
        drawn = draw_schedule(times.shape, **design)
        entrants = [times, *(scrambled(drawn, seed).times for seed in range(rivals))]
        if len({(one.min(), one.max()) for one in entrants}) > 1:
            raise ValueError(f"{annealed} and its rivals differ in survey time")
        each = gathers.reshape(-1, *times.shape, gathers.shape[-1])
        return [
            np.mean([_quality(gather, one, dt, METHODS[program]) for gather in each])
            for one in entrants
        ]

    return _sweep(name, [shots, annealed], (design, rivals, program), measure)


def _sweep(
    name: str,
    files: Sequence[str],
    settings: object,
    measure: Callable[[Samples, float], ArrayLike],
) -> Any:
    """`measure` gets the samples of the first of the `files`, and their interval."""

    def write(path: str) -> None:
        hold_blas_to_one_thread()
        shots, header = rsf.read(f"{files[0]}.rsf", "float32")
        rsf.write(path, np.asarray(measure(shots, header.axis(1).d), np.float32))

    return Rule(f"{name}.rsf", files, settings, write)


def _quality(gather: Samples, times: Seconds, dt: float, separate: Separate) -> float:
    return quality_db(gather, blend_and_separate(gather, times, dt, separate))


def _times(name: str) -> Seconds:
    return np.asarray(rsf.read(f"{name}.rsf", "float64")[0])
