"""The parameters of the programs that iterate a windowed coherency filter."""

from dataclasses import dataclass
from typing import Any

from rsfdeblend.rsf import option
from rsfdeblend.runner.contract import SeparationOptions
from rsfdeblend.runner.job import Gather


@dataclass(frozen=True, kw_only=True)
class IterationOptions(SeparationOptions):
    window: tuple[int, ...] | None = option(
        None,
        "window size in time (rounded up to a multiple of 32), then on each coherent axis; "
        "the last value repeats",
        unit="samples and traces",
        least=1,
        unset="the method's choice",
    )
    fmin: float = option(0.0, "lowest frequency of the signal", unit="Hz", least=0)
    fmax: float | None = option(
        None,
        "highest frequency of the signal",
        unit="Hz",
        above=0,
        unset="Nyquist, or for hss where the data end",
    )
    tolerance: float = option(0.0, "relative misfit at which to stop early", least=0, below=1)
    momentum: float | None = option(
        None,
        "share of each step that is carried into the next",
        least=0,
        below=1,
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
