"""Completes the description of a Radon transform from the geometry and the data."""

from collections.abc import Sequence
from math import ceil
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.analysis.origin import focusing, zero_offset
from rsfdeblend.methods.analysis.scan import scan, scanned_range
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.geometry import (
    apex_grids,
    as_lines,
    central_cuts,
    covering_grid,
    end_of,
    line_positions,
    loudest,
    mean_spacing,
    rounded,
    trace_grids,
    transformed_axes,
)
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.radon import WITH_APEXES, Kind, Radon
from rsfdeblend.transforms.wavelet import Wavelet

_PANELS = 5
_MOST_CURVES = 400
_BEYOND_SCAN = 2.5  # the fastest panel over a pick at the end of the scan
_RESOLUTION = 0.4  # periods, by which neighbouring curves without apexes part
_STEEPEST = 0.75  # periods per trace, of the lines and parabolas


def choose_radon(
    kind: Kind,
    gather: Samples,
    positions: ArrayLike,
    dt: float,
    *,
    first_time: float = 0.0,
    along: Sequence[int] | None = None,
    vel: Sequence[float] | None = None,
    slopes: Sequence[float] | None = None,
    apexes: Sequence[Grid] | None = None,
    shifts: Sequence[float] | None = None,
    origin: float | None = None,
    fmax: float | None = None,
    period: float | None = None,
    wavelet: Wavelet | bool = True,
    team: Team = ALONE,
) -> Radon:
    """A transform that suits a combed `gather`. What is given is kept.

    Args:
        kind: see `Radon`.
        gather: (traces..., time), with two trace axes for a carpet.
        positions: one per trace; for a carpet (traces..., 2).
        dt: s.
        first_time: of the first sample, s.
        along: the axes on which the curves lie; by default all but time. The loudest line of the
            others decides.
        vel: velocities, in the positions' unit per second; by default from a scan. For lines and
            parabolas, the lowest bounds the slopes.
        slopes: p or q of lines and parabolas.
        apexes: by default the traces' grid, extended on both sides.
        shifts: of the asymptotes, s. "aashrt" has three by default.
        origin: from which x counts, without apexes. By default 0, unless the events have their
            apex elsewhere; for lines the middle of the spread, as tau spans only the data's times.
        fmax: Hz; by default where the spectrum ends.
        period: the dominant one, s, which spaces slopes; by default from the spectrum.
        wavelet: True for a zero-phase one from the spectrum, False for none.
        team: threads for the scan.
    """
    if kind not in get_args(Kind):
        raise InputError(f"kind={kind} is not known; choose from {', '.join(get_args(Kind))}")
    vel, slopes, shifts = ([] if one is None else list(one) for one in (vel, slopes, shifts))
    if not all(0 < value < np.inf for value in (dt, *vel)):
        raise InputError("dt and the velocities must be positive")
    time, spectrum = Grid(gather.shape[-1], first_time, dt), Spectrum.of(gather)
    axes = transformed_axes(along, gather.ndim)
    lines = line_positions(positions, gather.shape[:-1], axes)
    if lines.shape[-1] > 1 and kind != "stolt":
        raise InputError(f'{kind} curves lie along one axis; for a carpet use "stolt"')
    gathers = as_lines(gather, axes)
    best = loudest(gathers)
    gather, places = gathers[best], lines[best]
    fmax = fmax or rounded(spectrum.top / dt)
    period = period or spectrum.period * dt
    needs_scan = kind not in ("linear", "parabolic") and not (vel or (slopes and kind == "asprt"))
    low, high = _scanned(gather, places, time, team) if needs_scan else (0.0, 0.0)

    def curves(about: float, resolution: float = _RESOLUTION * period) -> Sequence[float]:
        x = places[..., 0] - about
        if kind in ("linear", "parabolic"):
            steepest = 1 / min(vel) if vel else _STEEPEST * period / abs(trace_grids(places)[0].d)
            return slopes or _lines_or_parabolas(kind, x, steepest, resolution)
        if kind == "asprt":
            return slopes or _curvatures(*((min(vel), max(vel)) if vel else (low, high)), time)
        if kind == "hyperbolic":
            return vel or _without_gaps(0.85 * low, 1.3 * high, x, time, resolution)
        return vel or _panels(low, high)

    def trial(about: float) -> Radon:
        finer = tuple(curves(about, _RESOLUTION * period / 2))
        return Radon(kind, time, finer, fmax=min(fmax, 1.8 / period), origin=about)

    if kind in WITH_APEXES:
        origin = 0.0
    elif origin is None and kind == "linear":
        origin = float(lines.min() + lines.max()) / 2
    elif origin is None:
        origin = zero_offset(gather, places[..., 0], trial, team)
    values = curves(origin)
    if wavelet is True:
        # Half of the data's colour separates best. Stacking along curves favours low frequencies,
        # and the root of the frequency evens that out, as Stolt mapping does by itself.
        wavelet = spectrum.wavelet(0.5, rise=0.0 if kind == "stolt" else 0.5)
    if apexes is None:
        each = [default_apexes(kind, line, values, time) for line in (places, *lines)]
        apexes = [covering_grid(*grids) for grids in zip(*each, strict=True)]
    shifts = shifts or default_shifts(kind, time)
    return Radon(
        kind, time, tuple(values), tuple(apexes), tuple(shifts), fmax, wavelet or None, origin
    )


