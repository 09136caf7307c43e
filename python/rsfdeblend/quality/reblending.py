"""Compares separated shots with the blended data that they came from."""

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.acquisition.blending import as_rows
from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition, reciprocal
from rsfdeblend.acquisition.sweeps import Sweeps, pilot_as_emitted
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import energy


def combed_traces(data: Samples, acquisition: Acquisition) -> Samples:
    """Blended data with one trace per shot. Time that was recorded twice counts once.

    Each trace is divided by the autocorrelation of its code, which leaves the uncoded shot and the
    interference (Kontakis, 2023, equation 2.3.18).
    """
    codes, signatures = acquisition.codes, acquisition.blending.signatures
    combed = data if acquisition.combed else cut_recording(data, acquisition)
    if codes is None:
        return combed
    powers = codes.gains**2 * acquisition.code_level
    scales = reciprocal(powers.astype(np.float32)).reshape(*acquisition.times.shape, 1)
    rows, _ = as_rows(combed * scales, acquisition.shot_shape)
    if signatures:
        rows = np.stack([signatures.deconvolve(row) for row in rows])
    return rows.reshape(combed.shape)


def correlated_traces(data: Samples, acquisition: Acquisition, sweeps: Sweeps, nt: int) -> Samples:
    """`nt` samples for each shot, correlated with its pilot, and in the unit of the result."""
    shape = acquisition.times.shape
    if acquisition.combed:  # with the pilot, and multiplied by any amplitude
        emitted, pilot = ShotCodes.of(sweeps, shape), ShotCodes.of(sweeps.pilot, shape)
        gains = (
            pilot.level
            * pilot.gains
            / np.where(emitted.fired, emitted.level * emitted.gains, np.inf)
        )
        return np.asarray(data * np.square(gains).reshape(*shape, 1), np.float32)
    correlating = acquisition.like(acquisition.times, nt, pilot_as_emitted(sweeps, shape))
    return cut_recording(data, correlating) * np.float32(correlating.code_level)


def cut_recording(data: Samples, acquisition: Acquisition) -> Samples:
    """Correlated with any codes, but without their level."""
    traces, receivers = as_rows(data, acquisition.data_shape)
    record = np.zeros((len(traces), acquisition.record_size), np.float32)
    acquisition.joiner().add(traces, record)
    return acquisition.comb(record).reshape(*receivers, *acquisition.shot_shape)


def removed_noise(data: Samples, shots: Samples, acquisition: Acquisition | None) -> Samples:
    """What separation took out of the combed traces."""
    with np.errstate(over="ignore"):  # callers judge infinities
        return (combed_traces(data, acquisition) if acquisition else data) - shots


def misfit_energies(
    data: ArrayLike, shots: Samples, acquisition: Acquisition, mask: ArrayLike | None = None
) -> tuple[float, float]:
    """|b - B shots|^2 and |b|^2, over the samples of the record b that a separation uses.

    Traces that were correlated with signatures are compared as they are, with B' B shots.
    """
    record = Record(data, acquisition, mask)
    if shots.shape != record.shape:
        raise InputError(f"the shots have shape {shots.shape}; these data need {record.shape}")
    scale = record.scale or 1.0
    residual, given = record.misfit(np.ascontiguousarray(shots / scale, np.float32))
    unit = scale * record.code_level
    return energy(residual) * unit**2, energy(given) * unit**2
