"""Receivers whose clocks are off the clock of the firing times, and drift."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.options import ReceiverClockOptions
from rsfdeblend.rsf import Call

_MOST_DRIFT = 1000  # parts per million; a shot is moved as a whole, and not stretched


@dataclass(frozen=True)
class ReceiverClocks:
    """One value for each receiver, in the order of the file."""

    skew: Seconds
    drift: NDArray[np.float64]  # s per s

    @classmethod
    def read(cls, options: ReceiverClockOptions, call: Call, receivers: int) -> Self | None:
        if not (options.skew or options.drift):
            return None
        skew, drift = (
            _per_receiver(call, key, path, receivers)
            for key, path in (("skew", options.skew), ("drift", options.drift))
        )
        if (largest := np.abs(drift).max()) > _MOST_DRIFT:
            raise InputError(
                f"drift= reaches {largest:g}; give microseconds per second, up to {_MOST_DRIFT}"
            )
        return cls(skew, drift * 1e-6)

    def shown(self, times: Seconds, receiver: int) -> Seconds:
        """What that receiver's clock shows at the firing `times`."""
        return np.asarray(
            times + (self.skew[receiver] + self.drift[receiver] * (times - times.min()))
        )

    def limits(self, times: Seconds) -> tuple[float, float]:
        """The most by which any clock is behind (below 0) and ahead, during the survey."""
        errors = np.append(self.skew, self.skew + self.drift * np.ptp(times))
        return min(float(errors.min()), 0.0), max(float(errors.max()), 0.0)


def _per_receiver(call: Call, key: str, path: Path | None, receivers: int) -> Seconds:
    if path is None:
        return np.zeros(receivers)
    reader = call.open(key, path)
    if reader.size not in (1, receivers):
        raise InputError(
            f"{reader.name} holds {reader.size} values; give one per receiver ({receivers})"
        )
    return np.resize(read_finite(reader, "values"), receivers)
