"""Combed traces hold the same samples where they overlap, unless the firing times are wrong."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import coded_status
from rsfdeblend.arrays import Samples


def disagreement(
    combed: Samples, acquisition: Acquisition, mask: ArrayLike | None = None
) -> NDArray[np.float64]:
    """Per shot, flat: the energy by which its traces differ from the record that all are joined to.

    It is a share of the energy of all traces. What the mask rules out does not count.
    """
    shots, nt = acquisition.times.size, acquisition.nt
    if acquisition.codes and not acquisition.blending.signatures:
        return disagreement(*_without_amplitudes(combed, acquisition, mask))
    record = Record(combed, acquisition, mask)
    if record.is_silent:
        return np.zeros(shots)
    if acquisition.codes:
        from rsfdeblend.acquisition.whitening import WhitenedOperator  # few runs need it

        assert isinstance(record.operator, WhitenedOperator)
        left, given = (np.square(one, dtype=np.float64) for one in record.operator.unexplained())
        return np.asarray(left.reshape(-1, shots, nt).sum(axis=(0, 2)) / given.sum())
    rows = np.zeros(record.shape, np.float32)
    record.add_adjoint(record.samples, rows, 0.0)
    known = np.zeros_like(rows)
    record.samples[:] = record.weights > 0
    record.add_adjoint(record.samples, known, 1.0)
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


def _without_amplitudes(
    combed: Samples, acquisition: Acquisition, mask: ArrayLike | None
) -> tuple[Samples, Acquisition, NDArray[np.int8] | None]:
    """The traces as if they had only been cut, with their acquisition and their mask."""
    assert acquisition.codes is not None
    gains = acquisition.codes.gains.reshape(*acquisition.times.shape, 1)
    plain = acquisition.like(acquisition.times, acquisition.nt, None)
    status = coded_status(mask, combed.shape[:-1], acquisition)
    cut = np.asarray(combed / np.where(gains == 0, 1, gains), np.float32)
    return cut, plain, None if status is None else status.reshape(combed.shape[:-1])
