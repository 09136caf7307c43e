"""A dataset that one step of a program writes for the next, in a nameless file."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rsfdeblend.rsf import Axis, Header, Reader, Writer, shape_of
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner.io import Spool


class Scratch(Reader, Writer):  # type: ignore[misc]
    """Of four-byte numbers. It is written in order, and then read in any."""

    seekable = True
    storage = None

    def __init__(
        self, name: str, axes: Sequence[Axis], dtype: DTypeLike, keys: Mapping[str, Value]
    ) -> None:
        self.name, self.axes, self.dtype = name, tuple(axes), np.dtype(dtype)
        self.header = Header(
            Header().extended("python", Header().keys_for(axes) | dict(keys)), name
        )
        self.shape, self.size = shape_of(axes), prod(shape_of(axes))
        self._spool = Spool(self.size)

    @classmethod
    def copy_of(cls, reader: Reader, dtype: DTypeLike = np.float32) -> Self:
        """Of the samples that are still to come."""
        copy = cls(reader.name, reader.axes, dtype, {})
        copy.header = reader.header
        copy._spool.fill_from(reader, dtype)
        copy.seek(0)
        return copy

    def seek(self, sample: int) -> None:
        self._spool.seek(sample)

    def read(self, count: int, dtype: DTypeLike | None = None) -> NDArray[Any]:
        return self._spool.read(count, self.dtype).astype(dtype or self.dtype, copy=False)

    def write(self, samples: NDArray[Any]) -> None:
        self._spool.write(np.ascontiguousarray(samples, self.dtype).view(np.float32))

    def close(self) -> None:
        self._spool.__exit__()
