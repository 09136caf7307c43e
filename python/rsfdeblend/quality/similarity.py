"""Local similarity: where two gathers hold the same events, whatever their amplitudes.

Interference comes from other shots at random times, so it does not resemble the signal under it.
Where a result resembles what was removed, signal was removed or interference was left.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError

RADII = (20, 5)  # samples, traces
_SILENT = 1e-6  # of the greatest strength; below it the correlation is that of rounding errors


@dataclass(frozen=True)
class Similarity:
    """For gathers a and b and a smoothing S, `shared` is |S(a b)|, `strength` (S(a a) S(b b))^1/2.

    Both are in units of `scale`, so that they fit float32.
    """

    shared: Samples
    strength: Samples
    scale: float

    @property
    def local(self) -> Samples:
        """The magnitude of the correlation coefficient around each sample, from 0 to 1."""
        floor = np.float32(_SILENT * self.strength.max() or 1)
        return np.asarray(np.minimum(self.shared / np.maximum(self.strength, floor), 1))

    @property
    def sums(self) -> tuple[float, float]:
        """Their ratio is the mean of `local`, weighted by strength. They add up over gathers."""
        shared, strength = (part.sum(dtype=np.float64) for part in (self.shared, self.strength))
        return self.scale * float(shared), self.scale * float(strength)


def local_similarity(
    a: Samples, b: Samples, along: Sequence[int] | None = None, radii: tuple[int, int] = RADII
) -> Similarity:
    """Under a triangle with `radii` in time and on the trace axes `along` (default: all)."""
    from scipy.ndimage import uniform_filter1d

    if a.shape != b.shape:
        raise InputError(f"shapes {a.shape} and {b.shape} differ; compare data of one shape")
    radius_on = dict.fromkeys(range(a.ndim - 1) if along is None else along, radii[1])
    radius_on[a.ndim - 1] = radii[0]

    def smooth(product: Samples) -> Samples:
        for axis, radius in radius_on.items():
            box = min(radius, a.shape[axis])
            for origin in 0, box % 2 - 1:  # two boxes make a triangle; even ones lean opposite ways
                uniform_filter1d(product, box, axis, product, origin=origin)
        return product

    peak_a, peak_b = (float(np.abs(gather).max()) or 1.0 for gather in (a, b))
    a, b = np.divide(a, peak_a, dtype=np.float32), np.divide(b, peak_b, dtype=np.float32)
    # Running sums can end a rounding error below zero.
    strength = np.sqrt(np.abs(smooth(a * a)))
    strength *= np.sqrt(np.abs(smooth(b * b)))
    return Similarity(np.abs(smooth(a * b)), strength, peak_a * peak_b)
