"""Which receiver each trace belongs to."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Reader
from rsfdeblend.runner.field.headers import TraceHeaders

_FIXED, _MOVING = ("gx", "gy"), ("tracf",)
_SCALED = ("sx", "sy", "gx", "gy")


def require_traces(headers: TraceHeaders, data: Reader) -> None:
    if (count := data.size // data.axes[0].n) != headers.count:
        raise InputError(
            f"{headers.name} has the headers of {headers.count} traces, but {data.name} holds "
            f"{count}; window both alike"
        )


def numbered(*columns: NDArray[np.generic]) -> tuple[Indices, Indices]:
    """The number of each row among the distinct rows, in rising order, and the first of each."""
    order = np.lexsort(columns[::-1])
    opens = np.append(True, np.any([np.diff(column[order]) != 0 for column in columns], axis=0))
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(opens) - 1
    return numbers, order[opens]


def receiver_numbers(
    headers: TraceHeaders, keys: tuple[str, ...] | None, records: Indices
) -> tuple[Indices, tuple[str, ...]]:
    """Each trace's receiver, and the keys that say so. `records` numbers the shots or the starts.

    By default it is the choice with the fewest receivers in which none has a record twice.
    """
    found, twice = [], None
    for choice in [keys] if keys else (_FIXED, _MOVING):
        scaled = all(key.lower() in _SCALED for key in choice)
        numbers, _ = numbered(*(headers.coordinates if scaled else headers.columns)(*choice))
        pairs, firsts = numbered(numbers, records)
        if len(firsts) == headers.count:
            found.append((numbers, choice))
        else:
            later = int(np.argmax(firsts[pairs] != np.arange(headers.count)))
            twice = twice or (firsts[pairs[later]] + 1, later + 1, ":".join(choice))
    if found:
        return min(found, key=lambda one: one[0].max())
    assert twice is not None
    raise InputError(
        f"traces {twice[0]} and {twice[1]} of {headers.name} have the same shot or time, and the "
        f"same {twice[2]}; name the keys that tell receivers apart, as in gatherkey=gx:gy:trid"
    )
