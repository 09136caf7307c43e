"""Knows a velocity that cannot be in the unit of the positions."""

from rsfdeblend.inputs.spacing import SPEED_IN_KM, STEP_IN_KM
from rsfdeblend.rsf import Axis

_LONGEST_STEP = 1.0  # s from one trace to the next
_STEP_IN_METRES, _LONGEST_IN_KM = 2.0, 0.2  # traces 2 km apart would be more than 0.2 s apart
_FLATTEST_IN_KM, _FLATTEST = 0.05, 0.004  # samples per trace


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
