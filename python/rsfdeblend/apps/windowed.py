"""The parameters of the programs that iterate a windowed coherency filter."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rsfdeblend import ranges
from rsfdeblend.acquisition.code_patterns import period_along
from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.gather import Gather
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import option
from rsfdeblend.runner.memory_estimate import (
    FLATTENING,
    GAINS,
    Footprint,
    MemoryEstimate,
    count_coherent_axes,
    interpolation,
)

_WIDEST_IN_PATCHES = {1: 32, 2: 16, 3: 8}  # traces of a window, by the number of coherent axes


@dataclass(frozen=True, kw_only=True)
class IterationOptions(SeparationOptions):
    window: tuple[int, ...] | None = option(
        None,
        "window size in time (rounded up to a multiple of 32), then on each coherent axis; "
        "the last value repeats",
        unit="samples and traces",
        within=ranges.WINDOW,
        unset="the method's choice",
    )
    fmin: float = option(0.0, "lowest frequency of the signal", unit="Hz", within=ranges.BAND_EDGE)
    fmax: float | None = option(
        None, "highest frequency of the signal", unit="Hz", within=ranges.FREQUENCY, unset="Nyquist"
    )
    tolerance: float = option(0.0, "relative misfit at which to stop early", within=ranges.SHARE)
    momentum: float | None = option(
        None,
        "share of each step that is carried into the next",
        within=ranges.SHARE,
        unset="from the method and the blending factor",
    )
    statics: bool | None = option(
        None, "allow each trace a gain and a static shift", unset="the method's choice"
    )
    flatten: bool | None = option(
        None,
        "along one axis, let the windows follow the dominant moveout",
        unset="the method's choice",
    )
    sx: Path | None = option(None, "x of each shot", unset="from tfile=, or from a log in times=")
    sy: Path | None = option(None, "y of each shot", unset="the same, or 0 with sx=")

    @property
    def has_positions(self) -> bool:
        return getattr(self, "offset", None) is not None

    @property
    def shot_place_files(self) -> tuple[Path | None, Path | None]:
        if self.sy and not self.sx:
            raise InputError("sy= needs sx=; give both")
        return self.sx, self.sy

    @property
    def may_part_sources(self) -> bool:
        is_free = not (self.along or self.is_time_lapse) and len(self.window or ()) < 3
        return is_free and getattr(self, "method", None) in ("fourier", "ssa")


def loop_memory(
    options: IterationOptions, plan: Plan, footprint: Footprint, divisible: bool
) -> MemoryEstimate:
    """For a method with that `footprint`. Windows wider than the overlap forbid patches."""
    axes = count_coherent_axes(plan)
    if flattens := axes == 1 and options.flatten is not False:
        footprint += FLATTENING
    widest = max((options.window or ())[1:], default=0)
    divisible &= axes in _WIDEST_IN_PATCHES and widest <= _WIDEST_IN_PATCHES[axes]
    plain = footprint.copies(plan, options.window)
    # A gather with gains is not flattened, unless that is asked for.
    gains = replace(GAINS, tables=0) if flattens and not options.flatten else GAINS
    copies = (footprint + gains + interpolation(plan)).copies(plan, options.window)
    divisible = divisible and _codes_allow_patches(plan, flattens)
    return MemoryEstimate(copies, divisible, newer_copies=copies - plain)


def _codes_allow_patches(plan: Plan, flattens: bool) -> bool:
    """Two kinds cost a patch 10 dB or more.

    Some of the traces that were correlated with signatures no longer tell their record. And on a
    short line, flattening may follow the ghost that repeating codes make of an event.
    """
    survey = plan.survey
    if survey is None or survey.codes is None:
        return True
    if survey.codes.length > 1 and survey.record is None and survey.uncorrelated is None:
        return False
    shape = survey.times.shape
    codes = ShotCodes.of(survey.codes, shape)
    axes = [axis - len(plan.output.shape) + 1 + len(shape) for axis in plan.along]
    return not (flattens and any(period_along(codes, shape, axis) for axis in axes if axis >= 0))


def loop_arguments(options: IterationOptions, gather: Gather) -> dict[str, Any]:
    """The keyword arguments that every iterative method takes."""
    return {
        "along": gather.along,
        "mask": gather.mask,
        "niter": options.niter,
        "tolerance": options.tolerance,
        "momentum": options.momentum,
        "threads": gather.threads,
        "progress": gather.progress,
    }


def window_arguments(options: IterationOptions, gather: Gather) -> dict[str, Any]:
    """Those, and the ones of every method that works in windows and frequency slices."""
    return loop_arguments(options, gather) | {
        "window": gather.window(options.window),
        "fmin": options.fmin,
        "fmax": options.fmax,
        "seed": options.seed,
    }
