"""Windowed linear Radon as a part of a sparse inversion, for what long curves cannot hold.

That is a direct wave, ground roll, an aliased flank, or an amplitude that changes along an event.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.sparse import MODEL_COPIES
from rsfdeblend.solvers.problem import Part
from rsfdeblend.solvers.spectral_neighbourhoods import window_for
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.operators import Lines
from rsfdeblend.transforms.windowed_radon import WindowedRadon, window_count

WIDTH = 16  # traces
_FINENESS = 1.25  # slopes for each period by which they part over a window
_SPECTRA = 3  # copies of the model that the operator and the shrinkage hold


def local_slopes(
    lines: NDArray[np.float64],
    shape: tuple[int, ...],
    axis: int,
    spectrum: Spectrum,
    team: Team = ALONE,
    *,
    width: int = WIDTH,
    steepest: float = 1.0,
    penalty: float = 1.0,
) -> Part:
    """For traces of `shape`, in windows of `width` traces on one `axis`.

    `lines` is (line, trace): the positions on that axis, for each index of the other trace axes.
    Slopes reach `steepest` dominant periods per trace.
    """
    half, operators = ceil(steepest * width * _FINENESS), {}
    for x in lines:
        if x.tobytes() not in operators:
            step = spectrum.period / (width * _FINENESS * _spacing(x))
            slopes = Grid(2 * half + 1, -half * step, step)
            operators[x.tobytes()] = WindowedRadon(
                x, slopes, width, shape[-1], spectrum.top, team=team
            )
    operator = Lines([operators[x.tobytes()] for x in lines], shape, (axis,))
    return Part(operator, round(spectrum.period), 1, penalty, window=window_for(spectrum.period))


def local_slopes_size(lines: Sequence[int], nt: int, width: int = WIDTH) -> int:
    """The float32 numbers that a solver holds for that part, if `lines` is its (line, trace)."""
    return (
        (MODEL_COPIES + _SPECTRA)
        * lines[0]
        * window_count(lines[1], width)
        * (2 * ceil(width * _FINENESS) + 1)
        * nt
    )


def _spacing(x: NDArray[np.float64]) -> float:
    """The median over runs of four steps, which neither gaps nor repeated positions sway."""
    ordered, run = np.sort(x), min(4, len(x) - 1)
    return (float(np.median(ordered[run:] - ordered[:-run])) / run if run else 0.0) or 1.0
