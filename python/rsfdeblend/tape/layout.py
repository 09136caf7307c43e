"""Where the traces of one SEG-Y or SU file lie, and how their samples are stored."""

import gc
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.rsf.reader import open_input
from rsfdeblend.tape.fields import (
    BINARY_BYTES,
    TEXT_BYTES,
    TRACE_HEADER_BYTES,
    ByteOrder,
    binary_header,
    trace_header,
)

IBM, IEEE = 1, 5
_TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_UNREAD = {4: "fixed point with gain", 7: "three-byte", 15: "three-byte"}
_ORDERS: tuple[ByteOrder, ...] = ">", "<"
_FILE_HEADER = TEXT_BYTES + BINARY_BYTES


@dataclass(frozen=True, slots=True)
class TapeFile:
    path: str
    order: ByteOrder
    format: int
    samples: int  # of a trace
    interval: float  # microseconds
    traces: int
    first: int  # the byte at which they begin; 0 in SU

    @property
    def trace(self) -> np.dtype[Any]:
        samples = self.order + _TYPES[self.format], (self.samples,)
        return np.dtype([("header", f"V{TRACE_HEADER_BYTES}"), ("samples", *samples)])

    @property
    def is_in_metres(self) -> bool:
        """Whether the binary header says so."""
        if not self.first:
            return False
        with open_input(self.path, f"cannot read {self.path}") as stream:
            binary = stream.read(_FILE_HEADER)[TEXT_BYTES:]
        return bool(binary_header(binary, self.order)["lengths"] == 1)


def describe(path: str, size: int) -> TapeFile:
    """Of a file of that `size`, which must be whole."""
    with open_input(path, f"cannot read {path}") as stream:
        head = stream.read(_FILE_HEADER).ljust(_FILE_HEADER, b"\0")
        codes = {one: int(binary_header(head[TEXT_BYTES:], one)["format"]) for one in _ORDERS}
        order = next((one for one, code in codes.items() if code in _TYPES | _UNREAD), None)
        is_named_su = path.lower().endswith(".su")
        if (is_named_su or not order) and (found := _as_su(path, size, stream.fileno())):
            return found
        if order:
            return _as_segy(path, size, stream.fileno(), head[TEXT_BYTES:], order)
    if is_named_su or size < _FILE_HEADER:
        raise InputError(
            f"{path} is truncated, or neither SEG-Y nor SU with traces of one length; copy it again"
        )
    raise InputError(
        f"{path} is neither SEG-Y nor SU: bytes 3225 and 3226 name no sample format "
        f"({codes['>']}); check the file"
    )


def _as_segy(path: str, size: int, file: int, binary: bytes, order: ByteOrder) -> TapeFile:
    fields = binary_header(binary, order)
    code, texts, is_recent = (
        int(fields["format"]),
        int(fields["extended_texts"]),
        fields["revision"] == 2,
    )
    if code in _UNREAD:
        raise InputError(f"{path} has {_UNREAD[code]} samples (format {code}); convert them to 5")
    if texts and (plain := _as_first_trace_says(path, size, file, fields, order, _FILE_HEADER)):
        return plain  # revision 0 leaves the bytes of that count free for any use
    if texts < 0 or (is_recent and fields["extended_trace_headers"]):
        what = "an open count of extended text headers" if texts < 0 else "extended trace headers"
        raise InputError(f"{path} has {what}, which cannot be read; write it as revision 1")
    first = _FILE_HEADER + TEXT_BYTES * texts
    own = _trace_header(file, first, order)
    count, samples = _sizes(path, order)
    if not (count and samples):
        stated = int(fields["many_samples"] * is_recent or fields["samples"])
        if not is_recent and (
            plain := _as_first_trace_says(path, size, file, fields, order, first)
        ):
            return plain
        raise _not_whole(
            path, size - first, stated, int(own["ns"]), np.dtype(_TYPES[code]).itemsize
        )
    if is_recent and int(fields["traces"]) > count:
        raise InputError(
            f"{path} is truncated: it holds {count} of its {fields['traces']} traces; copy it again"
        )
    interval = float(fields["fine_interval"]) if is_recent else 0.0
    if not 0 < interval < np.inf:
        interval = _interval(path, fields, own)
    return TapeFile(path, order, code, samples, interval, count, first)


