"""Lowers the rank of the HSS blocks of a line, in the frequency slices of short time windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.filters.partition import Block
from rsfdeblend.filters.sketched import new_matrix, shrink_in_subspace
from rsfdeblend.kernels.cells import CELL, load_cell, store_cell
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, splat

_MARGIN = 4  # cells


@dataclass(frozen=True)
class _Layout:
    """Row `rows[k]` of the table lies in cell `cells[k]` of a matrix of `shape`.

    It goes in times `inward[k]`, and gets `outward[k]` times the filtered cell. Noise of unit
    power on the recorded traces has singular values up to about twice `scale`.
    """

    rows: Indices
    cells: Indices
    inward: Samples
    outward: Samples
    shape: tuple[int, int]
    scale: float


class BlockRank:
    """A `SliceFilter` for a table whose first rows are the traces, of which some are `live`.

    `panels` holds the row numbers as (matrix, source, trace of the line); the sources of one matrix
    lie above each other, and so share its midpoint factors. The empty cells beside a block's
    slanted edges get free rows after the traces, up to `rows`, into which its events can extend.
    `ranks` are the largest, for each of a slice's 16 frequencies.
    """

    def __init__(
        self, blocks: Sequence[Block], panels: Indices, live: Flags, ranks: Samples
    ) -> None:
        self.rows, self._ranks = len(live), ranks
        self._layouts = [one for panel in panels for one in self._laid_out(blocks, panel, live)]
        total = np.zeros(self.rows, np.float32)
        for layout in self._layouts:
            total[layout.rows] += layout.outward
        for layout in self._layouts:
            layout.outward[:] /= total[layout.rows]
        self.move((0.0,))

    def _laid_out(self, blocks: Sequence[Block], panel: Indices, live: Flags) -> Iterator[_Layout]:
        for block in blocks:
            rows, sources = panel[:, block.traces].ravel(), len(panel)
            down, across = np.divmod(block.cells, block.shape[1])
            down = (down + block.shape[0] * np.arange(sources)[:, None]).ravel()
            across, weights = np.tile(across, sources), np.tile(block.weights, sources)
            # A row or a column without a recorded trace would stay zero.
            used = [np.unique(index[live[rows]]) for index in (down, across)]
            inside = np.isin(down, used[0]) & np.isin(across, used[1]) & (weights > 0)
            if not inside.any():
                continue
            shape, rows = (len(used[0]), len(used[1])), rows[inside]
            cells = used[0].searchsorted(down[inside]) * shape[1]
            cells += used[1].searchsorted(across[inside])
            recorded = np.bincount(cells, live[rows], shape[0] * shape[1])
            votes = live[rows] | (recorded[cells] == 0)
            inward = votes / np.bincount(cells, votes)[cells]
            free = _margin(cells, shape)
            ones, self.rows = np.ones(len(free)), self.rows + len(free)
            yield _Layout(
                np.append(rows, np.arange(self.rows - len(free), self.rows)),
                np.append(cells, free),
                np.append(inward, ones).astype(np.float32),
                np.append(weights[inside], ones).astype(np.float32),
                shape,
                float(np.mean(np.sqrt(shape)) * np.mean(recorded > 0) ** 0.5),
            )

    def move(self, position: tuple[float, ...]) -> None:
        """The blocks stay, but get new random vectors."""
        most = max(min(layout.shape) for layout in self._layouts)
        widest = max(layout.shape[1] for layout in self._layouts)
        shape = min(most, int(self._ranks.max())), widest, 2, 1
        random = np.random.default_rng(int(position[0] * 2**52))
        self._probes = random.standard_normal(shape, np.float32)

    def peak(self, given: Samples) -> float:
        powers = (np.square(spectra).sum(axis=1) for spectra in given)
        return max(
            float(power[layout.rows].sum(axis=0).max() ** 0.5) / layout.scale
            for power in powers
            for layout in self._layouts
        )

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        made.fill(0)
        for spectra, result in zip(given, made, strict=True):
            for layout in self._layouts:
                matrix, threshold = new_matrix(*layout.shape), level * layout.scale
                matrix.fill(0)
                flat = matrix.reshape(-1, 2, LANES)
                _add(spectra, layout.rows, layout.inward, flat, layout.cells)
                if np.einsum("ijk,ijk->k", flat, flat).max() > threshold**2:
                    shrink_in_subspace(matrix, threshold, self._probes, self._ranks)
                    _add(flat, layout.cells, layout.outward, result, layout.rows)


def _margin(cells: Indices, shape: tuple[int, int]) -> Indices:
    """The other cells that lie near those."""
    filled = np.zeros(shape, bool)
    filled.flat[cells] = True
    near = np.pad(filled, _MARGIN)
    for axis in range(2):
        near = np.any([np.roll(near, by, axis) for by in range(-_MARGIN, _MARGIN + 1)], axis=0)
    return np.flatnonzero(near[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN] & ~filled)


@kernel
def _add(source: Samples, places: Indices, gains: Samples, target: Samples, to: Indices) -> None:
    for k in range(len(gains)):
        new, old = load_cell(source, places[k] * CELL), load_cell(target, to[k] * CELL)
        gain = splat(gains[k])
        store_cell(target, to[k] * CELL, (old[0] + gain * new[0], old[1] + gain * new[1]))
