"""What a user knows besides the data (Kontakis, 2023, 3.5, 4.2.3, 6.1 and 6.5)."""

from copy import copy
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.methods.spread import Spread
from rsfdeblend.solvers.problem import Problem
from rsfdeblend.transforms.focal.transform import Focal

Observed = TypeVar("Observed", bound=Record | Traces)

_MOST_PENALTY = 1e6
_FULL_WEIGHT = 0.9  # the quantile from which data weights count fully


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Attributes:
    tfocus, hfocus: the l1 norm's weight is sqrt(1 + (tau / tfocus)^2 + (h / hfocus)^2), where h
        is the local offset or, single-sided, the distance from zero offset. None adds no term.
    growth: "linear" makes that weight 1 + |tau| / tfocus + |h| / hfocus.
    coloured: whether the focal atoms carry a wavelet from the data's spectrum.
    weights: broadcast to the shots; they multiply the residual of the combed traces.
    first_breaks: broadcast to the traces; in samples from the first. Shots are zero before them.
    addback: whether the result gets what the model leaves unexplained, and so honours the record.
    share: how overlapping shots share that: by their "amplitude", or in "even" parts.
    """

    tfocus: float | None = None
    hfocus: float | None = None
    growth: Literal["hyperbolic", "linear"] = "hyperbolic"
    coloured: bool = True
    weights: ArrayLike | None = None
    first_breaks: ArrayLike | None = None
    addback: bool = True
    share: Literal["amplitude", "even"] = "amplitude"

    def __post_init__(self) -> None:
        if not all(scale is None or scale > 0 for scale in (self.tfocus, self.hfocus)):
            raise InputError("tfocus and hfocus must be positive")

    def penalty(self, focal: Focal, spread: Spread) -> Samples | float:
        """Broadcasts to the subdomains."""
        if self.tfocus is None and self.hfocus is None:
            return 1.0
        times, squares = np.abs(focal.tau.positions) / (self.tfocus or np.inf), np.zeros(1)
        if self.hfocus and focal.local_offsets:
            offsets = focal.local_offsets.positions.reshape(-1, *[1] * (len(focal.points) + 1))
            squares = (offsets / self.hfocus) ** 2
        elif self.hfocus:
            subsets = [n for axis, n in enumerate(spread.shape) if axis not in spread.axes]
            grids = np.ix_(*(grid.positions for grid in focal.points))
            for points, centres in zip(grids[::-1], spread.centres.T[::-1], strict=False):
                distances = points[..., None] - centres.reshape(*subsets, *[1] * (len(grids) + 2))
                squares = squares + (distances / self.hfocus) ** 2
        is_linear = self.growth == "linear"
        weights = 1 + times + np.sqrt(squares) if is_linear else np.sqrt(1 + times**2 + squares)
        return np.asarray(np.minimum(weights, _MOST_PENALTY), np.float32)

    def mute(self, shape: tuple[int, ...], period: float) -> Samples | None:
        """One from the first breaks on, after a ramp of one `period` (samples)."""
        if self.first_breaks is None:
            return None
        breaks = _fitted(self.first_breaks, shape[:-1], "first breaks")
        ramp = np.clip(
            (np.arange(shape[-1], dtype=np.float32) - breaks[..., None]) / period + 1, 0, 1
        )
        return np.asarray(ramp * ramp * (3 - 2 * ramp), np.float32)

    def weighted(self, observed: Observed) -> Observed:
        """A sample of the record gets the mean squared weight of the combed traces that hold it."""
        if self.weights is None:
            return observed
        weights = _fitted(self.weights, observed.shape, "weights")
        if weights.min() < 0:
            raise InputError("a weight is negative; give 0 or more")
        # The largest weight bounds the step, so a few large ones would stall all the rest.
        usual = np.quantile(weights[weights > 0], _FULL_WEIGHT) if weights.any() else 1
        squares = np.square(np.minimum(weights / np.float32(usual), 1), order="C")
        if isinstance(observed, Record) and observed.acquisition.codes:
            means = observed.acquisition.mean_over_shots(squares.reshape(len(observed.samples), -1))
        else:
            means = Problem([], observed).blended(squares) * observed.weights
        other = copy(observed)
        other.weights = observed.weights * np.clip(means, 0, 1)
        return other


def _fitted(values: ArrayLike, shape: tuple[int, ...], what: str) -> Samples:
    array = np.asarray(values, np.float32)
    if not np.isfinite(array).all():
        raise InputError(f"the {what} hold NaN or infinity; give finite ones")
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{what} of shape {array.shape} do not fit {shape}") from None
