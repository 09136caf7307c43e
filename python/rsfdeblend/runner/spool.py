"""Room for one slab whose traces come or go in another order than a pipe's."""

import io
import os
from typing import IO, Self

import numpy as np
from numpy.typing import DTypeLike

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.memory import SAMPLE_BYTES, in_units
from rsfdeblend.rsf import Reader, Writer

MAX_IN_MEMORY = 16 << 20  # bytes
_CHUNK = 1 << 18  # samples


class Spool:
    """`size` float32 samples with random access, in memory if few, else in a nameless file."""

    def __init__(self, size: int) -> None:
        self._size = size
        needed = size * SAMPLE_BYTES
        self._file = io.BytesIO() if needed <= MAX_IN_MEMORY else _temporary_file(needed)

    def seek(self, sample: int) -> None:
        self._file.seek(sample * SAMPLE_BYTES)

    def read(self, count: int, dtype: DTypeLike) -> Samples:
        samples = np.empty(count, dtype)
        self._file.readinto(samples.data)
        return samples

    def write(self, samples: Samples) -> None:
        self._file.write(np.ascontiguousarray(samples, np.float32).data)

    def fill_from(self, reader: Reader) -> None:
        self.seek(0)
        for done in range(0, self._size, _CHUNK):
            self.write(reader.read(min(_CHUNK, self._size - done), np.float32))

    def empty_into(self, writer: Writer) -> None:
        self.seek(0)
        for done in range(0, self._size, _CHUNK):
            writer.write(self.read(min(_CHUNK, self._size - done), np.float32))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()


def scratch_folder() -> str:
    """TMPDATAPATH is Madagascar's prefix for scratch files, and the one that flows pass on."""
    import tempfile

    return os.path.dirname(os.environ.get("TMPDATAPATH", "")) or tempfile.gettempdir()


def overflowing_file() -> IO[bytes]:
    """In memory while it is small."""
    import tempfile

    return tempfile.SpooledTemporaryFile(MAX_IN_MEMORY, dir=scratch_folder())


def _temporary_file(needed: int) -> io.BufferedRandom:
    import shutil
    import tempfile

    folder = scratch_folder()
    if needed > shutil.disk_usage(folder).free:
        raise InputError(
            f"sorting the traces into gathers needs {in_units(needed)} in {folder}, which has "
            "less; check the header's n#, use files instead of pipes, or set TMPDATAPATH"
        )
    return tempfile.TemporaryFile(dir=folder)
