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
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import phasor, product
from rsfdeblend.kernels.simd import (
    LANES,
    Emitter,
    Vector,
    instruction,
    load_within,
    splat,
    sqrt,
    store,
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

    def of_block(self, frequencies: NDArray[np.float64]) -> "Fill":
        """For evenly spaced `frequencies`, two or more."""
        cycles, decay = frequencies[:, None] / self.velocities, self.damping / self.velocities
        gains = prod(self.spacings) * self.depths / (pi if self.dimensions == 2 else 2 * pi)
        if len(self.spacings) + 1 < self.dimensions:
            vertical = (decay + 2j * pi * cycles) * self.depths
            gains = gains * self.depths * np.sqrt(2 * pi / (vertical + 2 / pi))
        factors = np.ascontiguousarray(np.broadcast_to(gains, cycles.shape), np.complex64)
        columns = (
            self.depths,
            self.latest * self.velocities,
            decay,
            cycles[0],
            cycles[1] - cycles[0],
        )
        levels = np.stack(columns, axis=-1, dtype=np.float32)

        def fill(rows: Samples, columns: Samples, room: Matrices | None = None) -> Matrices:
            shape = len(factors), rows.shape[1], len(levels), columns.shape[1]
            flat = np.empty(prod(shape), np.complex64) if room is None else room[: prod(shape)]
            _fill(flat.view(np.float32), levels, factors, rows, columns, self.dimensions == 2)
            return flat.reshape(shape)

        return fill


class Fill(Protocol):
    def __call__(self, rows: Samples, columns: Samples, room: Matrices | None = None) -> Matrices:
        """(frequency, row, level, column), in the flat `room` if there is one.

        `rows` and `columns` are (2, n), y and x, of traces and focal points or the other way round.
        """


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
    return product((p, q), (root, imag / root))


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
def _fill(
    out: Samples, levels: Samples, gains: Matrices, rows: Samples, columns: Samples, planar: bool
) -> None:
    """From one frequency to the next, the phase takes one product in place of a sine and cosine."""
    count, zero = columns.shape[1], splat(0.0)
    plane = 2 * rows.shape[1] * len(levels) * count
    for row in range(rows.shape[1]):
        for level in range(len(levels)):
            depth, longest, decay, cycles, step = levels[level]
            for at in range(0, count, LANES):
                y = load_within(columns, at, 0, count) - splat(rows[0, row])
                x = load_within(columns, count + at, 0, 2 * count) - splat(rows[1, row])
                square = x * x + y * y + splat(depth * depth)
                r = sqrt(square)
                loss, phase, rise = r * splat(decay), r * splat(cycles), r * splat(step)
                size = _fading(loss) / (square if planar else square * r)
                size = where_greater(r, splat(longest), zero, size)
                (cosine, sine), turn = phasor(-phase), phasor(-rise)
                wave = size * cosine, size * sine
                phase, rise = phase * splat(2 * pi), rise * splat(2 * pi)
                to, left = 2 * ((row * len(levels) + level) * count + at), 2 * (count - at)
                for frequency in range(len(gains)):
                    gain = gains[frequency, level]
                    near = _bessel(loss, phase) if planar else (splat(1.0) + loss, phase)
                    real, imag = product(product(near, (splat(gain.real), splat(gain.imag))), wave)
                    low, high = _interleaved(real, imag, 0), _interleaved(real, imag, 1)
                    if left >= 2 * LANES:
                        store(out, to, low)
                        store(out, to + LANES, high)
                    else:
                        store_within(out, to, low, 0, to + left)
                        store_within(out, to + LANES, high, 0, to + left)
                    wave, phase, to = product(wave, turn), phase + rise, to + plane
