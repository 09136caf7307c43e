"""Refuses data whose header says that axis 1 is not time."""

import re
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