def focusing_of(
    radon: Radon, gather: Samples, positions: ArrayLike, axes: Sequence[int], team: Team = ALONE
) -> float:
    """How well curves without apexes focus the loudest line of a combed `gather`."""
    lines = as_lines(gather, axes)
    best = loudest(lines)
    x = line_positions(positions, gather.shape[:-1], axes)[best, :, 0]
    return focusing(radon, lines[best], x, team)


def default_apexes(
    kind: Kind, places: NDArray[np.float64], values: Sequence[float], time: Grid
) -> list[Grid]:
    if kind not in WITH_APEXES:
        return []
    reach = min(values) * end_of(time)
    if kind == "asprt":
        flattest = min((abs(q) for q in values if q), default=np.inf)
        reach = (end_of(time) / (2 * flattest)) ** 0.5
    return apex_grids(trace_grids(places), reach)


def default_shifts(kind: Kind, time: Grid) -> Sequence[float]:
    """A diffraction's asymptote is shifted by about half of its time."""
    return _evenly(0, 0.4 * end_of(time), 3) if kind == "aashrt" else ()


def _scanned(
    gather: Samples, places: NDArray[np.float64], time: Grid, team: Team
) -> tuple[float, float]:
    """The velocities to cover."""
    picks = scan(*central_cuts(gather, places), time.d, time.o, team)
    low, high = picks.velocity_range()
    # The lowest velocity bounds the dips that can be explained at all.
    return min(0.92 * low, 0.75 * high), high * (_BEYOND_SCAN if high >= picks.fastest else 1)


def widest_velocities(gather: Samples, line: NDArray[np.float64], time: Grid) -> Sequence[float]:
    """Those for events at both ends of the scan, on a `line` of positions."""
    period = Spectrum.of(gather).period * time.d
    low, high = scanned_range(len(line), mean_spacing(line) or 1.0, period, time)
    return _panels(low, _BEYOND_SCAN * high)


def _panels(low: float, high: float) -> Sequence[float]:
    if high > 2 * low:  # even steps would leave the slow events, which differ most, to one panel
        return [rounded(speed) for speed in np.geomspace(low, high, _PANELS)]
    return _evenly(low, high, _PANELS)


def _curvatures(low: float, high: float, time: Grid) -> Sequence[float]:
    """Those of the hyperbolas from velocity `low` to `high`, at their apexes."""
    end = end_of(time)
    return _evenly(high**-2 / (2 * end), low**-2 / (2 * end / 4), _PANELS)


def _lines_or_parabolas(
    kind: Kind, x: NDArray[np.float64], steepest: float, resolution: float
) -> Sequence[float]:
    """Neighbours part by `resolution` seconds over the spread."""
    largest = steepest if kind == "linear" else steepest / (2 * np.abs(x).max() or 1)
    moveout = largest * np.ptp(x if kind == "linear" else x**2)
    half = min(max(ceil(moveout / resolution), 1), _MOST_CURVES)
    return [rounded(largest / half) * k for k in range(-half, half + 1)]


def _without_gaps(
    low: float, high: float, x: NDArray[np.float64], time: Grid, resolution: float
) -> Sequence[float]:
    """Velocities whose hyperbolas, at a quarter of the trace, part by `resolution` seconds."""
    lateral = np.abs(x).max() / low
    delay_per_velocity = lateral**2 / np.hypot(end_of(time) / 4, lateral) / low
    count = (high - low) * delay_per_velocity / resolution
    return _evenly(low, high, min(max(ceil(count), 2 * _PANELS), _MOST_CURVES))


def _evenly(low: float, high: float, count: int) -> Sequence[float]:
    """Round numbers, which a user can type again."""
    step = rounded((high - low) / (count - 1))
    return [rounded(low) + step * k for k in range(count)]
