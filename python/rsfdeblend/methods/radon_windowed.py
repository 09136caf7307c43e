"""Separation by hyperbolas together with linear Radon in windows of traces.

The hyperbolas beside wide windows are mixed with narrow windows alone, as they predict withheld
data. On field data their errors differ, so the mean beats both. Where the narrow windows earn
little, the events are clean hyperbolas, and those alone can gain another 10 dB. On field data they
would take most of the time, and add nothing.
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
from rsfdeblend.methods.analysis.flatness import is_rough, suits_short_atoms
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.ensemble import stacking_weights
from rsfdeblend.methods.geometry import trace_grids, with_margin
from rsfdeblend.methods.local_atoms import windowed_radon, windows_size
from rsfdeblend.methods.local_slopes import local_slopes, local_slopes_size
from rsfdeblend.methods.mixing import LEVELS, mixed
from rsfdeblend.methods.radon import (
    as_whole_wavelets,
    curves_part,
    deblend_radon,
    placed_lines,
    require_model_memory,
)
from rsfdeblend.methods.separation import Separation, as_shots, combed_traces, silence
from rsfdeblend.methods.sparse import (
    MODEL_COPIES,
    Inversion,
    SparseSeparation,
    honoured,
    withheld_stretches,
)
from rsfdeblend.methods.spread import Spread
from rsfdeblend.solvers.problem import Part, Problem, Solution
from rsfdeblend.solvers.watching import Progress, share_of
from rsfdeblend.transforms.radon import Radon

_WIDE, _WIDEST = 32, 48  # traces; without firing times, only many tell an event from interference
_BETTER = 0.99
_MARGIN = 0.3  # of the spread; the events of farther apexes are nearly straight
_BAND = 3.0  # dominant frequencies; what a field gather has above is not worth the hyperbolas
_BESIDE_GAPS = 2.0  # the windows' penalty: they cannot bridge a gap, and withheld data do not tell
_SPEEDUP = 1.5
_HYPERBOLIC = 0.7  # of the mix: synthetic hyperbolas get all of it, and field gathers less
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
        inversion = replace(inversion, progress=_as_honoured(inversion.progress, record))
        placed = lines, record.shape, axes, spectrum.period, team

        def solved(number: int, parts: list[Part], speedup: float) -> Solution:
            """Its one model is the shots."""
            problem = Problem(parts, record)
            own = replace(inversion, progress=share_of(inversion.progress, number, runs))
            solution = own.solve(problem, record, spectrum.period, team, speedup)
            return solution._replace(models=[problem.traces(solution.models)])

        def hyperbolas_alone() -> Solution:
            return solved(runs - 1, [as_whole_wavelets(curves_part(alone or radon, *placed))], 1.0)

        if inversion.niter:
            return _honoured(hyperbolas_alone(), record)
        band = min(radon.fmax or np.inf, _BAND / (spectrum.period * radon.time.d))
        curves = curves_part(replace(radon, fmax=band), *placed)
        missing = ~record.live.reshape(record.shape[:-1])
        penalty, speedup = (_BESIDE_GAPS, 1.0) if missing.any() else (1.0, _SPEEDUP)
        curves = as_whole_wavelets(curves) if missing.any() else curves
        wide = local_slopes(
            lines[..., 0], record.shape, axes[0], spectrum, team, width=_WIDE, penalty=penalty
        )
        both = solved(0, [curves, wide], speedup)
        del curves, wide
        spread = line_spread(positions, record.shape, axes[0])
        narrow = windowed_radon(spread, spectrum, inversion.seed, team)
        found, shares = mixed(
            both, [narrow.with_statics()] if narrow else [], record,
            withheld_stretches(record, round(2 * spectrum.period), inversion.seed),
            None, share_of(inversion.progress, 1, runs),
        )  # fmt: skip
        (shots,) = found.models
        shots[missing] = (shots[missing] + both.models[0][missing]) / 2  # long atoms bridge a gap
        if shares.get(LEVELS, 1.0) > _HYPERBOLIC:
            plain = hyperbolas_alone()
            weight = _second_weight([both.missed, plain.missed])
            shots += np.float32(weight) * (plain.models[0] - shots)
            found = plain._replace(models=[shots]) if weight > 0.5 else found
        return _honoured(found, record)


def deblend_flat(
    data: ArrayLike,
    spread: Spread,
    acquisition: Acquisition,
    *,
    mask: ArrayLike | None = None,
    inversion: Inversion | None = None,
    threads: int = 1,
) -> Separation | None:
    """By the narrow windows alone, if the events are flat and hyperbolas would add nothing."""
    inversion = inversion or Inversion()
    with Team(threads) as team:
        record = Record(data, acquisition, mask, team)
        combed = combed_traces(record)
        if not (record.live.all() and suits_short_atoms(combed, spread, record.undersampling)):
            return None
        require_memory(windows_size(spread, record.shape[-1]), "the windows", "cut the gathers")
        narrow = windowed_radon(spread, Spectrum.of(combed), inversion.seed, team)
        assert narrow is not None
        progress = _as_honoured(inversion.progress, record)
        solution = narrow.for_flat_gather().with_statics().separate(record, None, 0.0, progress)
        found = _honoured(solution, record)
        return found if is_rough(found.shots, spread) else None


def line_spread(positions: ArrayLike, shape: tuple[int, ...], axis: int) -> Spread:
    """Of traces of `shape`, whose lines lie on that `axis`."""
    return Spread(shape[:-1], np.reshape(positions, shape[:-1]), shot_axes=(axis,))


def _as_honoured(progress: Progress | None, record: Record) -> Progress | None:
    return as_shots(progress, record, lambda shots: honoured(shots, record))


def _honoured(solution: Solution, record: Record) -> Separation:
    shots = honoured(solution.models[0], record)
    shots *= np.float32(record.scale)
    return Separation(shots, solution.misfit)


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
