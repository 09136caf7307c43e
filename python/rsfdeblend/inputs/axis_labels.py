"""Notices when the labels of a header put time, or the shots, on another axis than expected.

Where two axes have one length, the count of the times cannot tell. Their labels often can.
"""

import re
from collections.abc import Sequence
from math import isclose

from rsfdeblend.errors import InputError
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.rsf import Axis, Header
from rsfdeblend.rsf.header import PRECISION

_OTHER_UNIT = re.compile(r"[kcm]?m|(kilo)?met(er|re)s?|k?ft|f(ee|oo)t|mi(les?)?|k?hz", re.I)
_PLACE = re.compile(r"distance|offset|channel|trace|shot|receiver|depth|position|\b[xyz]\b", re.I)
_TIME = re.compile(r"time|twt", re.I)
_FEWEST_SAMPLES = 16
_USUAL_INTERVAL, _NO_INTERVAL = 0.02, 1.0  # s; seismic samples are at most, and never, so far apart

_USUAL = 2  # the first shot axis, unless shotaxis= is given
_SHOTS = re.compile(r"shot|source|\b(s[xy]|[xy]s|src|sp|vp|ffid|fldr)\b", re.I)
_RECEIVERS = re.compile(
    r"receiver|offset|chan|phone|node|sensor|component|\b([gr][xy]|[xy][gr]|rec|rcv)\b", re.I
)


def require_time_first(header: Header, *, or_other: bool = False) -> None:
    """With `or_other`, axis 1 may be depth or frequency, as long as no other axis is time."""
    first, *later = header.axes
    is_other = bool(_OTHER_UNIT.fullmatch(first.unit))
    for number, axis in enumerate(later, 2):
        is_said = _is_timed(axis) and axis.n > 1 and (is_other or _is_samples(axis, first))
        if is_said or _is_sampled_like_time(axis, first, header):
            raise InputError(
                f"{header.source} has its time on axis {number}, but axis 1 must be time; pass it "
                f"through sftransp plane=1{number}, or mend its labels and units by sfput"
            )
    if is_other and not or_other:
        raise InputError(
            f"{header.source} has unit1={first.unit}, but axis 1 must be time; use sftransp, or "
            "sfput unit1=s if it is"
        )


def _is_timed(axis: Axis) -> bool:
    return bool(unit_named(axis.unit) or _TIME.search(axis.label))


def _is_samples(timed: Axis, first: Axis) -> bool:
    """And not the start times of chunks, or the firing times of shots, which are far coarser."""
    if _TIME.search(first.label):
        return False
    if _PLACE.search(first.label) and not _is_timed(first):
        return True
    return timed.n >= _FEWEST_SAMPLES and 0 < timed.d < first.d / 2


def _is_sampled_like_time(axis: Axis, first: Axis, header: Header) -> bool:
    """For an axis without a name: it is the longer one, and only it has a seismic interval."""
    if axis.label or axis.unit or _is_timed(first) or axis.n <= max(first.n, _FEWEST_SAMPLES):
        return False
    blended = header.real("blend_d1") if header.integer("blend_version") else 0.0
    own, other = (isclose(one.d, blended, rel_tol=PRECISION) for one in (axis, first))
    return (own and not other) or (0 < axis.d <= _USUAL_INTERVAL and first.d >= _NO_INTERVAL)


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
