"""Judges a header that describes fewer samples than are stored.

It may be a view of the first traces. Or its n1 is wrong, and each trace would begin at another
time.
"""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf.header import MAX_AXES, Header

_LENGTHS = {f"n{number}" for number in range(1, MAX_AXES + 1)}
_FEWEST = 1000  # samples; fewer may agree by chance
_ALIKE, _CLEARLY = 0.25, 4  # the correlation of neighbouring traces, and its lead over another


def require_view(header: Header, stored: float, first: NDArray[Any] | None = None) -> None:
    """`stored` counts the samples, with a fraction for stray bytes. `first` are some of them."""
    length, *others = (axis.n for axis in header.axes)
    traces = prod(others)
    fitting = int(stored // traces) if stored % traces == 0 else None
    is_view = stored % length == 0
    if is_view and fitting and traces > 1:  # both readings fit the size
        is_view = not (former_length(header) == fitting or _suits(first, fitting, length))
    if not is_view:
        sizes = " x ".join(map(str, [length, *others]))
        raise InputError(
            f"{header.source} holds {stored:.15g} samples, but its header claims {sizes}; check n1 "
            f"and data_format{f' (n1={fitting} would fit)' * bool(fitting)}, or cut traces by "
            "sfwindow"
        )


def former_length(header: Header) -> int:
    """What n1 was before, if the last change to any n# was its own; else 0."""
    values: dict[str, str] = {}
    replaced = "", ""
    for key, value in header.assignments():
        if key in _LENGTHS and values.get(key, "1") != value:
            replaced, values[key] = (key, values.get(key, "")), value
    return int(replaced[1]) if replaced[0] == "n1" and replaced[1].isdecimal() else 0


def _suits(first: NDArray[Any] | None, length: int, claimed: int) -> bool:
    """Whether the samples repeat after `length` clearly more than after the `claimed` one."""
    if first is None or len(first) < max(2 * length, _FEWEST) or not np.isfinite(first).all():
        return False
    samples = first.real.astype(np.float64)
    samples /= abs(samples).max() or 1
    samples -= samples.mean()
    whole, own, other = (
        abs(float((samples[lag:] * samples[: len(samples) - lag]).mean()))
        for lag in (0, claimed, length)
    )
    return other > max(_ALIKE * whole, _CLEARLY * own)
