"""The direction of a line or a carpet on the map. Places are (traces..., 2), with y before x."""

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.float64]

_NARROW_IN_STEPS, _NARROW_IN_LENGTH = 0.5, 0.02  # rms distances from a line that still make one
_TIGHTER = 0.9  # a box must shrink so much to be worth turning
_ALIGNED = np.radians(2)


def turned(places: Places, heading: float) -> Places:
    """So that x runs along `heading`, which is in radians from x toward y."""
    cos, sin = np.cos(heading), np.sin(heading)
    y, x = np.moveaxis(places, -1, 0)
    return np.stack([y * cos - x * sin, x * cos + y * sin], axis=-1)


def line_heading(places: Places) -> float:
    """That of the line that fits best, toward the coordinate that changes most; 0 if x will do."""
    heading = _principal(places)
    return heading if abs(heading) > _ALIGNED else 0.0


def _principal(places: Places) -> float:
    y, x = (places - places.reshape(-1, 2).mean(axis=0)).reshape(-1, 2).T
    heading = float(np.arctan2(2 * np.sum(x * y), np.sum(x * x - y * y)) / 2)
    return heading + np.pi * (heading < -np.pi / 4)


def is_line(places: Places) -> bool:
    aside, along = turned(places, _principal(places)).reshape(-1, 2).T
    spacing = np.ptp(along) / max(len(along) - 1, 1)
    return bool(aside.std() <= max(_NARROW_IN_STEPS * spacing, _NARROW_IN_LENGTH * along.std()))


def area_heading(places: Places) -> float:
    """That of a carpet's rows, or of the tightest box around scattered traces; 0 if x will do."""
    if places.ndim == 3 and places.shape[1] > 1:
        y, x = (places[:, -1] - places[:, 0]).mean(axis=0)
        heading = float(np.arctan2(y, x) + np.pi / 2) % np.pi - np.pi / 2
        return heading if abs(heading) > _ALIGNED else 0.0
    flat = places.reshape(-1, 2)
    headings = np.radians(np.arange(0, 90, 0.5))
    areas = [np.ptp(turned(flat, heading), axis=0).prod() for heading in headings]
    return float(headings[np.argmin(areas)]) if min(areas) < _TIGHTER * areas[0] else 0.0
