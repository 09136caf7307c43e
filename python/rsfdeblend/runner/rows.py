"""Arrays whose rows lie anywhere in a file. Rows that abut are moved as one run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, Self

import numpy as np
from numpy.typing import DTypeLike

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.inputs.axes import NO_TRACE, Flat
from rsfdeblend.inputs.layout import Layout


class Readable(Protocol):
    def seek(self, sample: int) -> None: ...

    def read(self, count: int, dtype: DTypeLike) -> Samples: ...


class Writable(Protocol):
    def seek(self, sample: int) -> None: ...

    def write(self, samples: Samples) -> None: ...


@dataclass(frozen=True)
class Rows:
    """`offsets` has the first sample of each row in the file, or NO_TRACE if it is not there."""

    offsets: Indices  # the array's shape without its last axis
    length: int
    weights: Samples | None = (
        None  # of each row: what is read is multiplied, what is written divided
    )

    @classmethod
    def of_traces(cls, traces: Indices, length: int, flat: Flat | None = None) -> Self:
        """Whole traces, by their numbers in the file."""
        weights = None if flat is None or flat.weights is None else flat.weights[traces, None]
        return cls(np.where(traces == NO_TRACE, NO_TRACE, traces * length), length, weights)

    @classmethod
    def stacked(cls, several: Sequence[Self]) -> Self:
        weights = [rows.weights for rows in several if rows.weights is not None]
        offsets = np.stack([rows.offsets for rows in several])
        return cls(offsets, several[0].length, np.stack(weights) if weights else None)

    def read(self, source: Readable, origin: int = 0) -> Samples:
        """A contiguous array, with zeros for holes. `source` begins at the sample `origin`."""
        samples = self._as_stored(source, origin)
        return samples if self.weights is None else samples * self.weights

    def _as_stored(self, source: Readable, origin: int) -> Samples:
        samples = None
        for offset, rows in self._runs():
            source.seek(offset - origin)
            run = source.read(len(rows) * self.length, np.float32).reshape(-1, self.length)
            if self._is_all(rows):
                return run.reshape(*self.offsets.shape, self.length)
            samples = self._zeros() if samples is None else samples
            samples.reshape(-1, self.length)[rows] = run
        return self._zeros() if samples is None else samples

    def write(self, target: Writable, samples: Samples, origin: int = 0) -> None:
        table = samples.reshape(self.offsets.size, self.length)
        if self.weights is not None:
            table = table / self.weights.reshape(-1, 1)
        for offset, rows in self._runs():
            target.seek(offset - origin)
            target.write(table if self._is_all(rows) else table[rows])

    def _runs(self) -> Iterator[tuple[int, Indices]]:
        """In the file's order: where each run begins, and its rows."""
        offsets = self.offsets.ravel()
        rows = np.flatnonzero(offsets != NO_TRACE)
        rows = rows[np.argsort(offsets[rows], kind="stable")]
        ordered = offsets[rows]
        begins = np.flatnonzero(np.diff(ordered, prepend=ordered[:1]) != self.length)
        for begin, end in pairwise([*begins.tolist(), len(rows)]):
            yield int(ordered[begin]), rows[begin:end]

    def _is_all(self, rows: Indices) -> bool:
        return len(rows) == self.offsets.size and bool((rows[1:] > rows[:-1]).all())

    def _zeros(self) -> Samples:
        return np.zeros((*self.offsets.shape, self.length), np.float32)


def rows_of_gather(layout: Layout, gather: int) -> Rows:
    return Rows.of_traces(layout.file_traces(gather), layout.shape[-1], layout.cube.flat)
