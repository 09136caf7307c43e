"""A record in which the shot beside the receiver does not stand out, as a burst would."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rsfdeblend.acquisition.gains import balance_of, with_gains
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import reciprocal
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.analysis.offset_gain import learn_gain

_AT_SOURCE = 0.93  # quantile of the expected loudness


@dataclass(frozen=True)
class Balanced:
    """The `record` was divided by its expected `loudness`. The loudest samples are `spared`."""

    record: Record
    loudness: Samples
    spared: Flags | None = None

    @classmethod
    def of(cls, record: Record, axes: tuple[int, ...]) -> Self:
        """The record stays as it is unless its nearest shots swamp the others."""
        if (gain := learn_gain(record, axes)) is None:
            return cls(record, np.ones((1, 1), np.float32))
        loudness = reciprocal(balance_of(record, gain.table))
        spared = loudness > np.quantile(loudness, _AT_SOURCE)
        return cls(with_gains(record, gain.table), loudness, spared)
