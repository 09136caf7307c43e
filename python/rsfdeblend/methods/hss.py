"""Separation of towed-streamer data by rank minimisation: Kumar, Wason and Herrmann (2015)."""

from collections.abc import Callable
from math import ceil, floor, log2, prod

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.rounds import Rounds
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.hss import BlockSeparator
from rsfdeblend.filters.partition import Block, SortedLine
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.loop import Loop, passband, rank_range, starting_model
from rsfdeblend.methods.separation import Separation, from_table, silence
from rsfdeblend.solvers.projection import Progress, project
from rsfdeblend.solvers.thresholds import Ramp

_ITERATIONS, _MISFIT = 120, 1e-3
_WIDEST, _NARROWEST = 320, 4  # shots in a block: the most by default, and the fewest allowed
_RANK_SHARES = 1 / 8, 1 / 3  # of the root of a block's traces, at the ends of the band
_LEAST_RANK = 4
_PASS_ITERATIONS, _FIRST_MISFIT, _MOMENTUM = 4, 0.9, 0.5
_RECEIVERS_FOR_BAND = 16
_FIRST_PROJECTIONS = 3  # one is inexact where a trace ends between two samples of the record


def deblend_hss(
    data: ArrayLike,
    acquisition: Acquisition,
    *,
    along: tuple[int, ...] | None,
    mask: ArrayLike | None = None,
    levels: int | None = None,
    overlap: int | None = None,
    rank: int | tuple[int, int] | None = None,
    reciprocity: bool = False,
    moving: bool = False,
    spacing: tuple[float, ...] | None = None,
    origin: tuple[float, ...] | None = None,
    niter: int | None = None,
    fmin: float = 0.0,
    fmax: float | None = None,
    tolerance: float = 0.0,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
    say: Callable[[str], None] | None = None,
) -> Separation:
    """Find shots that honour the record, and whose frequency slices have the least nuclear norm.

    Args:
        data: combed traces or a recording of one line, as `acquisition` says; receivers first.
        acquisition: the firing times, of (shot) or (source, shot), and the recorded traces.
        along: the result's receiver axis and shot axis. With the source axis too, the sources
            share their midpoint factors, which suits an over/under pair.
        mask: per shot or trace, 1 live, 0 missing (it is reconstructed), -1 bad.
        levels: of the partition; 0 leaves the slices whole. By default, blocks of up to 320 shots.
        overlap: traces by which a block reaches into its neighbours; by default a quarter of the
            smallest one.
        rank: of the factors: one value, or those at the lowest and the highest frequency. By
            default it follows the size of the block.
        reciprocity: take two traces whose source and receiver are swapped to be equal.
        moving: the receiver axis holds offsets, as behind a vessel, and not positions.
        spacing: the step on each trace axis of the result; by default 1.
        origin: the first coordinate on each of them; by default 0.
        niter: iterations for each block and frequency, 120 by default.
        fmin: lowest frequency to separate, Hz.
        fmax: highest frequency to separate, Hz; by default where the data end. Outside the band
            the record is shared out evenly.
        tolerance: the misfit at which a block stops, relative to the loudest frequency; 0 is 0.001.
        seed: of the first factors.
        threads: for blocks and frequencies. The result does not depend on them.
        progress: called with the work done and the most that there can be.
        say: is told what was chosen.
    """
    ranks = rank_range(rank)
    if min(levels or 0, overlap or 0) < 0:
        raise InputError("levels= and overlap= cannot be negative")
    loop = Loop(niter, None, tolerance, progress)
    niter, misfit = niter or _ITERATIONS, tolerance or _MISFIT
    lowest, highest = passband(fmin, fmax, acquisition.dt)
    with loop.opened(data, acquisition, mask, along, threads) as (record, loop, coherent):
        axes, joint = _line_axes(record, coherent)
        rounds = Rounds(record, *axes)
        line = SortedLine.regular(
            rounds.line, _on(axes, spacing, 1.0), _on(axes, origin, 0.0), moving
        )
        if reciprocity:
            line = line.folded()
        levels, overlap = _partition(line, rounds.line[1], levels, overlap)
        blocks = line.blocks(levels, overlap)
        if record.is_silent:
            return silence(record)
        model = np.zeros((prod(record.shape[:-1]), acquisition.nt), np.float32)
        project(model, record)
        if fmax is None:  # of the record, since the cut ends of traces reach Nyquist
            some = record.samples[:: ceil(len(record.samples) / _RECEIVERS_FOR_BAND)]
            highest = max(Spectrum.of(some).top, lowest)
        highest = min(highest, 0.5)
        band = range(floor(lowest * rounds.length), floor(highest * rounds.length) + 1)
        if say:
            top = highest / acquisition.dt
            passes = "" if rounds.isolated else "; the rounds share records, so it goes in passes"
            say(f"levels={levels} overlap={overlap} fmax={top:.3g}{passes}")

        def rank_at(block: Block, frequency: int) -> int:
            side = len(block.traces) ** 0.5
            ends = ranks or [max(share * side, _LEAST_RANK) for share in _RANK_SHARES]
            return round(float(np.interp(frequency, (band[0], band[-1]), ends)))

        alone = rounds.isolated
        separator = BlockSeparator(
            rounds, blocks, band, rank_at, niter=niter if alone else min(niter, _PASS_ITERATIONS),
            joint=joint, remembers=not alone, seed=seed, threads=record.team.size,
            progress=progress if alone else None,
        )  # fmt: skip
        if not alone:
            del model
            falling = Ramp(_FIRST_MISFIT, misfit, ceil(niter / _PASS_ITERATIONS), geometric=True)
            grid = TraceGrid.regular(record.shape[:-1], axes)
            return loop.run(record, starting_model(record, grid), separator, falling, _MOMENTUM)
        for _ in range(_FIRST_PROJECTIONS - 1):
            project(model, record)
        history = separator.separate(model, misfit)
        project(model, record)
        return from_table(model, record, history)


def _line_axes(record: Record, coherent: tuple[int, ...]) -> tuple[tuple[int, int], bool]:
    """The receiver axis and the shot axis, and whether the sources are coherent too."""
    first_shot_axis = len(record.shape) - 1 - record.shot_axes
    long = [axis for axis in coherent if record.shape[axis] > 1]
    receivers = [axis for axis in range(first_shot_axis) if record.shape[axis] > 1]
    shots = sorted((axis for axis in long if axis >= first_shot_axis), key=record.shape.__getitem__)
    if len(receivers) != 1 or receivers[0] not in long or not shots:
        raise InputError(
            "method=hss needs the shots and the receivers of one line; give along=2,4 for time, "
            "shot, source, receiver, or along=2,3 without a source axis"
        )
    return (receivers[0], shots[-1]), len(shots) > 1


def _on(
    axes: tuple[int, int], values: tuple[float, ...] | None, unset: float
) -> tuple[float, float]:
    return (unset, unset) if values is None else (values[axes[0]], values[axes[1]])


def _partition(
    line: SortedLine, shots: int, levels: int | None, overlap: int | None
) -> tuple[int, int]:
    if levels is None:
        levels = max(ceil(log2(shots / _WIDEST)), 0)
    elif levels > (most := max(floor(log2(shots / _NARROWEST)), 0)):
        raise InputError(f"levels={levels} is too many for {shots} shots; give at most {most}")
    first, last = line.extent
    quarter = round((last - first) / line.step / 2**levels / 4) if levels else 0
    return levels, quarter if overlap is None else overlap
