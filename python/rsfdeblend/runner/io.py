"""Moves gathers, or their patches, between RSF streams and arrays, one at a time and in order.

What a pipe cannot give or take in that order waits in a scratch file.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Protocol, Self

import numpy as np
from numpy.typing import DTypeLike

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import NO_TRACE, Flat, Layout
from rsfdeblend.inputs.tables import not_finite
from rsfdeblend.memory import SAMPLE_BYTES, in_units
from rsfdeblend.rsf import Reader, Writer

if TYPE_CHECKING:
    from tempfile import SpooledTemporaryFile

MAX_IN_MEMORY = 16 << 20  # bytes
_CHUNK = 1 << 18  # samples
_BATCH_SAMPLES = 1 << 20  # of neighbouring gathers, whose interleaved traces make longer runs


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
    weights: Samples | None = None  # of each row; reading multiplies by it, and writing divides

    @classmethod
    def of_traces(cls, traces: Indices, length: int, flat: Flat | None = None) -> Self:
        """The rows are whole traces, given by their numbers in the file."""
        weights = None if flat is None or flat.weights is None else flat.weights[traces, None]
        return cls(np.where(traces == NO_TRACE, NO_TRACE, traces * length), length, weights)

    @classmethod
    def stacked(cls, several: Sequence[Self]) -> Self:
        weights = [rows.weights for rows in several if rows.weights is not None]
        offsets = np.stack([rows.offsets for rows in several])
        return cls(offsets, several[0].length, np.stack(weights) if weights else None)

    def read(self, source: Readable, origin: int = 0) -> Samples:
        """Gives a contiguous array, with zeros for holes. `source` begins at sample `origin`."""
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
        """Gives where each run begins, and its rows, in the file's order."""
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


RowsOf = Callable[[int], Rows]  # takes the number of a task


def rows_of_gather(layout: Layout, gather: int) -> Rows:
    own = layout.of_gather(gather)
    return Rows.of_traces(own.file_traces(gather), own.shape[-1], own.cube.flat)


class Spool:
    """Holds `size` samples with random access, in memory if few, else in a nameless file."""

    def __init__(self, size: int) -> None:
        self._size = size
        if is_large := size * SAMPLE_BYTES > MAX_IN_MEMORY:
            _require_disk(size * SAMPLE_BYTES)
        self._file = overflowing_file()
        if is_large:
            self._file.rollover()  # now, since a first write near the end would fill memory

    def seek(self, sample: int) -> None:
        self._file.seek(sample * SAMPLE_BYTES)

    def read(self, count: int, dtype: DTypeLike) -> Samples:
        samples = np.empty(count, dtype)
        self._file.readinto(samples.data)
        return samples

    def write(self, samples: Samples) -> None:
        self._file.write(np.ascontiguousarray(samples, np.float32).data)

    def fill_from(self, reader: Reader, dtype: DTypeLike = np.float32) -> None:
        self.seek(0)
        for done in range(0, self._size, _CHUNK):
            self.write(reader.read(min(_CHUNK, self._size - done), dtype).view(np.float32))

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


def overflowing_file() -> "SpooledTemporaryFile[bytes]":
    """The file has no name, and stays in memory while it is small."""
    import tempfile

    return tempfile.SpooledTemporaryFile(MAX_IN_MEMORY, dir=scratch_folder())


def _require_disk(needed: int) -> None:
    import shutil

    folder = scratch_folder()
    if needed > shutil.disk_usage(folder).free:
        raise InputError(
            f"sorting the traces into gathers needs {in_units(needed)} in {folder}, which has "
            "less; check the header's n#, use files instead of pipes, or set TMPDATAPATH"
        )


def read_gathers(reader: Reader, layout: Layout, finite: bool = True) -> Iterator[Samples]:
    """Gives each gather as a contiguous float32 array of its own. Holes are zeros."""
    gathers = read_tasks(reader, layout, partial(rows_of_gather, layout), layout.count)
    for number, gather in enumerate(gathers):
        if finite and not np.isfinite(gather).all():
            raise not_finite(gather, layout.of_gather(number).file_traces(number), reader.name)
        yield gather


def read_tasks(reader: Reader, layout: Layout, rows_of: RowsOf, tasks: int) -> Iterator[Samples]:
    with _spool_for(reader, layout, tasks) as spool:
        for slab, batches in enumerate(_slabs(layout, tasks)):
            if spool:
                spool.fill_from(reader)
            for batch in batches:
                rows = Rows.stacked([rows_of(number) for number in batch])
                yield from rows.read(spool or reader, slab * layout.slab_size if spool else 0)


