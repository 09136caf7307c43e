"""The parameters of sfdeblend, and what each of its methods does with a gather."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rsfdeblend import ranges
from rsfdeblend.apps.windowed import (
    IterationOptions,
    loop_arguments,
    loop_memory,
    window_arguments,
)
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.options import DISTANCE, SPEED, SpreadKind, spread_option
from rsfdeblend.rsf import option
from rsfdeblend.runner.job import Result
from rsfdeblend.runner.memory_estimate import (
    OUTLIERS,
    Footprint,
    MemoryEstimate,
    count_coherent_axes,
)

if TYPE_CHECKING:
    from rsfdeblend.filters.denoised import Prior

_METHODS_THAT_TAKE = {
    ("fourier",): ("effort", "misfit", "statics", "flatten", "lapse"),
    ("fourier", "fxdecon"): ("window", "fmin", "fmax"),
    ("fxdecon", "nmomedian"): ("length",),
    ("nmomedian",): ("vel", "t0", "pick", "spread", "offset"),
}
_NOTHING = Footprint(tables=0, records=0)
_BLOCKS = Footprint(tables=0, records=0, per_trace=1500)  # each has slices of its own
_CANDIDATES = Footprint(tables=1, records=2)
_SURVEYS = Footprint(tables=8, records=2)  # scaled data, a trial, spectra and local gains
_BASELINES = Footprint(tables=2, records=0)


@dataclass(frozen=True, kw_only=True)
class DeblendOptions(IterationOptions):
    method: Literal["fourier", "fxdecon", "nmomedian"] = option(
        "fourier", "the coherency filter: Fourier shrinkage, f-x prediction or a median after NMO"
    )
    effort: Literal["fast", "normal", "best"] = option(
        "normal", "fast takes fewer iterations; best tries several windows and combines them"
    )
    misfit: Literal["l2", "l1"] = option(
        "l2",
        "l1 leaves out what is not our shots: bursts, swell, traffic, hum, another crew",
    )
    lapse: bool = option(
        False,
        "data2=, or the last axis of times=, is another survey of the same shots; they are "
        "separated jointly",
    )
    length: int | None = option(
        None,
        "length of the prediction filter of fxdecon, or of the first median of nmomedian",
        unit="traces",
        within=ranges.WINDOW,
        unset="5 for fxdecon, 11 for nmomedian",
    )
    vel: tuple[float, ...] | None = option(
        None,
        "NMO velocities for nmomedian. The offset counts from the events' apex on the coherent "
        "axis, or is receiver minus shot",
        unit=SPEED,
        within=ranges.VELOCITY,
    )
    t0: tuple[float, ...] | None = option(
        None,
        "for nmomedian with several vel=, the zero-offset time of each",
        unit="s",
        within=ranges.TIME,
    )
    pick: bool = option(
        False, "for nmomedian, pick the velocities by semblance, between vel=lowest,highest"
    )
    spread: SpreadKind | None = spread_option()
    offset: Path | None = option(
        None,
        "for nmomedian, the offset of each shot or trace",
        unit=DISTANCE,
        unset="from the header's axes",
    )

    def __post_init__(self) -> None:
        self.refuse_for_other_methods(self.method, _METHODS_THAT_TAKE)
        if self.lapse:
            self.refuse(("dither", "statics"), "does not go with lapse=y")
            if self.effort != "normal":
                raise InputError("effort= does not go with lapse=y; give niter=")
        if self.method == "nmomedian" and self.vel is None:
            raise InputError("method=nmomedian needs a velocity; give vel=")


def deblend(options: DeblendOptions, gather: Gather) -> Result:
    given = gather.data, gather.acquisition
    if options.lapse:
        from rsfdeblend.apps.lapse import deblend_surveys  # the manual needs no numba

        return deblend_surveys(options, gather)
    if options.method == "fourier":
        return by_fourier(options, gather)
    if options.method == "fxdecon":
        from rsfdeblend.methods.fxdecon import deblend_fxdecon

        return deblend_fxdecon(*given, length=options.length, **window_arguments(options, gather))
    from rsfdeblend.inputs.coordinates.line_axes import read_line_axes
    from rsfdeblend.inputs.coordinates.offsets import nmo_offsets
    from rsfdeblend.methods.nmomedian import deblend_nmomedian

    if options.offset is None:
        gather.require_grid("method=nmomedian without offset=")
    if options.spread and len(gather.axes) == gather.acquisition.times.ndim + 1:
        raise InputError(
            "spread= describes a line; add its receiver axis to along=, or give offset="
        )
    line = read_line_axes(options.spread, gather)
    return deblend_nmomedian(
        *given,
        nmo_offsets(gather, line, options.vel or ()),
        options.vel or (),
        options.t0,
        pick=options.pick,
        first_time=gather.axes[-1].o,
        length=options.length,
        moving=line.moving,
        spacing=line.spacing,
        **loop_arguments(options, gather),
    )


def by_fourier(options: DeblendOptions, gather: Gather, prior: "Prior | None" = None) -> Result:
    from rsfdeblend.methods.fourier import deblend_fourier  # the manual needs no numba

    return deblend_fourier(
        gather.data,
        gather.acquisition,
        effort=options.effort,
        misfit=options.misfit,
        statics=options.statics,
        flatten=options.flatten,
        prior=prior,
        **window_arguments(options, gather),
    )


def deblend_memory(
    options: DeblendOptions, plan: Plan, besides: Footprint = _NOTHING
) -> MemoryEstimate:
    footprint, fourier = Footprint() + besides, options.method == "fourier"
    for more, applies in (
        (_BLOCKS, fourier and count_coherent_axes(plan) == 1),
        (_CANDIDATES, options.effort == "best"),
        (OUTLIERS, options.misfit == "l1"),
        (_SURVEYS, options.lapse),
        (_BASELINES, not fourier),
    ):
        if applies:
            footprint += more
    return loop_memory(options, plan, footprint, divisible=fourier)
