"""Separates the sources of every round, block by block and frequency by frequency."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.rounds import Rounds, Slices
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.factorised import Factors, Matrices
from rsfdeblend.filters.partition import Block
from rsfdeblend.kernels.compiling import kernel

Part = tuple[int, int, int]  # frequency, group of sources, block


class BlockSeparator:
    """Replaces a model by matrices of low rank that blend to the same rounds, within a misfit.

    `rank` gives the rank at a frequency of `band`. With `joint`, the sources of a group share
    their midpoint factors.
    """

    def __init__(
        self,
        rounds: Rounds,
        blocks: Sequence[Block],
        band: range,
        rank: Callable[[int], int],
        *,
        niter: int,
        joint: bool,
        seed: int,
        threads: int,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self._rounds, self._blocks, self._band, self._rank = rounds, blocks, band, rank
        self._niter, self._joint, self._seed = niter, joint, seed
        self._threads, self._progress = threads, progress

    def separate(self, model: Samples, level: float) -> NDArray[np.float64]:
        """Fit until the rms misfit is `level` times the rms of the loudest slice, or `niter` ends.

        Returns the relative misfit within the band after each iteration.
        """
        rounds, band = self._rounds, self._band
        blended = rounds.blended(model, band)
        power = max(np.vdot(one, one).real for one in blended) / blended[0].size
        found = np.zeros((len(band), rounds.groups, rounds.sources, blended.shape[2]), np.complex64)
        parts = list(product(band, range(rounds.groups), range(len(self._blocks))))
        solve = partial(self._solve, blended, level * power**0.5)
        energies, longest = np.zeros(self._niter + 1), 1
        pool = ThreadPoolExecutor(self._threads)
        try:  # summed in order, so that the result does not depend on the threads
            for done, (traces, history) in enumerate(pool.map(solve, parts)):
                frequency, group, number = parts[done]
                to = self._blocks[number].traces
                np.add.at(found[frequency - band.start, group].T, to, traces.T)
                energies += np.pad(history, (0, len(energies) - len(history)), "edge")
                longest = max(longest, len(history) - 1)
                if self._progress:
                    self._progress(done + 1, len(parts))
        finally:
            pool.shutdown(cancel_futures=True)
        rounds.to_time(found, band, model)
        return np.sqrt(energies[1 : longest + 1] / (energies[0] or 1))

    def _solve(self, blended: Slices, rms: float, part: Part) -> tuple[Slices, NDArray[np.float64]]:
        """The block's weighted traces, (source, trace), and the misfit's energy by iteration."""
        frequency, group, number = part
        rounds, block = self._rounds, self._blocks[number]
        data = blended[frequency - self._band.start, group, block.traces]
        norm, sigma = np.float32(np.linalg.norm(data)), rms * len(data) ** 0.5
        rows, columns = block.shape
        shape = (
            (1, rounds.sources * rows, columns) if self._joint else (rounds.sources, rows, columns)
        )
        if norm <= sigma:
            return np.zeros((rounds.sources, 1), np.complex64), np.array([float(norm) ** 2])
        factors = Factors(shape, self._rank(frequency), [self._seed, *part])
        phases = rounds.phases(frequency)[group].T[block.traces % rounds.line[1]]
        phases *= rounds.live[group, block.traces]
        blend = _BlockBlending(data / norm, phases, block.cells, shape)
        history = np.array(factors.fit(blend, float(sigma / norm), self._niter)) * float(norm) ** 2
        entries = factors.matrices().reshape(rounds.sources, -1)[:, block.cells]
        return entries * (block.weights * norm), history


class _BlockBlending:
    """data[k] = the sum over sources s of phases[k, s] times entry cells[k] of matrix s."""

    def __init__(
        self, data: Slices, phases: Slices, cells: Indices, shape: tuple[int, int, int]
    ) -> None:
        self._arrays = data, np.ascontiguousarray(phases), cells
        self._back = np.zeros(shape, np.complex64)
        self._flat = phases.shape[1], -1

    def misfit(self, matrices: Matrices) -> tuple[float, Matrices]:
        flat = (one.reshape(self._flat) for one in (matrices, self._back))
        return _misfit(*self._arrays, *flat), self._back


@kernel
def _misfit(data: Slices, phases: Slices, cells: Indices, entries: Slices, back: Slices) -> float:
    """`cells` are sorted, so the traces that share one follow each other."""
    energy = 0.0
    for k in range(len(data)):
        cell, left = np.uintp(cells[k]), data[k]
        for source in range(len(entries)):
            left -= phases[k, source] * entries[source, cell]
        energy += left.real * left.real + left.imag * left.imag
        shared = k > 0 and cells[k] == cells[k - 1]
        for source in range(len(entries)):
            share = phases[k, source].conjugate() * left
            back[source, cell] = back[source, cell] + share if shared else share
    return energy
