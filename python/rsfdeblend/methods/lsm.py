"""Shot-profile least-squares migration of blended data: Cheng (2017), chapter 5."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from rsfdeblend import ranges
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import MISSING
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.lowrank import LowRank
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.filters.softrank import SoftRank
from rsfdeblend.filters.windows import Embedding, Windows
from rsfdeblend.kernels.simd import aligned_zeros
from rsfdeblend.kernels.team import Team
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.lsm_misfit import ImagedRecord
from rsfdeblend.methods.separation import Separation, observe
from rsfdeblend.solvers.projection import Progress, filter_and_project, project
from rsfdeblend.solvers.thresholds import Ramp
from rsfdeblend.transforms.migration import MigrationDomain
from rsfdeblend.transforms.migration_model import Migration
from rsfdeblend.transforms.shorttime import SHORTEST
from rsfdeblend.transforms.wavelet import ROLL_OFF

_FAINT = 0.02  # of the wavelet's peak amplitude; at weaker frequencies it makes next to nothing

_WINDOW = 32, 32  # depth levels and shots
_MARGIN = 4  # images beyond each end of the line, which keep SSA from seeing an edge
_ITERATIONS = 30
_START = 0.35  # the first threshold, over the largest level in the first gradient
# Momentum and memory. Memory would hand back for ever what a fixed rank cannot hold.
_FALLING, _FIXED_RANK = (0.4, 0.75), (0.7, 0.0)
_COPIES = 9  # of the partial images: three to iterate, two to precondition, the rest in passing
_LINE_COPIES = 10  # of the traces, to whiten them and to separate what is left


def out_of_reach(shots: Samples, migration: Migration) -> Samples:
    """What (receiver, shot, time) holds outside the band, or later than the deepest echo.

    Left in the record, it would be fitted by the images of the shots that it overlaps.
    """
    time, line = migration.time, migration.line
    length = fft.next_fast_len(max(2 * time.n, len(migration.wavelet.samples)), real=True)
    amplitude = np.abs(migration.wavelet.response(length))
    below_top = (1 - fft.rfftfreq(length, time.d) / migration.fmax) / ROLL_OFF
    band = np.clip(np.minimum(amplitude / (_FAINT * amplitude.max()), below_top), 0, 1)

    bottom = migration.depths[-1]
    ends = migration.velocity.vertical_times(line.shots, [line.datum, bottom])
    vertical = 2 * np.maximum(ends[:, 1] - ends[:, 0], time.d)
    speed = 2 * max(bottom - line.datum, migration.x.d) / vertical
    fade = 2 / migration.fmax  # s
    beyond = np.empty_like(shots)
    for receiver, gather, rest in zip(line.receivers, shots, beyond, strict=True):
        latest = np.hypot(vertical, (receiver - (not line.moving) * line.shots) / speed)
        early = np.clip((latest[:, None] - time.positions) / fade + 1, 0, 1)
        rest[:] = gather - fft.irfft(fft.rfft(gather * early, length) * band, length)[:, : time.n]
    return beyond


@dataclass(frozen=True)
class LsmSeparation(Separation):
    """`partials` are (shot, x, depth) on the grid of the migration, and `image` is their stack."""

    partials: Samples
    image: Samples
    extrapolator: str
    separated_first: bool = False  # by `deblend_fourier`, since the images explain too little


def working_size(migration: Migration, threads: int = 1) -> int:
    """The float32 numbers that `deblend_lsm` holds, beyond a few copies of the data."""
    line = migration.line
    shots, receivers = len(line.shots), len(line.receivers)
    partials = (shots + 2 * _MARGIN) * migration.x.n * len(migration.depths)
    operator = MigrationDomain.of(migration).working(receivers, threads)
    return _COPIES * partials + _LINE_COPIES * shots * receivers * migration.time.n + operator


def deblend_lsm(
    data: ArrayLike,
    migration: Migration,
    acquisition: Acquisition | None = None,
    *,
    mask: ArrayLike | None = None,
    rank: int | None = None,
    window: tuple[int, ...] | None = None,
    niter: int | None = None,
    addback: bool = True,
    seed: int = 0,
    threads: int = 1,
    progress: Progress | None = None,
    fall_back: float | None = None,
) -> LsmSeparation:
    """Find partial images that explain the record and have a low rank along the shots.

    Args:
        data: a line, as combed traces (receiver, shot, time) or a recording (receiver, ...).
        migration: the operator, from `lsm_choice.choose_migration`.
        acquisition: the firing times and the recorded traces; None for unblended data.
        mask: per shot or trace, 1 live, 0 missing (it is reconstructed), -1 bad.
        rank: the thesis' fixed rank. By default a threshold on the singular values falls.
        window: the depth levels and the shots in a window of SSA.
        niter: iterations, 30 by default. More let the threshold fall further.
        addback: also separate what the images leave unexplained, by `deblend_fourier`, so that the
            shots honour the record. Otherwise they are the images' prediction, as in the thesis.
        seed: of the windows' positions and of the search for the step.
        threads: each takes 16 shots at a time. The result does not depend on them.
        progress: called with the iterations done and their number.
        fall_back: a relative misfit. What the images cannot explain leaks into those of other
            shots, so above it the shots are those of `deblend_fourier`, and are imaged unblended.
    """
    niter = _ITERATIONS if niter is None else niter
    ranges.ITERATIONS.require(niter=niter)
    ranges.RANK.require_given(rank=rank)
    for size in window or ():
        ranges.WINDOW.require(window=size)
    line = migration.line
    with Team(threads) as team:
        observed = observe(data, acquisition, mask, team)
        if observed.shape != (len(line.receivers), len(line.shots), migration.time.n):
            raise InputError(
                f"shots of shape {observed.shape} do not fit {len(line.receivers)} receivers, "
                f"{len(line.shots)} shots and {migration.time.n} samples"
            )
        imaged, separated, beyond = observed, None, None
        if acquisition and not observed.is_silent:
            separated = _separated(data, acquisition, mask, seed, threads)
            beyond = out_of_reach(separated, migration)
            imaged = observe(_less(data, beyond, acquisition, mask), acquisition, mask, team)
        record = ImagedRecord(imaged, migration, team)
        shape = record.operator.model_shape
        grid = TraceGrid.regular(shape[:2], (0,)).with_margins(0 if rank else _MARGIN)
        model, misfit = aligned_zeros(grid.rows, shape[2]), np.zeros(0)
        if not imaged.is_silent:
            record.find_step(model, seed)
            record.add_adjoint(record.samples * record.weights, model, 1.0)
            ssa = _ssa(grid, shape[2], window or _WINDOW, bool(rank), seed, team)
            levels = Ramp(rank, rank, niter) if rank else _thresholds(ssa.peak(model), niter)
            momentum, memory = _FIXED_RANK if rank else _FALLING
            model, misfit = filter_and_project(
                model, record, ssa, levels, momentum=momentum, memory=memory, progress=progress
            )
        if separated is not None and fall_back and len(misfit) and misfit[-1] > fall_back:
            del record, model, ssa
            unblended = deblend_lsm(
                separated, migration, rank=rank, window=window, niter=niter, addback=addback,
                seed=seed, threads=threads,
            )  # fmt: skip
            return replace(unblended, separated_first=True)
        scale = np.float32(imaged.scale)
        shots = record.predicted * scale
        if addback and not observed.is_silent:
            if acquisition and beyond is not None:
                # What one-way reflections cannot make is still coherent along the line.
                shots += beyond
                rest = _less(data, shots, acquisition, mask)
                shots += _separated(rest, acquisition, mask, seed, threads)
            shots /= np.float32(observed.scale)
            project(shots, observed)
            shots *= np.float32(observed.scale)
        partials = record.partials(model)
        image, extrapolator = record.stacked(partials) * scale, record.operator.extrapolator
        partials *= scale
        return LsmSeparation(shots, misfit, partials, image, extrapolator)


def _ssa(
    grid: TraceGrid, levels: int, window: tuple[int, ...], by_rank: bool, seed: int, team: Team
) -> SlicedFilter:
    """On every image gather, with depth in the place of time."""
    length, shots = -(-window[0] // SHORTEST) * SHORTEST, min(window[-1], grid.shape[0])
    windows = Windows(grid, Embedding.hankel((shots,)))
    across = (
        LowRank(windows, "rqrd", by_rank=True, oversample=True) if by_rank else SoftRank(windows)
    )
    return SlicedFilter(
        across, grid, levels, length, band=(0.0, 0.5), statics=None, seed=seed, team=team
    )


def _thresholds(peak: float, niter: int) -> Ramp:
    """1.3 decades in 20 iterations and 2 in 60. A quicker fall would lock interference in."""
    first = _START * max(peak, 1e-12)
    return Ramp(first, first * 10 ** -min(0.4 * niter**0.4, 4), niter, geometric=True)


def _less(
    data: ArrayLike, shots: Samples, acquisition: Acquisition, mask: ArrayLike | None
) -> Samples:
    fired = shots if mask is None else shots * (np.asarray(mask) != MISSING)[..., None]
    return np.asarray(data, np.float32) - acquisition.data_of(fired)


def _separated(
    data: ArrayLike, acquisition: Acquisition, mask: ArrayLike | None, seed: int, threads: int
) -> Samples:
    return deblend_fourier(
        data, acquisition, along=(0, 1), mask=mask, statics=False, seed=seed, threads=threads
    ).shots
