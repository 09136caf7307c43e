"""How far shots lie off the grid that their axes stand for."""

from collections.abc import Sequence

import numpy as np

from rsfdeblend.arrays import Points

EXACT = 0.004  # of a step: such a jitter turns an event at the grid's Nyquist by -38 dB
ROUGH = 0.2  # of a step; with more, the shots have no grid

# Rounding x and y leaves an rms of 0.41 units. Whole units of half a step are rather a design.
_ROUNDED, _COARSEST = 0.6, 0.45


def jitter_in_steps(cells: Points, axes: Sequence[int], rounding: float) -> float:
    """Zero if it is explained by the `rounding` of the coordinates, which is their last digit."""
    distance, step = jitter(cells, axes)
    may_be_design = rounding % 1 == 0 and rounding > _COARSEST * step > 0
    if distance <= (0 if may_be_design else _ROUNDED * rounding):
        return 0.0
    return distance / step if step else np.inf


def jitter(cells: Points, axes: Sequence[int]) -> tuple[float, float]:
    """How far shots lie from between their neighbours on those `axes`, and the shortest step.

    Holes are NaN. A slow bend or drift does no harm in a window, and hardly counts. The distance is
    the rms, or a quarter of the largest, since one shot that is astray spoils its trace.
    """
    worst, steps = 0.0, []
    for axis in axes:
        rows = np.moveaxis(cells, axis, -1).reshape(-1, cells.shape[axis])
        row, place = np.nonzero(np.isfinite(rows))
        points, gaps, in_row = rows[row, place], np.diff(place), np.diff(row) == 0
        paces = np.diff(points) / np.where(in_row, gaps, 1)
        if in_row.any():
            steps.append(float(np.median(abs(paces[in_row]))))
        if (inner := in_row[1:] & in_row[:-1]).any():
            errors = abs(np.diff(paces)[inner]) / (1 / gaps[1:][inner] + 1 / gaps[:-1][inner])
            # The error of a shot against the mean of two others has 1.5 times its own variance.
            worst = max(worst, np.sqrt(np.mean(errors**2) / 1.5), errors.max() / 4)
    return float(worst), min(steps, default=0.0)
