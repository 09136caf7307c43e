"""The coordinates in SEG-Y trace headers, turned to the direction of the shot lines."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Points
from rsfdeblend.inputs.axes import NO_TRACE
from rsfdeblend.rsf import Axis

_UNEVEN = 0.3  # of a step, by which a receiver may lie off its axis


def are_towed(receivers: Points, shots: Points, receiver: Indices) -> bool:
    """Whether the `receivers` move with the `shots`. All three have an entry for each trace."""
    some = receiver == np.bincount(receiver).argmax()
    return bool(receivers[some].std() > 0.5 * shots[some].std())


class HeaderCoordinates:
    """Along (x) and across (y) the shot lines: the `shots` by cell, and the `receivers` by trace.

    `receiver` and `cell` are the numbers of each trace's own.
    """

    def __init__(self, shots: Points, receivers: Points, receiver: Indices, cell: Indices) -> None:
        self._shots, self._receivers = shots, receivers
        self.is_moving = are_towed(receivers, shots[cell], receiver)
        own = receivers - self.is_moving * shots[cell]
        sums = np.bincount(receiver, own.real) + 1j * np.bincount(receiver, own.imag)
        self.usual = np.asarray(sums / np.bincount(receiver), complex)  # a place, or an offset

    def coordinate(
        self, receivers: Indices, cells: Indices, slots: NDArray[np.int32], key: str
    ) -> NDArray[np.float64]:
        """sx, sy, gx or gy; or offset and yoffset, from the mean place of the receiver.

        `slots` has the traces of those `receivers` and `cells`.
        """
        found = shots = np.broadcast_to(self._shots[cells], slots.shape)
        if not key.startswith("s"):
            usual = self.usual[receivers, None] + self.is_moving * shots
            found = np.where(slots == NO_TRACE, usual, self._receivers[slots])
        if key.endswith("offset"):
            found = shots - found.mean(axis=1, keepdims=True)
        return (found.imag if "y" in key else found.real).flatten()

    def receiver_axis(self) -> Axis:
        places = self.usual.real
        axis = Axis(len(places), 1, 1, "Gather")
        step = (places[-1] - places[0]) / max(len(places) - 1, 1)
        even = places[0] + step * np.arange(len(places))
        if len(places) > 1 and not np.abs(places - even).max() < _UNEVEN * abs(step):
            return axis
        label = "Offset" if self.is_moving else "Receiver x"
        return replace(axis, o=float(places[0]), d=float(step) or 1.0, label=label)
