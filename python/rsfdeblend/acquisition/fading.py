"""Gains on a record that are one nearly everywhere, and so cost no pass over all of it."""

from typing import Any

import numpy as np

from rsfdeblend.arrays import Flags, Samples

_FEW = 0.05  # of the samples; more are quicker to multiply all at once


class Fade:
    """For records of the shape of `gains`, or of one to which they broadcast in front."""

    def __init__(self, gains: Samples | Flags) -> None:
        places = np.nonzero(gains != 1)
        self._places: Any = (..., *places) if len(places[0]) < _FEW * gains.size else (...,)
        self._gains = np.asarray(gains[self._places], np.float32)

    def apply(self, record: Samples) -> Samples:
        """In place."""
        record[self._places] *= self._gains
        return record

    def applied(self, record: Samples) -> Samples:
        """The `record` itself, if that changes nothing."""
        is_unchanged = len(self._places) > 1 and not record[self._places].any()
        return record if is_unchanged else self.apply(record.copy())
