"""Where the traces of each gather lie: on the header's axes, or as files say."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.runner.layout import Layout
from rsfdeblend.runner.tables import header_table, read_table


class Positions:
    """x belongs to the last of the array axes `along`, and y to the one before.

    A `yoffset` file with one such axis scatters the traces over an area.
    """

    def __init__(
        self,
        call: Call,
        layout: Layout,
        along: Sequence[int],
        offset: Path | None,
        yoffset: Path | None,
    ) -> None:
        self._layout, self._along = layout, sorted(along)
        self.axes = tuple(layout.axes[axis] for axis in self._along)
        files = [("yoffset", yoffset)] * (len(along) > 1 or yoffset is not None)
        self._tables = [
            read_table(call, key, path, layout.cube) if path else header_table(key, layout.cube)
            for key, path in [*files, ("offset", offset)]
        ]
        self.count = len(self._tables)  # of coordinates
        self.from_files = any(self._tables)
        for axis, table in zip(self._along[::-1], self._tables[::-1], strict=False):
            if table is None:
                require_spacing(layout.axes[axis], layout.numbers[axis])

    @property
    def extent(self) -> NDArray[np.float64]:
        """The least and the greatest of each coordinate, over all gathers."""
        on_axes = self.of_gather(0)
        columns = (t.values if t else on_axes[..., k] for k, t in enumerate(self._tables))
        return np.array([(column.min(), column.max()) for column in columns])

    def of_gather(self, gather: int) -> NDArray[np.float64]:
        """(the gather's trace axes..., coordinate), with y before x."""
        shape = self._layout.shape[:-1]
        grids = np.ix_(*(axis.o + axis.d * np.arange(axis.n) for axis in self._layout.axes[:-1]))
        columns = [
            table.of_gather(self._layout, gather) if table else grids[self._along[k - self.count]]
            for k, table in enumerate(self._tables)
        ]
        return np.stack([np.broadcast_to(column, shape) for column in columns], -1, dtype=float)


def require_spacing(axis: Axis, number: int) -> None:
    if axis.n > 1 and not axis.d:
        raise InputError(f"d{number} is 0; set the trace spacing by sfput d{number}=")
