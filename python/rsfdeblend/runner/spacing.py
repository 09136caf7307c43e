"""The steps of a line's shot and receiver axes in one unit, for sorting to midpoint and offset."""

from collections.abc import Callable
from dataclasses import replace
from math import copysign

from rsfdeblend.rsf import Axis

METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    "kft": 304.8,
}
_MOST_RATIO = 32  # nodes may lie 16 shots apart
_LEAST_OVER_INDEX = 5  # a step of 1 without a unit, beside one so unlike it, only counts traces


def in_one_unit(receivers: Axis, shots: Axis, say: Callable[[str], None]) -> Axis:
    """`receivers` in the unit of `shots`, or at their step if the header cannot be right."""
    own, other = (METRES.get(axis.unit.lower()) for axis in (receivers, shots))
    if own and other:
        receivers = replace(receivers, o=receivers.o * own / other, d=receivers.d * own / other)
    if not (receivers.d and shots.d):
        return receivers
    ratio = max(abs(receivers.d / shots.d), abs(shots.d / receivers.d))
    counts = any(axis.d == 1 and axis.unit.lower() not in METRES for axis in (receivers, shots))
    if ratio <= (_LEAST_OVER_INDEX if counts else _MOST_RATIO):
        return receivers
    say(
        f"warning: steps of {shots.d:g} for the shots and {receivers.d:g} for the receivers are "
        "not in one unit, so they are taken to be equal; set them by sfput d#= unit#="
    )
    return replace(receivers, o=shots.o, d=copysign(shots.d, receivers.d))
