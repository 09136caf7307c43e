"""Separates or images a stream of lines by least-squares migration."""

from collections.abc import Callable
from functools import partial
from math import prod

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.lsm import LsmSeparation, deblend_lsm, working_size
from rsfdeblend.methods.lsm_choice import choose_migration, regridded
from rsfdeblend.methods.spectrum import Spectrum
from rsfdeblend.rsf import Call, shape_of
from rsfdeblend.runner.cube import sizes
from rsfdeblend.runner.footprint import inversion_appetite
from rsfdeblend.runner.job import Gather, Job, SideOutput
from rsfdeblend.runner.lsm.options import LsmOptions
from rsfdeblend.runner.lsm.setting import Setting, as_line
from rsfdeblend.runner.plan import plan_with_or_without_times
from rsfdeblend.runner.separating import separate
from rsfdeblend.transforms.migration_model import Migration

_POOR_FIT = 0.5  # relative misfit


def invert(options: LsmOptions, call: Call) -> None:
    outputs = [options.image, options.partial]
    if not (
        options.times or options.tfile or options.mask or any(outputs) or options.addback is False
    ):
        raise InputError("times= is missing; give it, or image= to migrate unblended data")
    plan = plan_with_or_without_times(as_line(options), call)
    setting = Setting(options, call, plan.made, call.stdin.name)
    begin = partial(_begin, options, setting, call.warn)
    separate(options, call, plan, begin, outputs, inversion_appetite(plan))


def _begin(
    options: LsmOptions, setting: Setting, warn: Callable[[str], None], first: Gather
) -> Job[LsmSeparation]:
    """The operator of the first line serves all."""
    wavelet = setting.wavelet or Spectrum.of(first.usable_traces()).wavelet(1.0)
    migration = choose_migration(
        setting.velocity, setting.line, setting.time, wavelet,
        fmax=options.fmax, zmax=setting.in_metres(options.zmax),
        aperture=setting.in_metres(options.aperture), extrapolator=options.extrapolator,
    )  # fmt: skip

    def on_grid(stacked: bool, result: LsmSeparation) -> Samples:
        images = result.image if stacked else result.partials
        return regridded(images, migration, setting.x.grid, setting.depth.grid)

    outputs = [
        SideOutput(path, partial(on_grid, stacked), setting.image_axes(stacked))
        for path, stacked in ((options.image, True), (options.partial, False))
        if path
    ]
    working = working_size(migration, first.threads)
    grid = f"{len(migration.depths)} x {migration.x.n}"
    require_memory(
        working,
        f"inverting for {setting.shots.n} images of {grid} samples",
        "lower fmax= or zmax=, or cut the line into parts",
    )
    for output in outputs:
        working += 2 * prod(shape_of(output.axes))
        require_memory(working, f"an output of {sizes(output.axes)} samples", "raise dx= or dz=")
    if options.verb:
        first.say(f"images of {grid} samples, up to {migration.fmax:.3g} Hz")
    return Job(partial(_separate, options, migration, warn), working, outputs)


def _separate(
    options: LsmOptions, migration: Migration, warn: Callable[[str], None], gather: Gather
) -> LsmSeparation:
    result = deblend_lsm(
        gather.data, migration, gather.acquisition_if_timed,
        mask=gather.mask, rank=options.rank, window=options.window, niter=options.niter,
        addback=options.addback is not False, seed=options.seed, threads=gather.threads,
        progress=gather.progress,
    )  # fmt: skip
    if options.verb:
        gather.say(f"extrapolator={result.extrapolator}")
    if options.niter is None and len(result.misfit) and result.misfit[-1] > _POOR_FIT:
        warn(
            f"the images of gather {gather.number + 1} leave a relative misfit of "
            f"{result.misfit[-1]:.2f}; check the geometry, the velocities and the band"
        )
    return result
