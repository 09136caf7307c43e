"""Separation with a coherency filter in overlapping windows: what Fourier, rank and f-x share.

A method describes its filter in a `FilterDesign`, and calls `separate_in_windows`. From the design,
`build_filter` puts up to four layers together. From the outside in, they are:

    Flattened       shifts the traces against their dominant moveout, if they have one
    Blocks          cuts a long line into blocks that stay in cache
    SlicedFilter    cuts time into windows, turns them into frequency slices, and removes statics
    design.across   filters each slice across the traces; this alone differs among the methods

With a `prior`, `Denoised` takes the place of the last three.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from math import log2

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.blocks import LONG_LINE, Blocks, cut_line
from rsfdeblend.filters.denoised import Denoised, Prior
from rsfdeblend.filters.flattening import Flattened, Moveout, dominant_moveout, flattening_delays
from rsfdeblend.filters.fourier import FourierShrinkage
from rsfdeblend.filters.grid import TableFilter, TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter, SliceFilter
from rsfdeblend.kernels.team import ALONE
from rsfdeblend.methods.apparition import against_ghosts
from rsfdeblend.methods.loop import Loop, starting_model
from rsfdeblend.methods.model_space import ModelSpace
from rsfdeblend.methods.separation import Separation, as_shots, from_table, silence
from rsfdeblend.solvers.projection import project
from rsfdeblend.solvers.thresholds import (
    Continuation,
    Ramp,
)
from rsfdeblend.transforms.shorttime import LONGEST, SHORTEST

_PERIODS_PER_WINDOW = 7


@dataclass(frozen=True)
class FilterDesign:
    """What a windowed filter is made of.

    Attributes:
        space: what the rows of the model are.
        grid: which of them are neighbours.
        across: the filter of each frequency slice, made for `grid`.
        length: the samples in a time window.
        band: the frequencies that pass, in cycles per sample of the data.
        seed: of the windows' positions.
        statics: whether each trace may have a gain and a static shift of its own.
        flatten: whether the windows follow the dominant moveout. It needs a grid of one axis.
        fourier_width: if `across` is Fourier shrinkage, the traces in its window. Given this, a
            long line is filtered in blocks, each by a shrinkage of its own.
        prior: a denoiser of whole gathers. `across` then only tells the first level.
    """

    space: ModelSpace
    grid: TraceGrid
    across: SliceFilter
    length: int
    band: tuple[float, float]
    seed: int
    statics: bool = False
    flatten: bool = False
    fourier_width: int | None = None
    prior: Prior | None = None

    @property
    def model_band(self) -> tuple[float, float]:
        return self.band[0] / self.space.ratio, self.band[1] / self.space.ratio

    @property
    def has_statics(self) -> bool:
        return self.statics and not self.space.is_interpolated


def separate_in_windows(
    record: Record,
    loop: Loop,
    design: FilterDesign,
    levels: Continuation | Ramp,
    around: Callable[[TableFilter], TableFilter] = lambda plain: plain,
) -> Separation:
    """Iterate with that filter, or with what `around` makes of it.

    A `Continuation` is fitted to the data; a `Ramp` is followed.
    """
    if record.is_silent:
        return silence(record)
    is_plain = loop.outliers is None
    if isinstance(levels, Continuation) and is_plain:
        record, noise = record.with_noise_term()
        loop = replace(loop, outliers=noise)
    space, undersampling = design.space, record.undersampling
    seen = space.seen_by_model(record, design.statics)
    model = starting_model(seen, design.grid)
    table_filter = around(build_filter(design, seen, model))
    keep_coherent = table_filter if space.is_interpolated else against_ghosts(table_filter, record)

    def finish_aside(table: Samples) -> Samples:
        own = copy(record)  # finishing may take the bursts out of it, and out of the space
        own.samples = record.samples.copy()
        return _honouring(own, copy(space), table, seen)

    loop = replace(loop, progress=as_shots(loop.progress, record, finish_aside))
    if isinstance(levels, Ramp):
        misfit = loop.iterate(seen, model, keep_coherent, levels)
    else:
        has_signatures = record.acquisition.blending.signatures is not None
        is_whitened = has_signatures and is_plain and not seen.may_diverge
        levels = (levels.hastened() if is_whitened else levels).for_undersampling(undersampling)
        # At a lower rate the same residual fills more of the band, and so looks more like noise.
        levels = replace(levels, tolerance_divisor=levels.tolerance_divisor / space.ratio**2.5)
        in_patch = record.acquisition.intruders is not None
        rule = levels.rule(table_filter.peak(model), loop.niter, in_patch)
        pace = levels.momentum, levels.memory
        misfit = loop.iterate(seen, model, keep_coherent, rule, *pace, long_steps=is_whitened)
    del table_filter, keep_coherent  # they hold tables of their own
    shots = _honouring(record, space, model, seen)
    return replace(from_table(shots, record, misfit), remark=space.remark)


def _honouring(record: Record, space: ModelSpace, model: Samples, seen: Record) -> Samples:
    shots = space.shots(model, seen, record)
    project(shots, record)
    return shots


def build_filter(design: FilterDesign, record: Record, model: Samples) -> TableFilter:
    """Make the filter for one separation of `record`. The moveout is measured on `model`."""
    nt = record.shape[-1]
    plain = _unflattened(design, record, nt)
    if not design.flatten or len(design.grid.shape) > 1:
        return plain
    whole_line = plain if isinstance(plain, SlicedFilter) else _sliced(design, record, nt)
    moveout = dominant_moveout(model, design.grid, whole_line)
    if moveout is None:
        return plain
    shifts, fractions = flattening_delays(moveout)
    return Flattened(_unflattened(design, record, nt + int(shifts.max()), fractions), shifts, nt)


def _unflattened(
    design: FilterDesign, record: Record, nt: int, delays: Moveout | None = None
) -> TableFilter:
    """Make the filter for traces of `nt` samples, which it sees later by their small `delays`."""
    grid, width = design.grid, design.fourier_width
    if design.prior:
        windows = _sliced(design, record, nt, delays)
        return Denoised(design.prior.denoiser, grid, record.scale, windows, record.team)
    if width is None or len(grid.shape) > 1 or grid.shape[0] < LONG_LINE:
        return _sliced(design, record, nt, delays)
    statics = np.zeros(grid.rows, bool)
    statics[: grid.traces] = design.has_statics and free_statics(record, design.length)
    blocks = cut_line(grid, width)
    filters = [
        SlicedFilter(
            FourierShrinkage(block.grid, (width,)), block.grid, nt, design.length,
            band=design.model_band, statics=statics[block.rows], seed=design.seed, team=ALONE,
            delays=None if delays is None else np.resize(delays[block.rows], block.grid.rows),
        )
        for block in blocks
    ]  # fmt: skip
    return Blocks(blocks, filters, record.team)


def _sliced(
    design: FilterDesign, record: Record, nt: int, delays: Moveout | None = None
) -> SlicedFilter:
    """Make that filter for the whole grid at once."""
    axes = len(design.grid.shape)
    statics = free_statics(record, design.length, axes) if design.has_statics else None
    return SlicedFilter(
        design.across, design.grid, nt, design.length,
        band=design.model_band, statics=statics, seed=design.seed, delays=delays, team=record.team,
    )  # fmt: skip


def _amid_live(record: Record) -> NDArray[np.bool_]:
    """The traces that have no gap beside them, along the shots.

    There a filter of several axes shrinks the trace, and a gain learnt from that spoils what fills
    the gap, by up to 12 dB. On one axis, field gathers do better with all their statics.
    """
    live = np.pad(record.live.reshape(-1, record.shape[-2]), ((0, 0), (1, 1)), "edge")
    return np.asarray(live[:, :-2] & live[:, 2:]).ravel()


def free_statics(record: Record, length: int, axes: int = 1) -> NDArray[np.bool_]:
    """The traces whose gain and static the record can tell, with time windows of `length`.

    Two shots within a period of each other could trade amplitude and leave no misfit. The filter
    has that many coherent `axes`.
    """
    acquisition = record.acquisition
    apart = acquisition.clearance >= length / _PERIODS_PER_WINDOW * acquisition.dt
    free = record.live & np.tile(apart, len(record.samples))
    return free & _amid_live(record) if axes > 1 else free


def time_window(
    record: Record | Traces, window: tuple[int, ...] | None, axes: int = 1, ratio: float = 1.0
) -> int:
    """The window's samples: as asked, rounded up to a multiple of 32, or some dominant periods.

    With several coherent `axes` the traces give the resolution, and half as long is better. The
    model has `ratio` samples for each of the record's.
    """
    if window:
        if min(window) < 1 or window[0] > LONGEST:
            raise InputError(f"window= needs positive sizes, and at most {LONGEST} samples in time")
        return -(-window[0] // SHORTEST) * SHORTEST
    period = dominant_period(record.samples.reshape(-1, 1), 1.0) or 1.0  # samples
    wanted = min(_PERIODS_PER_WINDOW * period, record.shape[-1] / 4) * ratio / min(axes, 2)
    return int(np.clip(2 ** round(log2(wanted)), SHORTEST, 8 * SHORTEST))


def trace_window(
    model: ModelSpace | Record | Traces,
    axes: tuple[int, ...],
    window: tuple[int, ...] | None,
    default: int,
) -> tuple[int, ...]:
    """Traces per window on each axis of a grid. `window` lists time, then `axes` backwards."""
    asked = list((window or ())[1:]) or [default]
    if len(asked) > max(len(axes), 1):
        raise InputError(f"window= has {len(asked)} trace sizes for {len(axes)} coherent axes")
    size_on = dict(zip(reversed(axes), asked + asked[-1:] * len(axes), strict=False))
    return tuple(size_on[axis] for axis in axes if model.shape[axis] > 1) or (asked[0],)
