"""Finds gathers whose events have no moveout, such as those of a common offset."""

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.methods.geometry import as_lines
from rsfdeblend.methods.spread import Spread

_FEWEST_TRACES = 24
_COHERENT = 0.15  # the correlation of neighbours, which interference lowers
_KEPT = 0.5  # of it, over half of the spread


def is_flat(combed: Samples, spread: Spread) -> bool:
    """Whether traces half a spread apart are much as alike as neighbours, without any shift.

    Such events focus at no level. Interference adds to neither likeness.
    """
    if len(spread.axes) > 1 or spread.area or spread.shape[spread.axes[0]] < _FEWEST_TRACES:
        return False
    order = np.argsort(spread.lines(spread.axes[0]), axis=1, kind="stable")
    lines = np.take_along_axis(as_lines(combed, spread.axes), order[..., None], axis=1)
    count = lines.shape[1]
    own, near, far = (
        np.mean(lines[:, lag:] * lines[:, : count - lag], dtype=np.float64)
        for lag in (0, 1, count // 2)
    )
    return bool(near > _COHERENT * own and far > _KEPT * near)
