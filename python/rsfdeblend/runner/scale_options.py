"""The parameters of a large run: its memory, its cluster and its checkpoint."""

import re
from dataclasses import dataclass
from math import ceil
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.ranges import Range
from rsfdeblend.rsf import option

SCALE_KEYS = "memory", "scheduler", "workers", "checkpoint"

_SIZE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e\+?\d{1,2})?) ?(?:([kmgt])(i?)b?)?", re.IGNORECASE)
_UNITS = Range(above=0, below=1e7)  # a larger number was meant as bytes


def _bytes_of(text: str) -> int:
    """A plain number is in MB, like Madagascar's memsize=."""
    match = _SIZE.fullmatch(text)
    if not (match and float(match[1]) in _UNITS):
        raise InputError(
            f"memory={text} is not understood; write it as in 500MB or 8GB, with a number {_UNITS}"
        )
    unit: int = (1024 if match[3] else 1000) ** (1 + "kmgt".index((match[2] or "m").lower()))
    return ceil(float(match[1]) * unit)


def _read_size(text: str, *_: object) -> str:
    _bytes_of(text)
    return text


@dataclass(frozen=True, kw_only=True)
class ScaleOptions:
    memory: str | None = option(
        None,
        f"the most that a process may hold, as in 500MB or 8GB, with a number {_UNITS}; "
        "a gather that needs more is separated in overlapping parts, or refused",
        unset="all that the machine or container has",
        read=_read_size,
    )
    scheduler: str | None = option(
        None, "address or scheduler file of a Dask cluster that is to do the work"
    )
    workers: int | None = option(
        None, "start a Dask cluster of that many processes on this machine", least=1, most=1024
    )
    checkpoint: Path | None = option(
        None,
        "output: a folder of finished gathers, from which the same command resumes a broken run",
    )

    @property
    def memory_bytes(self) -> int | None:
        return None if self.memory is None else _bytes_of(self.memory)
