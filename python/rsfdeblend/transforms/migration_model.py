"""What a shot-profile migration is given: the velocities, the line, and the grid of the image."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.wavelet import Wavelet

Extrapolator = Literal["gazdag", "splitstep"]


@dataclass(frozen=True)
class Velocity:
    """`values` are (x, depth), or one profile without `x`.

    Each holds from its depth down to the next, and those at the edges hold beyond the model.
    """

    values: NDArray[np.floating]
    depth: Grid
    x: Grid | None = None

    def __post_init__(self) -> None:
        shape = (self.x.n, self.depth.n) if self.x else (self.depth.n,)
        if self.values.shape != shape:
            raise InputError(f"velocities of shape {self.values.shape} do not fit axes of {shape}")
        if not (np.isfinite(self.values).all() and self.values.min() > 0):
            raise InputError("the velocities must be finite and above 0 everywhere")
        if not (self.depth.d > 0 and (self.x is None or self.x.d > 0)):
            raise InputError("the steps of the velocity model must be above 0")

    def vertical_times(self, x: ArrayLike, depths: ArrayLike) -> NDArray[np.float64]:
        """(x, depth): one-way seconds from the model's top, negative above it."""
        slowness = 1 / np.atleast_2d(self.values).astype(np.float64)
        below = (np.asarray(depths, np.float64) - self.depth.o) / self.depth.d
        layer = np.clip(np.floor(below), 0, self.depth.n - 1).astype(np.int64)
        above = np.cumsum(slowness, axis=1) - slowness
        times = (above[:, layer] + slowness[:, layer] * (below - layer)) * self.depth.d
        across = self.x or Grid(1, 0.0, 1.0)
        place = np.clip((np.asarray(x) - across.o) / across.d, 0, across.n - 1)
        left = place.astype(np.int64)
        right = np.minimum(left + 1, across.n - 1)
        return np.asarray(times[left] + (place - left)[:, None] * (times[right] - times[left]))


@dataclass(frozen=True)
class Line:
    """The x of the shots and of the receivers, which are offsets if the spread is `moving`."""

    shots: NDArray[np.float64]
    receivers: NDArray[np.float64]
    moving: bool = False
    source_depth: float = 0.0
    receiver_depth: float = 0.0

    def extent(self, shots: slice = slice(None)) -> tuple[float, float]:
        """The least and the greatest x of those shots and their receivers."""
        sources = np.array([self.shots[shots].min(), self.shots[shots].max()])
        ends = np.array([self.receivers.min(), self.receivers.max()]) + self.moving * sources
        return float(min(sources[0], ends[0])), float(max(sources[1], ends[1]))

    @property
    def datum(self) -> float:
        """The depth from which on there can be an image."""
        return max(self.source_depth, self.receiver_depth)


@dataclass(frozen=True)
class Migration:
    """All that defines the operator. Distances are in one unit, and times in seconds."""

    velocity: Velocity
    line: Line
    time: Grid  # of a shot
    wavelet: Wavelet
    fmax: float  # Hz; the band rolls off over its top fifth
    x: Grid  # of the image
    depths: NDArray[np.float64]  # of the image, rising by any steps
    aperture: float  # how far the image of a shot reaches beyond its source and receivers
    extrapolator: Extrapolator | None = None  # None is Gazdag's on the levels where it is exact

    def levels(self) -> range:
        """Those under the line from which an echo can return before the traces end."""
        low, high = self.line.extent()
        ends = self.line.source_depth, self.line.receiver_depth
        times = self.velocity.vertical_times(
            np.linspace(low, high, 64), np.append(ends, self.depths)
        )
        echoes = (2 * times[:, 2:] - times[:, :1] - times[:, 1:2]).min(axis=0)
        last = self.time.o + (self.time.n - self.wavelet.first) * self.time.d
        first = np.searchsorted(self.depths, self.line.datum - 1e-6 * self.x.d)
        return range(first, np.searchsorted(echoes, last))
