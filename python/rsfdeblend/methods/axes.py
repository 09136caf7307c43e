"""What along= names."""

from collections.abc import Sequence

from rsfdeblend.errors import InputError


def named_axes(along: Sequence[int], ndim: int) -> list[int]:
    """Sorted, and counted from 0, for an array with `ndim` axes whose last is time."""
    axes = sorted(axis + ndim if axis < 0 else axis for axis in along)
    if len(set(axes)) < len(axes) or not all(0 <= axis < ndim - 1 for axis in axes):
        raise InputError(f"along={along} must name different trace axes, of the first {ndim - 1}")
    return axes
