"""Writes an RSF dataset so that it reads as whole only once it is."""

import contextlib
import io
import math
import os
import stat
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import grammar
from rsfdeblend.rsf.formats import native_format
from rsfdeblend.rsf.header import SEPARATOR, Axis, Header, Value, shape_of


class Writer:
    """Takes samples in file order. Owns `stream`, the unbuffered destination of the header.

    Without a `sample_file` the samples are packed after the header, and a reader notices if they
    stop early. With one, the header is held back until `finish`, so that even a killed program
    leaves none. As a context manager, it finishes on success and discards on an exception.
    """

    def __init__(
        self,
        stream: io.FileIO,
        axes: Sequence[Axis],
        *,
        dtype: DTypeLike = np.float32,
        keys: Mapping[str, Value] | None = None,
        inherit: Header | None = None,
        sample_file: str | None = None,
        program: str = "python",
    ) -> None:
        self.dtype = np.dtype(dtype)
        self.size = math.prod(shape_of(axes))
        self._stream = self._samples = stream
        self._sample_file = sample_file
        self._written = 0
        status = os.fstat(stream.fileno())
        self._length_before = status.st_size if stat.S_ISREG(status.st_mode) else None

        inherit = inherit or Header()
        block = inherit.keys_for(axes) | dict(keys or {})
        block |= {"data_format": native_format(self.dtype), "esize": self.dtype.itemsize}
        if sample_file is None:
            # As in Madagascar, a packed block says where the samples went and where they are.
            text = inherit.extended(program, block | {"in": "stdout"})[:-1] + '\tin="stdin"\n\n'
            self._held_back = b""
            _write_all(stream, grammar.encode(text) + SEPARATOR)
        else:
            self._held_back = grammar.encode(inherit.extended(program, block | {"in": sample_file}))
            self._samples = _create(sample_file)
        # Holes are harmless only while there is no header.
        self.seekable = sample_file is not None and os.path.isfile(sample_file)

    def seek(self, sample: int) -> None:
        """A stream can stay only where it is."""
        if self.seekable:
            self._samples.seek(sample * self.dtype.itemsize)
        elif sample != self._written:
            raise io.UnsupportedOperation("this output can only be written in order")

    def write(self, samples: NDArray[Any]) -> None:
        flat = np.ascontiguousarray(samples, self.dtype).reshape(-1)
        if self._written + flat.size > self.size:
            raise RuntimeError(f"more than the {self.size} samples of the header were written")
        _write_all(self._samples, flat.view(np.uint8).data)
        self._written += flat.size

    def finish(self, *, header_only: bool = False) -> None:
        if self._written < self.size and not header_only:
            raise RuntimeError(f"only {self._written} of {self.size} samples were written")
        if self._sample_file is not None:
            self._samples.close()  # a network disk may report here that it is full
            _write_all(self._stream, self._held_back)
        self._stream.close()

    def discard(self) -> None:
        """Take back what can be taken back."""
        with contextlib.suppress(OSError):
            if self._length_before is not None and not self._stream.closed:
                self._stream.truncate(self._length_before)
        for stream in self._samples, self._stream:
            with contextlib.suppress(OSError):
                stream.close()
        if self._sample_file is not None and self.seekable:
            with contextlib.suppress(OSError):
                os.unlink(self._sample_file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        finished = False
        try:
            if kind is None:
                self.finish()
                finished = True
        finally:
            if not finished:
                self.discard()


def _create(path: str) -> io.FileIO:
    if not grammar.can_hold(path):
        raise InputError(f"a header cannot name the file {path!r}; use a name without quotes")
    try:
        return io.FileIO(path, "w")
    except OSError as error:
        raise InputError(
            f"cannot write samples to {path}: {error.strerror}; "
            "set DATAPATH to a writable directory, with a trailing slash"
        ) from None


def _write_all(stream: io.FileIO, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(stream.fileno(), rest) :]