def first_live(
    gathers: Iterator[Samples], is_live: Callable[[int], bool] = lambda _: True
) -> tuple[int, Samples, Iterator[Samples]]:
    """Finds the first live gather that is not all zeros, or else the last.

    It returns that gather's number, its samples, and all `gathers` again.
    """
    passed: list[tuple[int, ...] | None] = []  # the shape of zeros; None for one that is held
    found, held, stack = [next(gathers)], None, ExitStack()
    while not (found[0].any() and is_live(len(passed))):
        if (later := next(gathers, None)) is None:
            break
        if audible := found[0].any():
            held = held or stack.enter_context(overflowing_file())
            np.save(held, found[0])
        passed.append(None if audible else found[0].shape)
        found[0] = later

    def again() -> Iterator[Samples]:
        with stack:
            if held:
                held.seek(0)
            for shape in passed:
                yield np.load(held) if held and shape is None else np.zeros(shape or (), np.float32)
        yield found.pop()  # so that it is freed like any other
        yield from gathers

    return len(passed), found[0], again()


def previewed(
    gathers: Iterator[Samples], look: Callable[[int, Samples], object]
) -> Iterator[Samples]:
    """Gives the `gathers` again, after `look` has had the number and the samples of each.

    They wait in a temporary file, which is small beside the models that are made of them.
    """
    with ExitStack() as stack:
        held, count = stack.enter_context(overflowing_file()), 0
        for gather in gathers:
            try:
                np.save(held, gather)
            except OSError as error:
                raise InputError(
                    f"cannot keep the input in {scratch_folder()} while the model's axes are "
                    f"chosen ({error}); make room there, or set TMPDATAPATH"
                ) from None
            look(count, gather)
            count += 1
        closing = stack.pop_all()

    def again() -> Iterator[Samples]:
        with closing:
            held.seek(0)
            yield np.zeros(0, np.float32)
            for _ in range(count):
                yield np.load(held)

    replay = again()
    next(replay)  # only a generator that has begun closes its file when it is dropped
    return replay


def within_range(samples: Samples, gather: int) -> Samples:
    """Returns `samples`, which were computed from finite ones, unless they have overflowed."""
    if not np.isfinite(samples).all():
        raise InputError(f"gather {gather + 1} overflows float32; scale the data down")
    return samples


def write_gathers(writer: Writer, layout: Layout, gathers: Iterable[Samples]) -> None:
    with task_sink(writer, layout, partial(rows_of_gather, layout), layout.count) as put:
        for gather in gathers:
            put(gather)


@contextmanager
def task_sink(
    writer: Writer, layout: Layout, rows_of: RowsOf, tasks: int, source: Readable | None = None
) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that writes the next task. Auxiliary traces are the `source`'s, or zeros."""
    with _spool_for(writer, layout, tasks) as spool:
        length = layout.shape[-1]
        for trace in layout.cube.flat.auxiliary if layout.cube.flat else ():
            row = Rows.of_traces(np.array([trace]), length)
            row.write(spool or writer, row.read(source) if source else np.zeros(length, np.float32))
        batches = (batch for slab in _slabs(layout, tasks) for batch in slab)
        batch, held, per_slab = range(0), list[Samples](), layout.per_slab * tasks // layout.count

        def put(samples: Samples) -> None:
            nonlocal batch
            if not held:
                batch = next(batches)
            held.append(samples)
            if len(held) < len(batch):
                return
            rows = Rows.stacked([rows_of(number) for number in batch])
            origin = batch.start // per_slab * layout.slab_size if spool else 0
            rows.write(spool or writer, np.stack(held) if held[1:] else samples, origin)
            held.clear()
            if spool and batch.stop % per_slab == 0:
                spool.empty_into(writer)

        yield put


def _spool_for(
    file: Reader | Writer, layout: Layout, tasks: int
) -> AbstractContextManager[Spool | None]:
    """Gives None if the tasks can be moved straight to or from their places in `file`."""
    direct = file.seekable or (layout.in_order and tasks == layout.count)
    return nullcontext() if direct else Spool(layout.slab_size)


def _slabs(layout: Layout, tasks: int) -> Iterator[list[range]]:
    """Gives, for each slab, the numbers of the tasks that are moved together."""
    per_slab = layout.per_slab * tasks // layout.count
    are_alike = tasks == layout.count and not layout.is_ragged
    step = max(_BATCH_SAMPLES // layout.size, 1) if are_alike else 1
    for first in range(0, tasks, per_slab):
        numbers = range(first, first + per_slab)
        yield [numbers[k : k + step] for k in range(0, per_slab, step)]
