"""Separation by inversion with shrinkage in overlapping Fourier windows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod
from typing import Literal

from numpy.typing import ArrayLike

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError
from rsfdeblend.filters.denoised import Prior
from rsfdeblend.filters.fourier import FourierShrinkage
from rsfdeblend.methods.callback import with_callback
from rsfdeblend.methods.ensemble import combine
from rsfdeblend.methods.fourier_design import fourier_design
from rsfdeblend.methods.gained import balanced_space
from rsfdeblend.methods.loop import Loop, passband
from rsfdeblend.methods.separation import Separation
from rsfdeblend.methods.windowed import FilterDesign, separate_in_windows
from rsfdeblend.solvers.outliers import without_corruption
from rsfdeblend.solvers.thresholds import TIGHT_FRAME, Continuation
from rsfdeblend.solvers.watching import Progress
from rsfdeblend.transforms.shorttime import SHORTEST

Effort = Literal["fast", "normal", "best"]
Misfit = Literal["l2", "l1"]

_CONTINUATION = {
    "fast": Continuation(
        start=0.3, iterations_per_decade=6, momentum=0.55, memory=0.6, tolerance_divisor=0.3
    ),
    "normal": TIGHT_FRAME,
    "best": Continuation(
        start=0.3, iterations_per_decade=12, momentum=0.5, memory=0.6, tolerance_divisor=1.5
    ),
}
# Several axes can tell arrivals far under the strongest. Those need a later stop, and more of what
# the filter takes handed back; so much memory rings unless the momentum is low.
_ON_GRIDS = {
    "normal": Continuation(
        start=0.2,
        iterations_per_decade=10,
        momentum=0.3,
        memory=0.78,
        tolerance_divisor=2.5,
        haste=0.85,
    ),
    "best": Continuation(
        start=0.3, iterations_per_decade=13, momentum=0.25, memory=0.82, tolerance_divisor=8
    ),
}
_FEWEST_ON_GRIDS = 48  # traces; fewer tell no more than a line does
_FEWEST_FOR_MEMORY = 20  # iterations; in fewer, its ringing may not die down
_RESAMPLED_TOLERANCE = 0.55  # of the divisor; what lies above the model's band limits it sooner
_CANDIDATE_WIDTHS = {1: (12, 24, 32), 2: (12, 16, 24), 3: (8, 12)}


@with_callback
def deblend_fourier(
    data: ArrayLike,
    acquisition: Acquisition,
    *,
    along: tuple[int, ...] | None = None,
    mask: ArrayLike | None = None,
    effort: Effort = "normal",
    misfit: Misfit = "l2",
    window: tuple[int, ...] | None = None,
    niter: int | None = None,
    fmin: float = 0.0,
    fmax: float | None = None,
    tolerance: float = 0.0,
    momentum: float | None = None,
    statics: bool | None = None,
    flatten: bool | None = None,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
    prior: Prior | None = None,
) -> Separation:
    """Find shots that honour the record and have few Fourier coefficients in every window.

    Args:
        data: combed traces or a recording, as `acquisition` says; receiver axes first, time last.
        acquisition: the firing times and the recorded traces.
        along: one to three axes of the result on which the signal is coherent; by default the
            shot axes.
        mask: per shot or trace, 1 live, 0 missing (it is reconstructed), -1 bad.
        effort: "fast" takes fewer iterations. "best" takes more, and combines the window sizes
            (and on one axis SSA) that best predict a withheld part of the record.
        misfit: "l1" leaves out what is not our shots: bursts, swell, traffic, hum, another crew.
        window: samples, then traces on each coherent axis from the last to the first.
        niter: iterations; by default the data decide.
        fmin: lowest frequency to separate, Hz.
        fmax: highest frequency to separate, Hz. Outside the band the record is shared out evenly.
        tolerance: the relative misfit at which to stop early.
        momentum: 0 to below 1; by default from the effort and the blending factor.
        statics: allow each trace a gain and a static shift; by default unless "fast".
        flatten: on one axis, let the windows follow the dominant moveout; by default unless "fast".
        seed: of the windows' positions.
        threads: within this gather. The result does not depend on them.
        progress: called with the work done and the most that there can be.
        prior: a denoiser to take the place of the shrinkage.
    """
    if effort not in _CONTINUATION or misfit not in ("l2", "l1"):
        raise InputError("effort must be fast, normal or best, and misfit must be l2 or l1")
    loop = Loop(niter, momentum, tolerance, progress)
    band = passband(fmin, fmax, acquisition.dt)
    data = without_corruption(data) if misfit == "l1" else data
    opened = loop.opened(data, acquisition, mask, along, threads, with_noise=True)
    with opened as (record, loop, axes):
        if misfit == "l1":
            from rsfdeblend.methods.noise.cleaning import clean  # loads SciPy

            clean(record, axes, seed, progress)
        return shrink_windows(
            record, loop, axes,
            effort=effort, window=window, band=band, statics=statics, flatten=flatten, seed=seed,
            prior=prior,
        )  # fmt: skip


def shrink_windows(
    record: Record,
    loop: Loop,
    axes: tuple[int, ...],
    *,
    effort: Effort,
    window: tuple[int, ...] | None = None,
    band: tuple[float, float] = (0.0, 0.5),
    statics: bool | None = None,
    flatten: bool | None = None,
    seed: int = 0,
    prior: Prior | None = None,
) -> Separation:
    """`deblend_fourier` for a caller that has the record. `band` is in cycles per sample."""
    # A window is given in the data's samples, and withheld samples have no band. A prior may
    # know the data's interval.
    space = balanced_space(record, axes, not (window or prior) and effort != "best")
    design = fourier_design(
        record, space, window=window, band=band, seed=seed, prior=prior,
        statics=effort != "fast" if statics is None else statics,
        flatten=(False if effort == "fast" else None) if flatten is None else flatten,
    )  # fmt: skip
    is_grid = len(design.grid.shape) > 1 and prod(record.shape[:-1]) >= _FEWEST_ON_GRIDS
    continuation = _continuation(effort, loop, is_grid, space.ratio)
    if effort != "best" or window or prior:
        return separate_in_windows(record, loop, design, continuation)
    candidates = [
        partial(separate_in_windows, design=variant, levels=levels)
        for variant, levels in _variants(replace(design, fourier_width=None), continuation)
    ]
    return combine(record, loop, candidates, seed)


def _continuation(effort: Effort, loop: Loop, is_grid: bool, ratio: float) -> Continuation:
    usual = _CONTINUATION[effort]
    is_brief = loop.niter is not None and loop.niter < _FEWEST_FOR_MEMORY
    if not is_grid or is_brief or loop.momentum is not None or effort not in _ON_GRIDS:
        return usual
    deep = _ON_GRIDS[effort]
    share = 1.0 if ratio == 1 else _RESAMPLED_TOLERANCE
    return replace(deep, tolerance_divisor=share * deep.tolerance_divisor)


def _variants(
    design: FilterDesign, levels: Continuation
) -> Iterator[tuple[FilterDesign, Continuation]]:
    """Yield the filters that effort="best" tries: several window sizes, and on one axis SSA."""
    axes = len(design.grid.shape)
    for length in sorted({max(design.length // 2, SHORTEST), design.length}):
        for width in _CANDIDATE_WIDTHS[axes]:
            shrinkage = FourierShrinkage(design.grid, (width,) * axes)
            yield replace(design, across=shrinkage, length=length), levels
    if axes == 1:
        from rsfdeblend.methods.rank import default_ssa  # no other effort pays for loading it

        ssa, continuation = default_ssa(design.grid)
        yield replace(design, across=ssa), continuation
