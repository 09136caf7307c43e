"""sfshottimes anneal=y: reads the sample gathers, and shows the progress of the annealing."""

from functools import partial

import numpy as np

from rsfdeblend.acquisition.schedules import Schedule
from rsfdeblend.apps.shottimes.options import ScheduleOptions
from rsfdeblend.arrays import Samples, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Layout
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.scheduling import Separate, anneal_schedule, mean_quality
from rsfdeblend.rsf import Call, Reader, shape_of
from rsfdeblend.runner.io import read_gathers
from rsfdeblend.runner.progress import Progress
from rsfdeblend.runner.resources import hold_blas_to_one_thread, keep_freed_memory, usable_threads
from rsfdeblend.runner.tasks import Numbering

_REMARKS = 10  # lines of a run with verb=y
_SCRATCH_GATHERS = 8  # of one separation and its error


def annealed_times(options: ScheduleOptions, call: Call, schedule: Schedule) -> Seconds:
    dt = sample_interval(call.stdin.header)
    along = options.coherent_axes(schedule.times.ndim)
    if options.method == "eigen" and len(along or schedule.times.shape) != 2:
        raise InputError(
            "method=eigen needs two coherent shot axes; give carpet=y, and with sources= along=2,3"
        )
    samples, unseen = _sample_gathers(options, call.stdin, schedule.times.shape)
    separate = _separation(options, along)
    hold_blas_to_one_thread()
    keep_freed_memory()
    with Progress(call, Numbering(1), options.verb) as shown:

        def progress(done: int, db: float) -> None:
            shown.advance(0, done / options.niter)
            if done * _REMARKS % options.niter < _REMARKS:
                shown.remark(0, f"iteration {done} of {options.niter}: {db:.2f} dB")

        result = anneal_schedule(
            schedule, samples, dt, separate=separate, along=along, as_printed=bool(options.rank),
            niter=options.niter, seed=options.seed, progress=progress,
        )  # fmt: skip
        drawn, annealed = result.quality[[0, -1]]
        shown.remark(0, f"the sample separates to {annealed:.2f} dB, from {drawn:.2f} dB as drawn")
        if options.verb and unseen:
            drawn, annealed = (
                mean_quality(np.array(unseen), one.times, dt, separate)
                for one in (schedule, result.schedule)
            )
            shown.remark(
                0,
                f"gathers not seen separate to {annealed:.2f} dB, from {drawn:.2f} dB",
            )
    return result.schedule.times


def _separation(options: ScheduleOptions, along: tuple[int, ...] | None) -> Separate:
    if options.method == "fourier":
        return partial(deblend_fourier, along=along, threads=usable_threads(options.threads))
    from rsfdeblend.methods.cheng import deblend_by_gradients  # fourier does not pay for loading
    from rsfdeblend.methods.rank import deblend_rank

    method, threads = options.method, usable_threads(options.threads)
    if options.rank:
        rank = options.rank[0], options.rank[1]
        return partial(deblend_by_gradients, rank=rank, method=method, along=along, threads=threads)
    return partial(deblend_rank, method=method, along=along, threads=threads)


def _sample_gathers(
    options: ScheduleOptions, data: Reader, shape: tuple[int, ...]
) -> tuple[Samples, list[Samples]]:
    """The middle gather of each of equal parts of the input, or another if that is silent.

    And, to judge the result by, the first of each part in which that is not the sample.
    """
    cube = Cube.of(data.axes, options.first_shot_axis, len(shape))
    if shape_of(cube.block) != shape:
        raise InputError(
            f"sources={options.sources} needs a sample of each source on axis "
            f"{cube.block_numbers[-1]} of the input, which has a length of {cube.block[-1].n}"
        )
    layout = Layout(cube)
    parts = min(options.gathers, layout.count)
    needed = (4 * parts + _SCRATCH_GATHERS) * layout.size
    require_memory(needed, "annealing", "lower gathers=, or give a smaller sample")
    samples = np.zeros((parts, *layout.shape), np.float32)
    middles = (2 * np.arange(parts) + 1) * layout.count // (2 * parts)
    unseen: dict[int, Samples] = {}
    for number, gather in enumerate(read_gathers(data, layout)):
        part = (2 * number + 1) * parts // (2 * layout.count)
        if gather.any() and (number <= middles[part] or not samples[part].any()):
            if samples[part].any() and part not in unseen:
                unseen[part] = samples[part].copy()
            samples[part] = gather
    return samples, list(unseen.values())
