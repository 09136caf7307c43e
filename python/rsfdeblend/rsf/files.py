"""Whole arrays to and from RSF files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import DTypeLike, NDArray

from rsfdeblend.drafts import drafting
from rsfdeblend.errors import InputError
from rsfdeblend.rsf.header import Axis, Header, Value, shape_of
from rsfdeblend.rsf.reader import Reader
from rsfdeblend.rsf.writer import Writer


def read(path: str | Path, dtype: DTypeLike | None = None) -> tuple[NDArray[Any], Header]:
    """The samples, with the shape (..., n2, n1), and the header."""
    with Reader(path) as reader:
        return reader.read_all(dtype), reader.header


def write(
    path: str | Path,
    array: NDArray[Any],
    axes: Sequence[Axis] = (),
    keys: Mapping[str, Value] | None = None,
) -> None:
    """Write header and samples as one file, in the array's own type.

    `axes` starts with the fastest, which is the array's last; those left out get o=0 d=1.
    An earlier file of that name stays as it is if this fails.
    """
    shape = array.shape or (1,)
    every_axis = [*axes, *(Axis(n) for n in shape[::-1][len(axes) :])]
    if shape_of(every_axis) != shape:
        raise InputError(
            f"the axes make the shape {shape_of(every_axis)}, not the array's {shape}; "
            "list the fastest axis first"
        )
    dtype = array.dtype.newbyteorder("=")
    with drafting(path) as draft, Writer(draft.stream, every_axis, dtype=dtype, keys=keys) as out:
        out.write(array)
