"""Sample types and forms: the meaning of data_format=."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rsfdeblend.errors import InputError

_TYPES = {
    "float": "f4",
    "int": "i4",
    "complex": "c8",
    "short": "i2",
    "double": "f8",
    "long": "i8",
    "uchar": "u1",
    "byte": "u1",
    "char": "i1",
}
_BYTE_ORDERS = {"native": "=", "xdr": ">", "ascii": "="}


@dataclass(frozen=True)
class SampleFormat:
    dtype: np.dtype[Any]  # with the byte order of the file
    is_text: bool


def parse_format(name: str, source: str) -> SampleFormat:
    form, _, kind = name.rpartition("_")
    form = form or "native"
    if form not in _BYTE_ORDERS or kind not in _TYPES:
        raise InputError(
            f"{source} has the unknown data_format={name}; use native_, xdr_ or ascii_ "
            f"followed by one of {', '.join(_TYPES)}"
        )
    return SampleFormat(np.dtype(_BYTE_ORDERS[form] + _TYPES[kind]), form == "ascii")


def format_of(dtype: np.dtype[Any]) -> str:
    """The data_format= of samples that are stored in this type."""
    for form in "native", "xdr":
        for kind, code in _TYPES.items():
            if dtype == np.dtype(_BYTE_ORDERS[form] + code):
                return f"{form}_{kind}"
    raise InputError(f"RSF has no sample type for {dtype}; convert to float32 or complex64")
