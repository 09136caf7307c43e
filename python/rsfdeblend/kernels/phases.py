"""Sines and cosines of whole vectors, for operators that shift by phase."""

from rsfdeblend.kernels.compiling import helper
from rsfdeblend.kernels.simd import Vector, nearest, splat


@helper
def phasor(cycles: Vector) -> tuple[Vector, Vector]:
    """cos and sin of 2 pi `cycles`, within 1e-5: least-squares polynomials over one cycle."""
    x = cycles - nearest(cycles)
    u = x * x
    cosine = splat(-21.14594) * u + splat(58.841995)
    cosine = ((cosine * u + splat(-85.284511)) * u + splat(64.930069)) * u + splat(-19.739043)
    sine = ((splat(32.768152) * u + splat(-74.470602)) * u + splat(81.365437)) * u + splat(
        -41.331119
    )
    return cosine * u + splat(1.0), (sine * u + splat(6.283054)) * x


@helper
def product(a: tuple[Vector, Vector], b: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    """Of complex numbers, each a real and an imaginary part."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
