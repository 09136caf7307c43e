"""Blending after a gain for every sample of every shot."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record, RecordOperator
from rsfdeblend.acquisition.recording import Acquisition, reciprocal
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.kernels.compiling import kernel

# By distance: the share of a sample's power that counts there, under a delay between samples. With
# less, the weight of a weak shot blows up the tails of a loud one, and the iteration diverges.
_TAILS = np.where(np.arange(TAPS // 2 + 1) <= 4, 1, 0.5).astype(np.float32)


def with_gains(record: Record, gains: Samples) -> Record:
    """The `record` for a model that `gains`, as (receiver, shot, time), turn into the shots.

    Each sample is divided by the rms gain of the shots that it holds. So the weights stay as they
    are, a projection shares by the squared gains, and a misfit counts weak shots like loud ones.
    """
    balance = balance_of(record, gains)
    operator = _Gained(record.operator, gains.reshape(len(gains), -1), balance)
    gained = record.through(operator, record.shape, record.weights)
    gained.samples = record.samples * balance
    return gained


def balance_of(record: Record, gains: Samples) -> Samples:
    """What `with_gains` multiplies the samples by."""
    each = zip(gains, record.fired, strict=True)
    return np.stack([_balance(record.acquisition, *own) for own in each])


def _balance(acquisition: Acquisition, gains: Samples, fired: Flags) -> Samples:
    codes = np.where(fired, acquisition.codes.gains**2 if acquisition.codes else 1.0, 0.0)
    power = np.zeros(acquisition.record_size, np.float32)
    _add_squares(gains, codes, np.column_stack(acquisition.placements), power)
    if acquisition.off_grid:
        power = _widened(power, _TAILS)
    return np.asarray(np.sqrt(acquisition.power(fired) * reciprocal(power)), np.float32)


@kernel
def _add_squares(
    gains: Samples, codes: NDArray[np.float64], pieces: Indices, power: Samples
) -> None:
    """`pieces` are the shots' placements, and `codes` their squared amplitudes."""
    last = gains.shape[1] - 1
    for shot, first, begin, end in pieces:
        for at in range(begin, end):
            power[at] += codes[shot] * gains[shot, min(at - first, last)] ** 2


@kernel
def _widened(power: Samples, tails: Samples) -> Samples:
    most = power.copy()
    for lag in range(1, len(tails)):
        share = tails[lag]
        for target, source in (most[lag:], power[:-lag]), (most[:-lag], power[lag:]):
            for at in range(len(source)):
                target[at] = max(target[at], share * source[at])
    return most


class _Gained:
    """A `RecordOperator`: the `gains`, then the `blending`, then the `balance` of the record.

    It is always exact: the error in delaying a loud shot would be large beside a weak one.
    """

    def __init__(self, blending: RecordOperator, gains: Samples, balance: Samples) -> None:
        self._blending, self._gains, self._balance = blending, gains, balance
        self._shots, self._record = np.empty_like(gains), np.empty_like(balance)

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        record += self._blended(shots)

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        self._shots.fill(0)
        np.multiply(record, self._balance, self._record)
        self._blending.add_adjoint(self._record, self._shots, 0.0)
        self._shots *= self._gains
        shots += self._shots.reshape(shots.shape)

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        np.subtract(record, self._blended(shots), out)

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        return (record - self._blended(shots)) * (weights > 0), record

    def _blended(self, shots: Samples) -> Samples:
        np.multiply(shots.reshape(self._gains.shape), self._gains, self._shots)
        self._record.fill(0)
        self._blending.add_forward(self._shots, self._record, 0.0)
        self._record *= self._balance
        return self._record
