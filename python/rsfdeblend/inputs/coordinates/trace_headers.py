"""The coordinates in SEG-Y trace headers, turned to the direction of the shot lines."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.shot_grid import ShotGrid, rotated
from rsfdeblend.arrays import Indices
from rsfdeblend.inputs.axes import NO_TRACE
from rsfdeblend.inputs.segy.headers import TraceHeaders
from rsfdeblend.inputs.segy.shots import Shots
from rsfdeblend.rsf import Axis

_UNEVEN = 0.3  # of a step, by which a receiver may lie off its axis


class HeaderCoordinates:
    """Coordinates along (x) and across (y) the shot lines, for every receiver and cell."""

    def __init__(
        self,
        headers: TraceHeaders,
        shots: Shots,
        grid: ShotGrid,
        cell: Indices,
        shape: tuple[int, ...],
        slots: NDArray[np.int32],
    ) -> None:
        self._slots = slots
        indices = np.indices(shape).reshape(3, -1)[:0:-1]
        self._shots = np.array(grid.origin)[:, None] + np.array(grid.steps)[:, None] * indices
        self._shots[:, cell] = rotated(shots.x, shots.y, grid.azimuth)
        gx, gy = headers.coordinates("gx", "gy")
        self._receivers = rotated(gx, gy, grid.azimuth)
        some = slots[int((slots != NO_TRACE).sum(axis=1).argmax())]
        along, source = self._receivers[0][some[some != NO_TRACE]], self._shots[0, some != NO_TRACE]
        self._moving = bool(np.ptp(along) > np.ptp(along - source))

    def coordinate(self, key: str) -> NDArray[np.float64]:
        """sx, sy, gx or gy; or offset and yoffset, from the mean place of the receiver."""
        which = int("y" in key)
        shots = np.broadcast_to(self._shots[which], self._slots.shape)
        if key.startswith("s"):
            return shots.flatten()
        usual = self._usual(which)[:, None] + self._moving * shots
        found = np.where(self._slots == NO_TRACE, usual, self._receivers[which][self._slots])
        return np.ravel(found if key.startswith("g") else shots - found.mean(axis=1, keepdims=True))

    def receiver_axis(self) -> Axis:
        places = self._usual(0)
        axis = Axis(len(places), 1, 1, "Gather")
        step = (places[-1] - places[0]) / max(len(places) - 1, 1)
        even = places[0] + step * np.arange(len(places))
        if len(places) > 1 and not np.abs(places - even).max() < _UNEVEN * abs(step):
            return axis
        label = "Offset" if self._moving else "Receiver x"
        return replace(axis, o=float(places[0]), d=float(step) or 1.0, label=label)

    def _usual(self, which: int) -> NDArray[np.float64]:
        """Each receiver's place, or its offset if it moves."""
        return np.array([
            np.mean((self._receivers[which][row] - self._moving * self._shots[which])[row >= 0])
            for row in self._slots
        ])  # fmt: skip
