"""Two datasets of traces, read or written as one in which the second follows the first."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rsfdeblend.rsf.header import Axis, Header, shape_of
from rsfdeblend.rsf.reader import Reader
from rsfdeblend.rsf.writer import Writer


def _runs(position: int, count: int, seam: int) -> Iterator[tuple[int, int, int]]:
    """Which of the two holds each part of those samples, from where, and how many."""
    stop = position + count
    if position < seam:
        yield 0, position, min(stop, seam) - position
    if stop > seam:
        yield 1, max(position - seam, 0), stop - max(position, seam)


class ChainedReader(Reader):
    """Both are seekable, and have one first axis."""

    seekable = True
    storage = None

    def __init__(self, first: Reader, second: Reader) -> None:
        self.size, self._parts, self._position = first.size + second.size, (first, second), 0
        self.axes = (first.axes[0], Axis(self.size // first.axes[0].n, label="Trace"))
        text = first.header.extended("python", first.header.keys_for(self.axes))
        self.header, self.name = Header(text, first.header.source), first.name
        self.dtype, self.shape = first.dtype, shape_of(self.axes)

    def seek(self, sample: int) -> None:
        self._position = sample

    def read(self, count: int, dtype: DTypeLike | None = None) -> NDArray[Any]:
        pieces = []
        for which, start, length in _runs(self._position, count, self._parts[0].size):
            self._parts[which].seek(start)
            pieces.append(self._parts[which].read(length, dtype or self.dtype))
        self._position += count
        return np.concatenate(pieces)


class ChainedWriter(Writer):
    """Both are seekable."""

    def __init__(self, first: Writer, second: Writer) -> None:
        self.dtype, self.size, self.seekable = first.dtype, first.size + second.size, True
        self._parts, self._position = (first, second), 0

    def seek(self, sample: int) -> None:
        self._position = sample

    def write(self, samples: NDArray[Any]) -> None:
        rest = samples.reshape(-1)
        for which, start, length in _runs(self._position, rest.size, self._parts[0].size):
            self._parts[which].seek(start)
            self._parts[which].write(rest[:length])
            rest = rest[length:]
        self._position += samples.size
