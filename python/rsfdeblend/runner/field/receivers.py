"""Which receiver each trace belongs to."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Reader
from rsfdeblend.runner.field.headers import TraceHeaders

_FIXED, _MOVING = ("gx", "gy"), ("tracf",)
_MANY_VISITS, _FEW_VISITS = 8, 3  # traces at one place, if there are channels and if not
_SAME_OFFSET = 2  # in the unit of the coordinates, which may be rounded to it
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

    No receiver may have a record twice. By default a receiver is a place, if places recur and the
    channels do not each keep one offset, as on a streamer; else it is a channel.
    """
    tried, twice = {}, ""
    for choice in [keys] if keys else (_FIXED, _MOVING):
        scaled = all(key.lower() in _SCALED for key in choice)
        numbers, _ = numbered(*(headers.coordinates if scaled else headers.columns)(*choice))
        pairs, firsts = numbered(numbers, records)
        if len(firsts) == headers.count:
            tried[choice] = numbers
        elif not twice:
            later = int(np.argmax(firsts[pairs] != np.arange(headers.count)))
            twice = (
                f"traces {firsts[pairs[later]] + 1} and {later + 1} of {headers.name} have the "
                f"same shot or time, and the same {':'.join(choice)}"
            )
    if keys and tried:
        return tried[keys], keys
    visits = np.median(np.bincount(tried[_FIXED])[tried[_FIXED]]) if _FIXED in tried else 0
    has_channels = _MOVING in tried and tried[_MOVING].any()
    if has_channels and _keep_their_offsets(headers, tried[_MOVING]):
        return tried[_MOVING], _MOVING
    if visits >= min(_MANY_VISITS if has_channels else _FEW_VISITS, records.max() + 1):
        return tried[_FIXED], _FIXED
    if has_channels:
        return tried[_MOVING], _MOVING
    cause = twice or f"the receivers of {headers.name} move, and have no channel numbers"
    raise InputError(
        f"{cause}; name the keys that tell receivers apart, as in gatherkey=grnors:tracf"
    )


def _keep_their_offsets(headers: TraceHeaders, channels: Indices) -> bool:
    sx, sy, gx, gy = headers.coordinates(*_SCALED)
    offsets = np.hypot(gx - sx, gy - sy)
    means = np.bincount(channels, offsets) / np.bincount(channels)
    return bool(np.abs(offsets - means[channels]).max() <= _SAME_OFFSET)
