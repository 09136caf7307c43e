"""Notices when the headers put the shots on another axis than the firing times would be given to.

Where two axes have one length, the count of the times cannot tell. Their labels often can.
"""

import re
from collections.abc import Sequence

from rsfdeblend.rsf import Axis

_USUAL = 2  # the first shot axis, unless shotaxis= is given
_SHOTS = re.compile(r"shot|source|\b(s[xy]|[xy]s|src|sp|vp|ffid|fldr)\b", re.I)
_RECEIVERS = re.compile(
    r"receiver|offset|chan|phone|node|sensor|component|\b([gr][xy]|[xy][gr]|rec|rcv)\b", re.I
)


def doubt_of_usual_axis(axes: Sequence[Axis], times: Sequence[Axis]) -> str | None:
    """If the axes of the `times` also fit later `axes` of the data, which are more like shots."""
    if all(axis.n == 1 for axis in times):
        return None
    likeness = {
        first: sum(map(_likeness, block, times))
        for first in range(_USUAL, len(axes) + 1)
        if _lengths(block := axes[first - 1 :][: len(times)]) == _lengths(times)
    }
    best = max(likeness, key=likeness.__getitem__, default=_USUAL)
    return _doubt(axes, best) if best != _USUAL and likeness[best] > 0 else None


def doubt_of_receiver_axis(axes: Sequence[Axis]) -> str | None:
    """Without times, whose count may tell: if the usual axis holds receivers, and another shots."""
    roles = {number: _role(axis) for number, axis in enumerate(axes, 1) if number >= _USUAL}
    shots = [number for number, role in roles.items() if role > 0 and axes[number - 1].n > 1]
    return _doubt(axes, shots[0]) if shots and roles[_USUAL] < 0 else None


def doubt_of_order(shots: Sequence[Axis], times: Sequence[Axis], name: str) -> str | None:
    """If the file `name` of the `times` has the labels of the `shots` in another order."""
    own, wanted = ([axis.label for axis in axes] for axes in (times, shots))
    if own == wanted or sorted(own) != sorted(wanted) or not all(own):
        return None
    return (
        f"{name} has the axes {', '.join(own)}, but the shots have {', '.join(wanted)}; "
        "pass it through sftransp, or mend its labels by sfput"
    )


def _likeness(axis: Axis, of_times: Axis) -> int:
    """sfshottimes copies the axis for which it has drawn the times."""
    return _role(axis) + (axis == of_times and axis != Axis(axis.n))


def _role(axis: Axis) -> int:
    """1 for shots, -1 for receivers, and 0 if the label names both or neither."""
    label = axis.label.replace("_", " ")
    return bool(_SHOTS.search(label)) - bool(_RECEIVERS.search(label))


def _lengths(axes: Sequence[Axis]) -> list[int]:
    return [axis.n for axis in axes]


def _doubt(axes: Sequence[Axis], number: int) -> str:
    usual, other = (axes[k - 1].label or "no label" for k in (_USUAL, number))
    return (
        f"the shots seem to be on axis {number} ({other}), not on axis {_USUAL} ({usual}); "
        f"give shotaxis={number}, or shotaxis={_USUAL} if they are there"
    )
