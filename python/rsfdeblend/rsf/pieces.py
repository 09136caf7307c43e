"""A split flow cuts its input along one axis and joins the outputs along another, unchecked."""

from collections.abc import Sequence

from rsfdeblend.errors import InputError
from rsfdeblend.rsf.header import Axis


def require_joinable(cut: Axis, number: int, axes: Sequence[Axis]) -> None:
    """The input's axis `cut` must be the output's axis of that `number`."""
    joined = axes[number - 1] if number <= len(axes) else Axis(1)
    if joined == cut or joined.n == cut.n == 1:
        return
    if cut not in axes:
        raise InputError("split= cuts an axis that the result needs whole; split the receivers")
    right = axes.index(cut) + 1
    raise InputError(
        f"the axis that split= cuts is the output's axis {right}, not {number}; "
        f"add reduce='cat axis={right}' to the flow"
    )
