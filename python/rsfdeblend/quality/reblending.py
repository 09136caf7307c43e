"""Compares separated shots with the blended data that they came from."""

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.blending import as_rows
from rsfdeblend.acquisition.record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import energy


def combed_traces(data: Samples, acquisition: Acquisition) -> Samples:
    """Blended data with one trace per shot. Time that was recorded twice counts once."""
    if acquisition.combed:
        return data
    traces, receivers = as_rows(data, acquisition.data_shape)
    record = np.zeros((len(traces), acquisition.record_size), np.float32)
    acquisition.joiner().add(traces, record)
    combed = np.zeros((*receivers, *acquisition.shot_shape), np.float32)
    acquisition.operators(TAPS)[1].add(record, combed.reshape(len(traces), -1))
    return combed


def removed_noise(data: Samples, shots: Samples, acquisition: Acquisition | None) -> Samples:
    """What separation took out of the combed traces."""
    with np.errstate(over="ignore"):  # callers judge infinities
        return (combed_traces(data, acquisition) if acquisition else data) - shots


def misfit_energies(
    data: ArrayLike, shots: Samples, acquisition: Acquisition, mask: ArrayLike | None = None
) -> tuple[float, float]:
    """|b - B shots|^2 and |b|^2, over the samples of the record b that a separation uses."""
    record = Record(data, acquisition, mask)
    if shots.shape != record.shape:
        raise InputError(f"the shots have shape {shots.shape}; these data need {record.shape}")
    scale = record.scale or 1.0
    residual = np.empty_like(record.samples)
    record.residual(np.ascontiguousarray(shots / scale, np.float32), residual, 0.0)
    np.copyto(residual, 0, where=record.weights == 0)
    return energy(residual) * scale**2, energy(record.samples) * scale**2
