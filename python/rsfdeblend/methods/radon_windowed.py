"""Separation by hyperbolas together with linear Radon in windows of traces.

Three inversions are mixed as they predict withheld data: of the hyperbolas alone, of those beside
wide windows, and of narrow windows alone. On field data their errors differ, so the mean beats all.
Clean hyperbolas need only the first, and would lose 10 dB or more by the others.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.team import Team
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.ensemble import share_of, stacking_weights
from rsfdeblend.methods.geometry import trace_grids, with_margin
from rsfdeblend.methods.local_slopes import local_slopes, local_slopes_size
from rsfdeblend.methods.radon import (
    as_whole_wavelets,
    curves_part,
    deblend_radon,
    placed_lines,
    require_model_memory,
)
from rsfdeblend.methods.separation import Separation, combed_traces, silence
from rsfdeblend.methods.sharing import share_by_power
from rsfdeblend.methods.sparse import MODEL_COPIES, Inversion, SparseSeparation
from rsfdeblend.solvers.problem import Part, Problem, Solution, energy
from rsfdeblend.solvers.projection import project
from rsfdeblend.transforms.radon import Radon

_WIDE, _WIDEST = 32, 48  # traces; without firing times, only many tell an event from interference
_BETTER = 0.99
_MARGIN = 0.3  # of the spread; the events of farther apexes are nearly straight
_BAND = 3.0  # dominant frequencies; what a field gather has above is not worth the hyperbolas
_BESIDE_GAPS = 2.0  # the windows' penalty: they cannot bridge a gap, and withheld data do not tell
_SPEEDUP = 1.5
_CLEAN = 0.035  # the relative error of a prediction that windows do not reach
_SMALL_MODEL = 1 << 22  # samples; a larger one does without its far apexes, also alone
_STRETCH = 32  # withheld samples that are judged together


def with_near_apexes(radon: Radon, x: NDArray[np.float64]) -> Radon:
    """Without the apexes and the flanks that windows make up for, around the traces at `x`."""
    (grid,) = trace_grids(x[:, None])
    near = with_margin(grid, ceil(_MARGIN * grid.n))
    if near.n >= radon.apexes[0].n:
        return radon
    return replace(radon, apexes=(near,), aperture=float(np.ptp(x)) or None)


def for_hyperbolas_alone(radon: Radon, near: Radon) -> Radon:
    """One of the two: with all apexes, or with only the `near` ones."""
    return radon if prod(radon.model_shape) <= _SMALL_MODEL else near


def require_windowed_memory(radon: Radon, lines: NDArray[np.float64]) -> int:
    """The float32 numbers that either function needs besides the data, if they fit."""
    size = require_model_memory(radon, lines, MODEL_COPIES)
    size += local_slopes_size(lines.shape, radon.time.n, _WIDEST)
    require_memory(size, "the hyperbolas with their windows", "give windowed=n, or cut the gathers")
    return size


def deblend_windowed(
    data: ArrayLike,
    radon: Radon,
    positions: ArrayLike,
    acquisition: Acquisition,
    *,
    alone: Radon | None = None,
    along: tuple[int, ...] | None = None,
    mask: ArrayLike | None = None,
    inversion: Inversion | None = None,
    threads: int = 1,
) -> Separation:
    """As `deblend_radon` under a least-squares misfit, along one axis, and without a model.

    `alone` is the transform without windows, if that is another. With a given count of iterations
    nothing is withheld, so only the hyperbolas are inverted for.
    """
    inversion = inversion or Inversion()
    with Team(threads) as team:
        record = Record(data, acquisition, mask, team)
        lines, axes = placed_lines(radon, positions, record.shape, along)
        require_windowed_memory(radon, lines)
        if record.is_silent:
            return silence(record)
        spectrum, runs = Spectrum.of(combed_traces(record)), 1 if inversion.niter else 3
        windows = lines[..., 0], record.shape, axes[0], spectrum, team

        def solved(number: int, parts: list[Part], speedup: float) -> tuple[Samples, Solution]:
            problem = Problem(parts, record)
            own = replace(inversion, progress=share_of(inversion.progress, number, runs))
            solution = own.solve(problem, record, spectrum.period, team, speedup)
            return problem.traces(solution.models), solution._replace(models=[])

        def honoured(shots: Samples, solution: Solution) -> Separation:
            share_by_power(shots, record)
            project(shots, record)
            shots *= np.float32(record.scale)
            return Separation(shots, solution.misfit)

        placed = lines, record.shape, axes, spectrum.period, team
        plain, first = solved(0, [as_whole_wavelets(curves_part(alone or radon, *placed))], 1.0)
        usual = energy(record.samples) / record.known
        if first.missed is None or energy(first.missed) <= _CLEAN**2 * usual * len(first.missed):
            return honoured(plain, first)
        band = min(radon.fmax or np.inf, _BAND / (spectrum.period * radon.time.d))
        curves = curves_part(replace(radon, fmax=band), *placed)
        live = record.live.reshape(*record.shape[:-1], 1)
        penalty, speedup = (1.0, _SPEEDUP) if live.all() else (_BESIDE_GAPS, 1.0)
        curves = curves if live.all() else as_whole_wavelets(curves)
        wide = local_slopes(*windows, width=_WIDE, penalty=penalty)
        shots, second = solved(1, [curves, wide], speedup)
        narrow, third = solved(2, [local_slopes(*windows)], 1.0)
        weight = _second_weight([second.missed, third.missed])
        shots += np.float32(weight) * live * (narrow - shots)
        missed = np.average(np.array([second.missed, third.missed]), 0, [1 - weight, weight])
        if energy(first.missed) < np.square(missed).sum():
            shots += np.float32(_second_weight([missed, first.missed])) * (plain - shots)
        return honoured(shots, second)


def denoise_windowed(
    data: ArrayLike,
    radon: Radon,
    positions: ArrayLike,
    *,
    along: tuple[int, ...] | None = None,
    mask: ArrayLike | None = None,
    inversion: Inversion | None = None,
    threads: int = 1,
) -> SparseSeparation:
    """`deblend_radon` without firing times, mixed with what windows alone make of the live traces.

    Under a robust misfit the two do worse side by side. The model is that of the hyperbolas.
    """
    inversion = inversion or Inversion()
    runs = 1 if inversion.niter else 2
    each = [replace(inversion, progress=share_of(inversion.progress, k, runs)) for k in range(runs)]
    curves = deblend_radon(
        data, radon, positions, along=along, mask=mask, inversion=each[0], threads=threads
    )
    if curves.missed is None:
        return curves
    with Team(threads) as team:
        traces = Traces(data, mask)
        lines, axes = placed_lines(radon, positions, traces.shape, along)
        spectrum = Spectrum.of(combed_traces(traces))
        part = local_slopes(lines[..., 0], traces.shape, axes[0], spectrum, team, width=_WIDEST)
        windows = each[1].run(traces, [part], spectrum.period, team)
    # The withheld data are mostly interference, which sways least-squares weights by chance.
    if not _predicts_better(windows.missed, curves.missed):
        return curves
    weight = _second_weight([curves.missed, windows.missed])
    live = traces.live.reshape(*traces.shape[:-1], 1)
    return replace(
        curves, shots=curves.shots + np.float32(weight) * live * (windows.shots - curves.shots)
    )


def _predicts_better(missed: Samples | None, other: Samples) -> bool:
    """By the mean size of the errors, and by that of their roots."""
    return missed is not None and all(
        np.sum(np.abs(missed) ** power) < _BETTER * np.sum(np.abs(other) ** power)
        for power in (1, 0.5)
    )


def _second_weight(missed: Sequence[Samples | None]) -> float:
    """Silent stretches have a full say in stacking, so the whole errors bound its weights."""
    errors = np.array(missed, np.float64)
    stretches = errors.shape[1] // _STRETCH
    weights = stacking_weights(errors[:, : stretches * _STRETCH].reshape(2, stretches, _STRETCH))
    first, second = np.square(errors).sum(axis=1) + 1e-30
    share = first / (first + second)
    return float(np.clip(weights[1], 1 - 2 * (1 - share), 2 * share))
