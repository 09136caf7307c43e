"""Numbers that say how close an estimate is to the truth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.errors import InputError

_BLOCK = 1 << 20  # samples taken to float64 at a time, so that no whole copy is made


def quality_db(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The signal-to-error ratio 10 log10(|truth|^2 / |truth - estimate|^2) of real data, in dB.

    This is Q of Cheng (2017), equation 3.14. An exact estimate scores infinity.
    """
    truth, estimate = np.asarray(truth), np.asarray(estimate)
    if truth.shape != estimate.shape:
        raise InputError(
            f"the truth has shape {truth.shape} and the estimate {estimate.shape}; "
            "compare data of one shape"
        )
    return decibels(energy(truth), energy(truth, minus=estimate))


def nrms(one: ArrayLike, other: ArrayLike) -> float:
    """200 rms(a - b) / (rms(a) + rms(b)), in per cent (Kragh and Christie, 2002)."""
    one, other = np.asarray(one), np.asarray(other)
    if one.shape != other.shape:
        raise InputError(
            f"the surveys have shapes {one.shape} and {other.shape}; compare data of one shape"
        )
    return nrms_of(*lapse_energies(one, other)) or 0.0


def lapse_energies(one: ArrayLike, other: ArrayLike) -> tuple[float, float, float]:
    """Of two surveys, and of their difference."""
    return energy(one), energy(other), energy(one, minus=other)


def nrms_of(one: float, other: float, difference: float) -> float | None:
    """From `lapse_energies`. None if both surveys are silent."""
    whole = math.sqrt(one) + math.sqrt(other)
    return 200 * math.sqrt(difference) / whole if whole else None


def energy(samples: ArrayLike, minus: ArrayLike | None = None) -> float:
    """The sum of the squares of `samples`, less `minus` of the same shape, in double precision."""
    flat, other = np.ravel(samples), None if minus is None else np.ravel(minus)
    total = 0.0
    for first in range(0, flat.size, _BLOCK):
        block = flat[first : first + _BLOCK].astype(np.float64)
        if other is not None:
            block -= other[first : first + _BLOCK]
        total += float(np.sum(block**2))
    return total


def decibels(signal: float, error: float) -> float:
    """The ratio of two energies. No error at all scores infinity, even without a signal."""
    if error == 0:
        return math.inf
    return -math.inf if signal / error == 0 else 10 * math.log10(signal / error)
