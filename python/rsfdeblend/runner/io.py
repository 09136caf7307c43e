"""Moves gathers, or their parts, between RSF streams and arrays, one at a time and in order."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.layout import Layout
from rsfdeblend.rsf import Reader, Writer
from rsfdeblend.runner.rows import Rows, rows_of_gather
from rsfdeblend.runner.spool import Spool, overflowing_file

RowsOf = Callable[[int], Rows]

_BATCH_SAMPLES = 1 << 20  # of neighbouring gathers, whose interleaved traces make longer runs


def read_gathers(reader: Reader, layout: Layout, finite: bool = True) -> Iterator[Samples]:
    """Each gather as a contiguous float32 array of its own. Holes are zeros."""
    gathers = read_portions(reader, layout, partial(rows_of_gather, layout))
    for number, gather in enumerate(gathers):
        if finite and not np.isfinite(gather).all():
            raise not_finite(gather, layout.file_traces(number), reader.name)
        yield gather


def read_portions(
    reader: Reader, layout: Layout, rows_of: RowsOf, per_gather: int = 1
) -> Iterator[Samples]:
    with _spool_for(reader, layout, per_gather) as spool:
        for slab, batches in enumerate(_slabs(layout, per_gather)):
            if spool:
                spool.fill_from(reader)
            for batch in batches:
                rows = Rows.stacked([rows_of(number) for number in batch])
                yield from rows.read(spool or reader, slab * layout.slab_size if spool else 0)


def first_audible(
    gathers: Iterator[Samples], is_live: Callable[[int], bool] = lambda _: True
) -> tuple[int, Samples, Iterator[Samples]]:
    """The first live gather that is not all zeros, or else the last, after its number; and all."""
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


def write_gathers(writer: Writer, layout: Layout, gathers: Iterable[Samples]) -> None:
    with portion_sink(writer, layout, partial(rows_of_gather, layout)) as put:
        for gather in gathers:
            put(gather)


@contextmanager
def portion_sink(
    writer: Writer, layout: Layout, rows_of: RowsOf, per_gather: int = 1
) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that writes the next portion."""
    with _spool_for(writer, layout, per_gather) as spool:
        batches = (batch for slab in _slabs(layout, per_gather) for batch in slab)
        batch, held, per_slab = range(0), list[Samples](), layout.per_slab * per_gather

        def put(portion: Samples) -> None:
            nonlocal batch
            if not held:
                batch = next(batches)
            held.append(portion)
            if len(held) < len(batch):
                return
            rows = Rows.stacked([rows_of(number) for number in batch])
            origin = batch.start // per_slab * layout.slab_size if spool else 0
            rows.write(spool or writer, np.stack(held) if held[1:] else portion, origin)
            held.clear()
            if spool and batch.stop % per_slab == 0:
                spool.empty_into(writer)

        yield put


def not_finite(
    samples: Samples, traces: Indices, name: str, advice: str = "", firsts: Indices | None = None
) -> InputError:
    """The error that names the first bad sample.

    Each row is the trace that `traces` says, from its sample in `firsts` on; both count from 0.
    """
    row, sample = divmod(int(np.argmin(np.isfinite(samples))), samples.shape[-1])
    sample += 0 if firsts is None else int(firsts.flat[row])
    return InputError(
        f"{name} has NaN or infinity at sample {sample + 1} of trace {traces.flat[row] + 1}; "
        f"replace such samples with zeros{advice}"
    )


def _spool_for(
    file: Reader | Writer, layout: Layout, per_gather: int
) -> AbstractContextManager[Spool | None]:
    """None if the portions can be moved straight to or from their places in `file`."""
    direct = file.seekable or (layout.in_order and per_gather == 1)
    return nullcontext() if direct else Spool(layout.slab_size)


def _slabs(layout: Layout, per_gather: int) -> Iterator[list[range]]:
    """For each slab, the numbers of the portions that are moved together."""
    per_slab = layout.per_slab * per_gather
    step = max(_BATCH_SAMPLES // layout.size, 1) if per_gather == 1 else 1
    for first in range(0, layout.count * per_gather, per_slab):
        numbers = range(first, first + per_slab)
        yield [numbers[k : k + step] for k in range(0, per_slab, step)]
