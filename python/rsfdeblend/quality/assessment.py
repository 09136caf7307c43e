"""All that can be said of one separated gather, from whatever is known beside it."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import ranges
from rsfdeblend.acquisition.status import BAD, LIVE, LOST
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.quality.estimate import Estimate, estimate_error
from rsfdeblend.quality.log_audit import LogAudit
from rsfdeblend.quality.measures import energy
from rsfdeblend.quality.similarity import RADII, Similarity, local_similarity
from rsfdeblend.quality.spectra import band_edges
from rsfdeblend.quality.tally import (
    Tally,
    equal_windows,
    error_energies,
    tally_errors,
    window_errors,
    with_lapse,
)
from rsfdeblend.quality.yardstick import Separator

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

WINDOWS = 4
_LARGEST = 1e36  # leaves float32 room for differences, and for the sum of overlapping shots
_MOST_DISAGREEMENT = 0.01  # of the energy; interpolation between samples makes less


@dataclass(frozen=True)
class Assessment:
    tally: Tally
    combed: Samples | None = None
    similarity: Similarity | None = None  # of the result and what was removed
    disagreement: NDArray[np.float64] | None = None  # of combed traces by shot, if it is notable
    estimate: Estimate | None = None  # its `by_trace` has the energies of each trace


def assess(
    shots: Samples,
    dt: float,
    *,
    truth: Samples | None = None,
    blended: Samples | None = None,
    base: Samples | None = None,
    acquisition: "Acquisition | None" = None,
    mask: NDArray[np.int8] | None = None,
    along: tuple[int, ...] | None = None,
    bands: tuple[float, ...] | None = None,
    window: slice | None = None,
    radii: tuple[int, int] = RADII,
    windows: int = WINDOWS,
    separate: Separator | None = None,
    correlated: Samples | None = None,
    audit: LogAudit | None = None,
) -> Assessment:
    """Judge `shots` against the `truth`, the `blended` data that they came from, or both.

    Without an `acquisition`, `blended` must be combed and there is no misfit. The errors count
    every trace; the similarity and the share removed only those that the `mask` calls live.
    `bands` are edges in Hz, `window` is in samples, and `along` and `radii` shape the similarity.
    Given a way to `separate` the blended data, the error is also estimated without the truth:
    overall, in the `window`, and in so many equal `windows`. For vibroseis, the `correlated`
    traces stand in for the combed ones. The estimate heeds an `audit` of the times, by default
    of this gather alone. A `base` survey adds the NRMS.
    """
    ranges.DURATION.require(dt=dt)
    ranges.COUNT.require(windows=windows)
    _require_settings(shots.shape, along, window, radii)
    for data in shots, truth, blended, base:
        if data is not None and max(data.max(), -data.min()) > _LARGEST:
            raise InputError(f"samples beyond {_LARGEST:g} overflow float32; scale the data down")
    tally = Tally()
    if truth is not None:
        tally = tally_errors(truth, shots, dt, band_edges(bands, shots.shape[-1], dt), window)
    if base is not None:
        if base.shape != shots.shape:
            raise InputError(f"base= has shape {base.shape}, and the shots {shots.shape}")
        tally = with_lapse(tally, base, shots, window, windows)
    if blended is None:
        return Assessment(tally)

    combed, shares, estimate = blended, None, None
    if acquisition is not None:
        from rsfdeblend.acquisition.agreement import disagreement  # loads numba
        from rsfdeblend.quality.reblending import combed_traces, misfit_energies

        left, whole = misfit_energies(blended, shots, acquisition, _judged(mask, shots))
        if separate:
            audit = audit or separate.audit(blended, acquisition, mask)
            estimate = estimate_error(
                shots, blended, acquisition, mask, separate, left, correlated, audit
            )
        parts = equal_windows(shots.shape[-1], windows)
        tally = _with_estimate(tally, estimate, window, parts)
        if truth is not None:
            tally = replace(tally, windows=window_errors(truth, shots, parts))
        # The record of combed traces takes each sample from one of them, so it fits any times.
        found = disagreement(blended, acquisition, mask) if acquisition.combed else np.zeros(1)
        if found.sum() > _MOST_DISAGREEMENT:
            shares, left = found, left + float(found.sum()) * whole
        tally = replace(tally, misfit=(left, whole))
        combed = combed_traces(blended, acquisition) if correlated is None else correlated
    if truth is not None:
        tally = replace(tally, before=error_energies(truth, combed))
    recorded = combed
    if mask is not None:
        live = (mask == LIVE)[..., None]
        shots, recorded = shots * live, combed * live
    removed = recorded - shots
    similarity = local_similarity(shots, removed, along, radii)
    tally = replace(tally, similarity=similarity.sums, removed=(energy(removed), energy(recorded)))
    return Assessment(tally, combed, similarity, shares, estimate)


def _with_estimate(
    tally: Tally, estimate: Estimate | None, window: slice | None, parts: list[slice]
) -> Tally:
    def within(span: slice) -> NDArray[np.float64]:
        return estimate.within(span) if estimate else np.zeros(2)

    whole = within(slice(None))
    unsure = sum(one.more for one in estimate.cautions) if estimate else 0.0
    return replace(
        tally,
        cautious=(whole[0], whole[1] + unsure),
        estimated=whole,
        estimated_window=None if window is None else within(window),
        estimated_windows=np.transpose([within(part) for part in parts]),
        attainable=(whole[0], estimate.unavoidable if estimate else 0.0),
    )


def _judged(mask: NDArray[np.int8] | None, shots: Samples) -> NDArray[np.int8] | None:
    """A result cannot explain the span of a lost shot for which it has no trace."""
    if mask is None or not (lacking := (mask == LOST) & ~shots.any(axis=-1)).any():
        return mask
    return np.where(lacking, BAD, mask).astype(np.int8)


def _require_settings(
    shape: tuple[int, ...],
    along: tuple[int, ...] | None,
    window: slice | None,
    radii: tuple[int, int],
) -> None:
    if np.shape(radii) != (2,):
        raise InputError(f"radii={radii} must be two numbers, of samples and of traces")
    for radius in radii:
        ranges.COUNT.require(radii=radius)
    if along is not None:
        if np.ndim(along) != 1:
            raise InputError(f"along={along} must be a tuple of axes, counted from 0")
        for axis in along:
            ranges.Range(least=-len(shape), below=len(shape), whole=True).require(along=axis)
    try:
        judged = range(shape[-1])[slice(None) if window is None else window]
    except (TypeError, ValueError, IndexError):
        judged = range(0)
    if not (isinstance(judged, range) and judged):
        raise InputError(f"window={window} must be a slice of some of the {shape[-1]} samples")
