"""The steps of the trace axes in one unit, and which of those axes only count traces."""

import re
from dataclasses import replace

from rsfdeblend.rsf import Axis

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


def numbers_for_distances(axis: Axis, number: int, key: str | None) -> str:
    """The message for an axis that `counts_traces`. The file `key`= could stand in for it."""
    return (
        f"axis {number}{f' ({axis.label})' * bool(axis.label)} counts traces, but their positions "
        f"are needed; set them by sfput o{number}= d{number}= unit{number}="
        + f", or give {key}="
        * bool(key)
    )
