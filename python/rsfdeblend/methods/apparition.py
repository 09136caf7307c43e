"""The prior that codes with a short period need (apparition; Kontakis, 2023, section 2.2).

A code that repeats every p shots does not make the interference incoherent. It moves it by
multiples of 2 pi / p in wavenumber, where a coherency filter likes it as well as the signal. So
each change of the model is damped at those wavenumbers before it is filtered. An event then passes
the threshold before its ghost, and takes the energy. What has entered the model is not damped.
"""

import numpy as np

from rsfdeblend.acquisition.code_patterns import period_along
from rsfdeblend.acquisition.dither import dominant_period, lag_jump
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Samples
from rsfdeblend.solvers.projection import Filter

_DAMPING = 0.4  # at a ghost's wavenumber; more would also hold back events that are aliased
_ENOUGH_DITHER = 0.5  # dominant periods; with that, the ghosts are incoherent


def against_ghosts(keep_coherent: Filter, record: Record) -> Filter:
    """`keep_coherent` itself, unless the codes repeat along the shots and there is no dither."""
    codes, shape = record.acquisition.codes, record.acquisition.times.shape
    if codes is None:
        return keep_coherent
    found = {axis - len(shape) - 1: period_along(codes, shape, axis) for axis in range(len(shape))}
    periods = {axis: period for axis, period in found.items() if period}
    if not periods or _is_dithered(record):
        return keep_coherent
    last = np.zeros(record.shape, np.float32)

    def damped(model: Samples, level: float) -> None:
        shots: Samples = np.ndarray(record.shape, np.float32, model)
        shots -= last
        for axis, period in periods.items():
            shots += np.float32(_DAMPING) * (_smoothed(shots, axis, period) - shots)
        shots += last
        keep_coherent(model, level)
        np.copyto(last, shots)

    return damped


def _is_dithered(record: Record) -> bool:
    acquisition = record.acquisition
    jump = lag_jump(acquisition.times, acquisition.span * acquisition.dt)
    period = dominant_period(record.samples, acquisition.dt)
    return jump is None or period is None or jump > _ENOUGH_DITHER * period


def _smoothed(shots: Samples, axis: int, period: int) -> Samples:
    """By a triangle, whose response is zero at all multiples of 2 pi / period but the first."""
    count, smooth = shots.shape[axis], np.zeros_like(shots)
    places = np.pad(np.arange(count), period - 1, "reflect")
    for start in range(2 * period - 1):
        weight = np.float32((period - abs(start - period + 1)) / period**2)
        smooth += weight * shots.take(places[start : start + count], axis)
    return smooth
