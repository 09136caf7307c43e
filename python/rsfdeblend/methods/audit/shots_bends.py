"""The equations that the traveltimes of an area give for the errors of the firing times.

A shot's bend is how much later it arrives than a smooth surface through its neighbours says.
The earth bends each receiver's arrivals a little, and a wrong time those of all receivers alike.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from rsfdeblend.arrays import Flags, Indices, Numbers
from rsfdeblend.methods.analysis.robust import medians
from rsfdeblend.methods.audit.shots_area import Panel
from rsfdeblend.methods.audit.shots_peaks import FEWEST_RECEIVERS


@dataclass(frozen=True)
class Bends:
    """`sizes` = `bending` @ errors, in samples, with an equation for each receiver and shot.

    Independent errors give bends of their own rms.

    Attributes:
        sizes: as they would be at the logged times.
        weights: less where the receivers disagree. A shot's add up to about 1.
        rows, receivers: whose bend each is.
        is_judged: for each row of the log, whether enough receivers have its bend.
    """

    bending: sparse.csr_array
    sizes: Numbers
    weights: Numbers
    rows: Indices
    receivers: Indices
    is_judged: Flags

    @classmethod
    def of(
        cls,
        panels: Sequence[Sequence[Panel]],
        shifts: Numbers,
        times_of: Callable[[Panel], Numbers] = lambda panel: panel.times[panel.is_sound],
    ) -> Self | None:
        """From each receiver's `panels` after those `shifts`. None if too few heard any shot."""
        blocks, sizes, rows, receivers = [], [], [], []
        for receiver, panel in ((k, one) for k, own in enumerate(panels) for one in own):
            own = panel.rows[panel.is_sound]
            block = sparse.eye_array(len(own)) - panel.from_others(panel.is_sound)[panel.is_sound]
            block = sparse.csr_array(
                sparse.diags_array((block * block).sum(axis=1) ** -0.5) @ block
            )
            sizes.append(block @ (times_of(panel) + shifts[own]))
            entries = block.data, own[block.indices], block.indptr
            blocks.append(sparse.csr_array(entries, (len(own), len(shifts))))
            rows.append(own)
            receivers.append(np.full(len(own), receiver))
        if not blocks:
            return None
        row, size, bending = np.hstack(rows), np.hstack(sizes), sparse.vstack(blocks, "csr")
        heard = np.bincount(row, minlength=len(shifts))
        kept = heard[row] >= FEWEST_RECEIVERS
        if not kept.any():
            return None
        strays = np.square(size - medians(size, row, len(shifts))[row])
        parts = np.split(strays, np.cumsum([len(one) for one in rows])[:-1])
        nearby = [(b * b)[:, own] @ part for b, own, part in zip(blocks, rows, parts, strict=True)]
        variances = np.hstack(nearby)[kept]
        weights = 1 / (variances + 2 * np.median(variances) + 1e-12)
        weights /= np.median(np.bincount(row[kept], weights)[row[kept]])
        return cls(
            bending[kept], size[kept], weights, row[kept], np.hstack(receivers)[kept],
            heard >= FEWEST_RECEIVERS,
        )  # fmt: skip

    def normal_equations(self) -> tuple[sparse.csr_array, Numbers]:
        weighted = self.bending.T @ sparse.diags_array(self.weights)
        return sparse.csr_array(weighted @ self.bending), weighted @ self.sizes

    def halves(self, errors: Numbers) -> Numbers:
        """As (half, row): the bends that those `errors` leave, at every other receiver."""
        order = np.argsort(self.rows, kind="stable")
        cells = (self.rows[order], np.arange(len(order)) % 2)
        sums, weights = np.zeros((2, len(errors), 2))
        np.add.at(sums, cells, (self.weights * (self.sizes - self.bending @ errors))[order])
        np.add.at(weights, cells, self.weights[order])
        return np.asarray((sums / np.maximum(weights, 1e-30)).T)
