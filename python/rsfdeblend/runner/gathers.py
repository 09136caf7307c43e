"""Moves gathers between RSF streams and arrays, one at a time and in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import count

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Reader, Writer
from rsfdeblend.runner.cube import NO_TRACE
from rsfdeblend.runner.layout import Layout
from rsfdeblend.runner.spool import Spool


def read_gathers(reader: Reader, layout: Layout, finite: bool = True) -> Iterator[Samples]:
    """Each gather as a contiguous float32 array of its own. Holes are zeros."""
    source = _read_whole if layout.in_order else _read_interleaved
    for number, gather in enumerate(source(reader, layout)):
        if finite and not np.isfinite(gather).all():
            raise not_finite(gather, layout.file_traces(number), reader.name)
        yield gather


def first_audible(
    gathers: Iterator[Samples], is_live: Callable[[int], bool] = lambda _: True
) -> tuple[int, Samples, Iterator[Samples]]:
    """The first live gather that is not all zeros, or else the last, after its number; and all."""
    passed, found = deque[Samples | None](), [next(gathers)]
    while not (found[0].any() and is_live(len(passed))):
        if (later := next(gathers, None)) is None:
            break
        passed.append(found[0] if found[0].any() else None)
        found[0] = later

    def again() -> Iterator[Samples]:
        while passed:
            gather = passed.popleft()
            yield np.zeros_like(found[0]) if gather is None else gather
        yield found.pop()  # so that it is freed like any other
        yield from gathers

    return len(passed), found[0], again()


def write_gathers(writer: Writer, layout: Layout, gathers: Iterable[Samples]) -> None:
    with gather_sink(writer, layout) as put:
        for gather in gathers:
            put(gather)


@contextmanager
def gather_sink(writer: Writer, layout: Layout) -> Iterator[Callable[[Samples], None]]:
    """Gives a function that writes the next gather."""
    if layout.in_order:
        yield lambda gather: writer.write(gather.transpose(layout.to_file_order))
        return
    nt, numbers = layout.shape[-1], count()
    with nullcontext() if writer.seekable else Spool(layout.slab_size) as spool:
        target = spool or writer

        def put(gather: Samples) -> None:
            number = next(numbers)
            traces = layout.file_traces(number % layout.per_slab if spool else number)
            for trace, samples in zip(traces.ravel().tolist(), gather.reshape(-1, nt), strict=True):
                if trace != NO_TRACE:
                    target.seek(trace * nt)
                    target.write(samples)
            if spool and (number + 1) % layout.per_slab == 0:
                spool.empty_into(writer)

        yield put


def not_finite(samples: Samples, traces: Indices, name: str, advice: str = "") -> InputError:
    """The error that names the first bad sample. `traces` numbers the rows, from 0."""
    row, sample = divmod(int(np.argmin(np.isfinite(samples))), samples.shape[-1])
    return InputError(
        f"{name} has NaN or infinity at sample {sample + 1} of trace {traces.flat[row] + 1}; "
        f"replace such samples with zeros{advice}"
    )


def _read_whole(reader: Reader, layout: Layout) -> Iterator[Samples]:
    shape_in_file = [layout.shape[axis] for axis in layout.to_file_order]
    to_gather_order = np.argsort(layout.to_file_order).tolist()
    for _ in range(layout.count):
        samples = reader.read(layout.size, np.float32).reshape(shape_in_file)
        yield np.ascontiguousarray(samples.transpose(to_gather_order))


def _read_interleaved(reader: Reader, layout: Layout) -> Iterator[Samples]:
    nt = layout.shape[-1]
    with nullcontext() if reader.seekable else Spool(layout.slab_size) as spool:
        source = spool or reader
        for number in range(layout.count):
            if spool and number % layout.per_slab == 0:
                spool.fill_from(reader)
            traces = layout.file_traces(number % layout.per_slab if spool else number)
            gather = np.zeros((traces.size, nt), np.float32)
            for row, trace in enumerate(traces.ravel().tolist()):
                if trace != NO_TRACE:
                    source.seek(trace * nt)
                    gather[row] = source.read(nt, np.float32)
            yield gather.reshape(layout.shape)
