"""Combed traces hold the same samples where they overlap, unless the firing times are wrong."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples


def disagreement(
    combed: Samples, acquisition: Acquisition, mask: ArrayLike | None = None
) -> NDArray[np.float64]:
    """Per shot, flat: the energy by which its traces differ from the record that all are joined to.

    It is a share of the energy of all traces. What the mask rules out does not count.
    """
    record = Record(combed, acquisition, mask)
    shots, nt = acquisition.times.size, acquisition.nt
    if record.is_silent:
        return np.zeros(shots)
    rows = np.zeros(record.shape, np.float32)
    record.spread(record.samples, rows, 0.0)
    known = np.zeros_like(rows)
    record.samples[:] = record.weights > 0
    record.spread(record.samples, known, 1.0)
    counts = (known > 0.99).reshape(-1, nt) & record.live[:, None]
    del known
    table = rows.reshape(-1, nt)
    table *= counts
    total = np.einsum("ij,ij->i", table, table).sum(dtype=np.float64)
    table *= np.float32(record.scale)
    np.subtract(table, combed.reshape(-1, nt), out=table, where=counts)
    table /= np.float32(record.scale)
    energies = np.einsum("ij,ij->i", table, table).reshape(-1, shots)
    return np.asarray(energies.sum(axis=0, dtype=np.float64) / (total or 1))
