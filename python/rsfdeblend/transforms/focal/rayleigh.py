"""Rayleigh II operators from the surface to flat levels (Kontakis, 2023, table 3.1).

With r the distance, z the depth and s = i omega r / c, a focal point that stands for a length dx or
an area dx dy contributes

    2D   dx     z / (pi r^2)    s K1(s), the thesis' Hankel function in another form
    3D   dx dy  z / (2 pi r^3)  (1 + s) exp(-s)

The thesis leaves out the factor 1 / (2 pi), without which they are not the phase shift
exp(-i kz z). On a line of points in 3D, dy is the Fresnel zone's stationary-phase width, so that a
vertical wave keeps its amplitude and phase.
"""

from dataclasses import dataclass
from math import pi, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import phasor
from rsfdeblend.kernels.simd import (
    LANES,
    Emitter,
    Vector,
    instruction,
    load_within,
    splat,
    sqrt,
    store_within,
    vector,
    where_greater,
)

Matrices = NDArray[np.complex64]

# s K1(s) exp(s) sqrt(w) as a polynomial of w = 1 / (1 + 2 s): within 6e-4; 1e-4 from |s| = 3 on.
_BESSEL = -0.036881, 0.110914, -0.172076, 0.167768, -0.175523, 0.220107, 0.886299


@dataclass(frozen=True)
class Rayleigh:
    """The operators of all levels. One is zero where its wave takes longer than `latest`."""

    depths: NDArray[np.float64]
    velocities: NDArray[np.float64]
    latest: NDArray[np.float64]  # s
    spacings: tuple[float, ...]  # of the focal points: one for a line, two for an area
    dimensions: int
    damping: float = 0.0  # 1/s; the operators are those of wavefields times exp(-damping t)

    @property
    def reach(self) -> float:
        """The greatest horizontal distance at which an operator is not zero."""
        squares = (self.latest * self.velocities) ** 2 - self.depths**2
        return float(max(squares.max(), 0) ** 0.5)

    def matrices(
        self, frequencies: NDArray[np.float64], places: Samples, points: Samples
    ) -> Matrices:
        """(frequency, place, level, point), for `places` (n, 2) and `points` (2, m): y, then x."""
        made = np.empty(
            (len(frequencies), len(places), len(self.depths), points.shape[1]), np.complex64
        )
        self.fill(made, self.settings(frequencies), places, points)
        return made

    def settings(self, frequencies: NDArray[np.float64]) -> Samples:
        """(frequency, level, 6), for `fill`."""
        cycles, decay = frequencies[:, None] / self.velocities, self.damping / self.velocities
        gains = prod(self.spacings) * self.depths / (pi if self.dimensions == 2 else 2 * pi)
        if len(self.spacings) + 1 < self.dimensions:
            vertical = (decay + 2j * pi * cycles) * self.depths
            gains = gains * self.depths * np.sqrt(2 * pi / (vertical + 2 / pi))
        longest = self.latest * self.velocities
        columns = self.depths, longest, cycles, decay, gains.real, gains.imag / gains.real
        return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32)

    def fill(self, out: Matrices, settings: Samples, places: Samples, points: Samples) -> None:
        """`matrices`, into the beginning of `out`."""
        _fill(out.reshape(-1).view(np.float32), settings, places, points, self.dimensions == 2)


def points_at(*coordinates: NDArray[np.float64]) -> Samples:
    """(2, point) for a grid with these y and x, or a line with these x."""
    axes = [np.zeros(1), *coordinates][-2:]
    return np.array(np.meshgrid(*axes, indexing="ij"), np.float32).reshape(2, -1)


@instruction(vector, vector, vector, int)
def _interleaved(emit: Emitter, real: Any, imag: Any, half: int) -> Any:
    """Eight of the 16 numbers, as NumPy stores complex ones."""
    return emit.shuffle(real, imag, [half * LANES // 2 + k // 2 + k % 2 * LANES for k in range(16)])


@helper
def _bessel(real: Vector, imag: Vector) -> tuple[Vector, Vector]:
    """s K1(s) exp(s). The real coefficients allow Goertzel's recurrence."""
    a, b = splat(1.0) + real + real, imag + imag
    square = a * a + b * b
    inverse = splat(1.0) / square
    x, y = a * inverse, -b * inverse
    last, before = splat(_BESSEL[0]), splat(0.0)
    for k in range(1, len(_BESSEL) - 1):
        last, before = splat(_BESSEL[k]) + (x + x) * last - inverse * before, last
    p, q = splat(_BESSEL[-1]) + x * last - inverse * before, y * last
    root = sqrt(splat(0.5) * (sqrt(square) + a))
    other = imag / root
    return p * root - q * other, p * other + q * root


@helper
def _fading(exponent: Vector) -> Vector:
    """exp(-exponent), within 1e-4 up to an exponent of 10."""
    x, value = exponent * splat(-1 / 32), splat(1.0)
    for k in range(5, 0, -1):
        value = splat(1.0) + value * x * splat(1 / k)
    for _ in range(5):
        value *= value
    return value


@kernel
def _fill(out: Samples, settings: Samples, places: Samples, points: Samples, planar: bool) -> None:
    count, begin, zero = points.shape[1], 0, splat(0.0)
    for frequency in range(len(settings)):
        for row in range(len(places)):
            for level in range(settings.shape[1]):
                depth, longest, cycles, decay, gain, turn = settings[frequency, level]
                end = begin + 2 * count
                for at in range(0, count, LANES):
                    y = load_within(points, at, 0, count) - splat(places[row, 0])
                    x = load_within(points, count + at, 0, 2 * count) - splat(places[row, 1])
                    square = x * x + y * y + splat(depth * depth)
                    r = sqrt(square)
                    loss, phase = r * splat(decay), r * splat(2 * pi * cycles)
                    a, b = _bessel(loss, phase) if planar else (splat(1.0) + loss, phase)
                    size = _fading(loss) if decay else splat(1.0)
                    size /= square if planar else square * r
                    size = where_greater(r, splat(longest), zero, size)
                    if turn:
                        a, b = a - splat(turn) * b, b + splat(turn) * a
                    cosine, sine = phasor(r * splat(cycles))
                    size *= splat(gain)
                    real, imag = size * (a * cosine + b * sine), size * (b * cosine - a * sine)
                    to = begin + 2 * at
                    store_within(out, to, _interleaved(real, imag, 0), 0, end)
                    store_within(out, to + LANES, _interleaved(real, imag, 1), 0, end)
                begin = end
