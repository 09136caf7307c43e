"""Writes SEG-Y of big-endian IEEE floats, with its traces in any order."""

import io
from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.lib.recfunctions import unstructured_to_structured
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Writer, shape_of
from rsfdeblend.rsf.writer import write_all
from rsfdeblend.tape.fields import (
    BINARY_BYTES,
    CORRELATED,
    KEYS,
    SWEEP_KEYS,
    TEXT_BYTES,
    binary_header,
    trace_header,
)
from rsfdeblend.tape.layout import IEEE, TapeFile

HeaderRows = Callable[[int, int], NDArray[np.int32]]  # from the first trace, so many

_MOST_UNSIGNED = 0xFFFF
_SAMPLES_AT_ONCE = 1 << 20
_STANDARD_FIELDS = ">3i4,>24i2"  # with which the binary header begins
_OF_STORAGE = (
    slice(60, 100),
    slice(300, 310),
    slice(312, 332),
)  # revision 2 describes the file there
_NEW_TEXT = "C 1 WRITTEN BY RSFDEBLEND, FROM DATA WITHOUT A TEXT HEADER"


class TapeWriter(Writer):
    """The file's own headers are those of `like`. They come last, so a part passes for no SEG-Y."""

    def __init__(
        self, stream: io.FileIO, axes: Sequence[Axis], rows: HeaderRows, like: TapeFile | None
    ) -> None:
        self.dtype, self.size, self.seekable = np.dtype(np.float32), prod(shape_of(axes)), True
        self._stream, self._rows, self._time = stream, rows, axes[0]
        self._head = _file_headers(like, self._time)
        self._trace = np.dtype([("header", trace_header(">")), ("samples", ">f4", (axes[0].n,))])
        self._position = self._written = 0

    def seek(self, sample: int) -> None:
        self._position = sample

    def write(self, samples: NDArray[Any]) -> None:
        """Whole traces."""
        traces, step = samples.reshape(-1, self._time.n), _SAMPLES_AT_ONCE // self._time.n + 1
        first = self._position // self._time.n
        self._stream.seek(len(self._head) + first * self._trace.itemsize)
        for done in range(0, len(traces), step):
            stored = np.empty(min(step, len(traces) - done), self._trace)
            stored["header"] = self._headers(first + done, len(stored))
            stored["samples"] = traces[done : done + step]
            write_all(self._stream, stored.view(np.uint8).data)
        self._position, self._written = self._position + traces.size, self._written + traces.size
        if self._written == self.size:
            self._stream.seek(0)
            write_all(self._stream, _with_sweep(self._head, self._headers(0, 1)[0]))

    def _headers(self, first: int, count: int) -> NDArray[Any]:
        rows = self._rows(first, count)[:, : len(KEYS)].copy()
        rows[:, KEYS.index("ns")] = _as_short(self._time.n)
        rows[:, KEYS.index("dt")] = _as_short(round(1e6 * self._time.d))
        fields = unstructured_to_structured(rows, trace_header(">"))
        for key, column in (
            zip(KEYS, rows.T, strict=True) if abs(rows).max() > _MOST_UNSIGNED else ()
        ):
            if fields.dtype[key].itemsize == 2 and (odd := abs(column) > _MOST_UNSIGNED).any():
                raise InputError(
                    f"{key}={column[odd][0]} of trace {first + odd.argmax() + 1} does not fit the "
                    "two bytes that SEG-Y has for it; correct that key"
                )
        return fields


def _with_sweep(head: bytes, first: np.void) -> bytes:
    """The binary header says so too, if the `first` trace is correlated."""
    if first["corr"] != CORRELATED:
        return head
    binary = bytearray(head[TEXT_BYTES : TEXT_BYTES + BINARY_BYTES])
    fields = binary_header(binary, ">")
    is_blank = not any(fields[key] for key in SWEEP_KEYS[:3])
    for key in "corr", *SWEEP_KEYS * is_blank:
        fields[key] = first[key]
    return head[:TEXT_BYTES] + bytes(binary) + head[TEXT_BYTES + BINARY_BYTES :]


def _as_short(number: int) -> int:
    """0 says that the binary header has it."""
    return number if number <= _MOST_UNSIGNED else 0


def _file_headers(like: TapeFile | None, time: Axis) -> bytes:
    text, binary, extended = (
        _NEW_TEXT.ljust(TEXT_BYTES).encode("cp037"),
        bytearray(BINARY_BYTES),
        b"",
    )
    if like and like.first:
        with open(like.path, "rb") as stream:
            text, given = stream.read(TEXT_BYTES), stream.read(BINARY_BYTES)
            extended = stream.read(like.first - stream.tell())
        if like.order == ">":
            binary[:] = given
        else:  # the sizes of the other fields are not known
            standard = np.frombuffer(given, np.dtype(_STANDARD_FIELDS).newbyteorder("<"), 1)
            binary[: standard.nbytes] = standard.astype(_STANDARD_FIELDS).tobytes()
    for part in _OF_STORAGE:
        binary[part] = bytes(part.stop - part.start)
    fields, interval = binary_header(binary, ">"), 1e6 * time.d
    fields["samples"], fields["interval"] = _as_short(time.n), _as_short(round(interval))
    fields["format"], fields["extended_texts"] = IEEE, len(extended) // TEXT_BYTES
    fields["revision"] = fields["fixed_length"] = 1
    if not fields["samples"] or abs(fields["interval"] - interval) > 1e-6 * interval:
        fields["revision"], fields["many_samples"], fields["fine_interval"] = 2, time.n, interval
    return text + bytes(binary) + extended
