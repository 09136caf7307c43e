"""Brings axes to one unit of distance, and notices those that hold no distances."""

import re
from collections.abc import Container, Mapping
from dataclasses import replace
from itertools import permutations
from typing import TypeVar

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis

Key = TypeVar("Key")

METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    "kft": 304.8,
    "cm": 0.01,
    "yd": 0.9144,
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
}
STEP_IN_KM, SPEED_IN_KM = 0.5, 30  # smaller numbers are in km or kft, and larger ones in m or ft

_MOST_RATIO = 200  # nodes may lie 80 shots apart
_LEAST_OVER_INDEX = 5  # a step of 1 without a unit, beside one so unlike it, only counts traces
_CHANNELS = re.compile(r"\b(chan|trac|group)", re.IGNORECASE)

_LONGEST_STEP = 1.0  # s from one trace to the next
_STEP_IN_METRES, _LONGEST_IN_KM = 2.0, 0.2  # traces 2 km apart would be more than 0.2 s apart
_FLATTEST_IN_KM, _FLATTEST = 0.05, 0.004  # samples per trace


def in_unit_of(axis: Axis, reference: Axis) -> Axis:
    """As their units say; or where those are missing or left over, as a thousandfold step does."""
    own, other = (METRES.get(one.unit.lower()) for one in (axis, reference))
    scale = own / other if own and other else 1.0
    if min(axis.n, reference.n) > 1 and not (is_index(axis) or is_index(reference)):
        step, usual = abs(axis.d * scale), abs(reference.d)
        if 0 < min(step, usual) < min(STEP_IN_KM, max(step, usual) / _MOST_RATIO):
            scale *= 1000 if step < usual else 0.001
    if scale == 1:
        return axis
    return replace(axis, o=axis.o * scale, d=axis.d * scale, unit=reference.unit)


def is_index(axis: Axis) -> bool:
    """Whether it has the step of an axis that was never set, and no unit of distance."""
    return axis.d == 1 and axis.unit.lower() not in METRES


def names_channels(axis: Axis) -> bool:
    return bool(_CHANNELS.search(axis.label))


def counts_traces(axis: Axis, other: Axis) -> bool:
    """Whether `axis` holds numbers, while the `other` axis of its gather holds distances."""
    if min(axis.n, other.n) < 2 or not is_index(axis) or is_index(other) or not other.d:
        return False
    return names_channels(axis) or max(abs(other.d), 1 / abs(other.d)) > _LEAST_OVER_INDEX


def counting_axis(axes: Mapping[Key, Axis], distances: Container[Key] = ()) -> Key | None:
    """The first of a gather's `axes` that counts traces, but for those known to be `distances`."""
    for key, other in permutations(axes, 2):
        if key not in distances and counts_traces(axes[key], axes[other]):
            return key
    return None


def numbers_for_distances(axis: Axis, number: int, key: str | None) -> str:
    """The message for an axis that `counts_traces`. The file `key`= could stand in for it."""
    return (
        f"axis {number}{f' ({axis.label})' * bool(axis.label)} counts traces, but their positions "
        f"are needed; set them by sfput o{number}= d{number}= unit{number}="
        + f", or give {key}="
        * bool(key)
    )


def absurd_velocity(
    key: str, slowest: float, spacing: float, time: Axis, may_be_flat: bool = False
) -> str | None:
    """The message, if `slowest` is absurd for traces `spacing` apart.

    The numbers decide, since a header's unit is often a leftover. With `may_be_flat`, a velocity
    so high that it stands for no moveout at all is sound.
    """
    if not spacing:
        return None
    step = spacing / slowest
    too_slow = step > min(_LONGEST_STEP, max(time.n * time.d, _LONGEST_IN_KM)) or (
        slowest < SPEED_IN_KM and spacing >= _STEP_IN_METRES and step > _LONGEST_IN_KM
    )
    in_km = spacing < STEP_IN_KM and slowest >= SPEED_IN_KM
    too_fast = step < time.d * (_FLATTEST_IN_KM if in_km else 0 if may_be_flat else _FLATTEST)
    if not (too_slow or too_fast):
        return None
    return (
        f"at {key}={slowest:g}, a wave takes {step:.2g} s between traces {spacing:.3g} apart; "
        "give both in one unit of distance"
    )


def require_spacing(axis: Axis, number: int) -> None:
    if axis.n > 1 and not axis.d:
        raise InputError(f"d{number} is 0; set the trace spacing by sfput d{number}=")