def _as_first_trace_says(
    path: str, size: int, file: int, fields: Any, order: ByteOrder, first: int
) -> TapeFile | None:
    """If a trace begins at `first`, and such traces fill the file. segyio heeds no trace header."""
    own, code = _trace_header(file, first, order), int(fields["format"])
    samples = int(fields["samples"] or own["ns"])
    length = TRACE_HEADER_BYTES + samples * np.dtype(_TYPES[code]).itemsize
    if not samples or size <= first or (size - first) % length:
        return None
    key, stated = ("ns", samples) if own["ns"] else ("dt", fields["interval"])
    if not stated == own[key] == _trace_header(file, size - length, order)[key] != 0:
        return None
    count = (size - first) // length
    return TapeFile(path, order, code, samples, _interval(path, fields, own), count, first)


def _interval(path: str, fields: Any, own: Any) -> int:
    """Microseconds. The binary header or the first trace's may leave it out."""
    stated = {int(fields["interval"]), int(own["dt"])} - {0}
    if len(stated) != 1:
        raise InputError(
            f"{path} has a sample interval of {fields['interval']} microseconds in its binary "
            f"header, and {own['dt']} in its first trace; correct them"
        )
    return stated.pop()


def _sizes(path: str, order: ByteOrder) -> tuple[int, int]:
    """The traces and their samples, or zeros if those do not fill the file."""
    try:
        import segyio
    except ImportError:
        raise InputError(
            "SEG-Y needs segyio, which has no release for this Python; use an older one"
        ) from None
    try:
        with segyio.open(
            path, ignore_geometry=True, endian="big" if order == ">" else "little"
        ) as file:
            return file.tracecount, len(file.samples)
    except (RuntimeError, OSError, IndexError, ValueError):
        return 0, 0
    finally:
        file = None
        gc.collect(0)  # segyio's handles hold cycles, and a program rests the collector


def _not_whole(path: str, room: int, samples: int, own: int, width: int) -> InputError:
    if room <= 0:
        return InputError(f"{path} is truncated: it ends before its first trace; copy it again")
    if own and own != samples and room % (TRACE_HEADER_BYTES + own * width) == 0:
        return InputError(
            f"{path} has {own} samples a trace, but its binary header says {samples}; correct "
            "bytes 3221 and 3222"
        )
    whole = room // (TRACE_HEADER_BYTES + samples * width)
    return InputError(
        f"{path} is truncated within trace {whole + 1}, or its traces do not all have the "
        f"{samples} samples of its binary header; copy it again"
    )


def _as_su(path: str, size: int, file: int) -> TapeFile | None:
    """Nothing states the byte order. In the wrong one, small numbers become large.

    segyio cannot open SU with traces of over 32,767 samples.
    """
    found = {}
    for order in _ORDERS:
        own = _trace_header(file, 0, order)
        length = TRACE_HEADER_BYTES + 4 * int(own["ns"])
        is_whole = own["ns"] and size % length == 0
        if is_whole and _trace_header(file, size - length, order)["ns"] == own["ns"]:
            digits = sum(int(value).bit_length() for value in own.item())
            samples, interval = int(own["ns"]), int(own["dt"])
            found[digits] = TapeFile(path, order, IEEE, samples, interval, size // length, 0)
    best = found[min(found)] if found else None
    if best and not best.interval:
        if path.lower().endswith(".su"):
            raise InputError(f"{path} has no sample interval; set dt in its trace headers")
        return None
    return best


def _trace_header(file: int, place: int, order: ByteOrder) -> Any:
    content = os.pread(file, TRACE_HEADER_BYTES, place).ljust(TRACE_HEADER_BYTES, b"\0")
    return np.frombuffer(content, trace_header(order))[0]
