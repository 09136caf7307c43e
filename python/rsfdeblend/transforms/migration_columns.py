"""Where the columns of the partial images are stored."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.simd import LANES


@dataclass(frozen=True)
class Columns:
    """Each group of 16 shots sees `width` of the image's `count` columns, from its own first on.

    Column x is stored at x modulo `stored`. So a towed line needs room in proportion to its length,
    and neighbouring shots still hold one x in one place, as a filter along the shots needs.
    """

    firsts: tuple[int, ...]  # may lie outside the image
    width: int
    count: int
    stored: int

    def seen(self, group: int) -> Indices:
        first = self.firsts[group]
        return np.arange(max(first, 0), min(first + self.width, self.count))

    def spread(self, section: Samples, shots: int) -> Samples:
        """From (x, depth) to what so many shots store of it."""
        stored = np.zeros((shots, self.stored, section.shape[1]), np.float32)
        for group, seen in self._groups():
            stored[group, seen % self.stored] = section[seen]
        return stored

    def summed(self, stored: Samples) -> Samples:
        """The adjoint of `spread`."""
        section = np.zeros((self.count, stored.shape[2]), np.float32)
        for group, seen in self._groups():
            section[seen] += stored[group].sum(axis=0)[seen % self.stored]
        return section

    def unwrapped(self, stored: Samples) -> Samples:
        """(shot, x, depth)."""
        if self.stored == self.count:
            return stored
        whole = np.zeros((len(stored), self.count, stored.shape[2]), np.float32)
        for group, seen in self._groups():
            whole[group, seen] = stored[group, seen % self.stored]
        return whole

    def _groups(self) -> Iterator[tuple[slice, Indices]]:
        for group in range(len(self.firsts)):
            yield slice(group * LANES, (group + 1) * LANES), self.seen(group)
