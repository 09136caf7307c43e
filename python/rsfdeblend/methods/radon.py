"""Denoising and separation with sparse, robust Radon transforms (Ibrahim, 2015)."""

from dataclasses import replace
from math import prod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import Team
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.callback import with_callback
from rsfdeblend.methods.geometry import line_positions, transformed_axes
from rsfdeblend.methods.separation import first_estimate, observe
from rsfdeblend.methods.sparse import MODEL_COPIES, Inversion, SparseSeparation
from rsfdeblend.solvers.problem import Part
from rsfdeblend.solvers.spectral_neighbourhoods import window_for
from rsfdeblend.transforms.operators import Chain, Lines, Operator, Scaling
from rsfdeblend.transforms.radon import IN_TIME, SLOPED, Radon

_ROWS, _FEWER_ROWS = 5, 2  # neighbouring apexes on each side that are judged together
_ASYMPTOTES = 0.6  # their atoms have the full weight on every trace, and would shorten the step
# The gain of a stack along hyperbolas grows with the Fresnel zone, as that power of tau.
_FRESNEL = 0.5
_DENOISING = 0.7  # the strong, early events must be fitted before interference takes their atoms


@with_callback
def deblend_radon(
    data: ArrayLike,
    radon: Radon,
    positions: ArrayLike,
    acquisition: Acquisition | None = None,
    *,
    along: tuple[int, ...] | None = None,
    mask: ArrayLike | None = None,
    inversion: Inversion | None = None,
    threads: int = 1,
) -> SparseSeparation:
    """Explain the data by few of the transform's curves. `radon_choice.choose_radon` picks those.

    Args:
        data: combed traces, or a recording if `acquisition` says so; time last.
        radon: the transform.
        positions: of each trace of the result; for a carpet, with a last axis of two coordinates.
        acquisition: the firing times. Without them, interference is treated as erratic noise.
        along: the result's axes on which the curves lie; by default all but time. Each index of
            the others has a model of its own.
        mask: per shot or trace, 1 live, 0 missing (it is interpolated), -1 bad.
        inversion: the norms and the solver.
        threads: within this gather. The result does not depend on them.
    """
    with Team(threads) as team:
        observed = observe(data, acquisition, mask, team)
        shape, inversion = observed.shape, inversion or Inversion()
        lines, axes = placed_lines(radon, positions, shape, along)
        require_model_memory(radon, lines, MODEL_COPIES)
        radon, gain = _with_unit_wavelet(radon)
        period = Spectrum.of(first_estimate(observed)).period
        decay = 0.0 if inversion.is_as_printed else _FRESNEL if acquisition else _DENOISING
        part = curves_part(radon, lines, shape, axes, period, team, decay)
        result = inversion.run(observed, [as_whole_wavelets(part)], period, team)
        result.models[0] *= np.asarray(_balance(radon, decay) / gain, np.float32)
        return result


def placed_lines(
    radon: Radon, positions: ArrayLike, shape: tuple[int, ...], along: tuple[int, ...] | None
) -> tuple[NDArray[np.float64], tuple[int, ...]]:
    """The positions on each line of traces of `shape`, and the axes of a line."""
    axes = transformed_axes(along, len(shape))
    lines = line_positions(positions, shape[:-1], axes)
    if lines.shape[-1] != max(len(radon.apexes), 1) or shape[-1] != radon.time.n:
        raise InputError("the transform was made for another time axis or number of coordinates")
    return lines, tuple(axes)


def curves_part(
    radon: Radon,
    lines: NDArray[np.float64],
    shape: tuple[int, ...],
    axes: tuple[int, ...],
    period: float,
    team: Team,
    decay: float = _FRESNEL,
) -> Part:
    """The transform as a dictionary. Its atoms are scaled by tau^-`decay`."""
    radon, _ = _with_unit_wavelet(radon)
    operator: Operator = Lines([radon.operator(places, team) for places in lines], shape, axes)
    if decay and radon.kind in IN_TIME:
        operator = Chain(operator, Scaling(operator.model_shape, _balance(radon, decay)))
    return Part(operator, round(period), _ROWS if radon.apexes else 1, window=window_for(period))


def as_whole_wavelets(part: Part) -> Part:
    """Judged over all frequencies and few apexes, which suits clean events and bridges gaps."""
    return replace(part, rows=min(part.rows, _FEWER_ROWS), window=0)


def predicted(
    radon: Radon,
    model: Samples,
    positions: ArrayLike,
    shape: tuple[int, ...],
    axes: tuple[int, ...] | None = None,
    threads: int = 1,
) -> Samples:
    """The traces of `shape` that a model from `deblend_radon` explains."""
    own = transformed_axes(axes, len(shape))
    with Team(threads) as team:
        lines = line_positions(positions, shape[:-1], own)
        return Lines([radon.operator(places, team) for places in lines], shape, own).forward(model)


def require_model_memory(radon: Radon, lines: NDArray[np.float64], copies: int) -> int:
    """The float32 numbers that `copies` of the model and the operator need, if they fit."""
    size = copies * len(lines) * prod(radon.model_shape)
    shape = " x ".join(map(str, radon.model_shape[::-1]))
    reduce = ["np=" if radon.kind in SLOPED else "the velocities (vel=, nv=)"]
    reduce += ["the apexes (na=, or by a larger da=)"] * bool(radon.apexes) + ["tau0="] * bool(
        radon.shifts
    )
    what, advice = f"a model of {shape} samples", f"reduce {' or '.join(reduce)}"
    require_memory(size, what, advice)
    size += radon.work_size(lines[0])
    what += f", for {lines[0][..., 0].size} traces from {lines[0].min():g} to {lines[0].max():g},"
    if radon.kind == "stolt":
        slowest, fastest = min(radon.values), max(radon.values)
        speeds = f"{slowest:g}" + f" to {fastest:g}" * (fastest > slowest)
        advice += (
            ", or fmax=; the FFTs span the traces, the apexes (a0=) and how far a velocity of "
            f"{speeds} (vel=, or v0= and dv=) travels, in steps of da="
        )
    require_memory(size, what, advice)
    return size


def _with_unit_wavelet(radon: Radon) -> tuple[Radon, float]:
    """And the peak that it had. The solvers square it twice, in single precision."""
    if radon.wavelet is None or not (peak := float(np.abs(radon.wavelet.samples).max())):
        return radon, 1.0
    wavelet = replace(radon.wavelet, samples=radon.wavelet.samples / peak)
    return replace(radon, wavelet=wavelet), peak


def _balance(radon: Radon, decay: float) -> NDArray[np.float64] | float:
    if not decay or radon.kind not in IN_TIME:
        return 1.0
    tau = radon.time.positions / radon.time.d
    asymptotes = (tau < 0.5) & (tau[0] < 0)
    return np.asarray(np.where(asymptotes, _ASYMPTOTES, 1) * (np.maximum(tau, 0) + 20) ** -decay)
