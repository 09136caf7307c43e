"""The noisy input of Cheng (2017), appendix C.3.1."""

from typing import Any

import numpy as np

from chapter import Rule
from rsfdeblend import rsf
from rsfdeblend.quality.measures import energy

_SIGNAL_TO_GAUSSIAN = 3  # taken as a ratio of energies, which is more noise than one of amplitudes
_ERRATIC_PEAK = 3  # over that of the signal


def Spoiled(name: str, clean: str, db: float) -> Any:  # noqa: N802
    """`clean` with Gaussian noise, and with as many erratic traces as bring it nearest to `db`."""

    def write(path: str) -> None:
        signal, header = rsf.read(f"{clean}.rsf", "float32")
        random = np.random.default_rng(1)
        noise, bursts = random.standard_normal(
            (2, signal.size // signal.shape[-1], signal.shape[-1])
        )
        noise *= np.sqrt(energy(signal) / _SIGNAL_TO_GAUSSIAN / energy(noise))
        bursts *= _ERRATIC_PEAK * abs(signal).max() / abs(bursts).max(axis=1, keepdims=True)
        totals = energy(noise) + np.cumsum(np.sum(bursts**2, axis=1))
        count = 1 + int(np.argmin(abs(totals - energy(signal) / 10 ** (db / 10))))
        noise[random.choice(len(noise), count, replace=False)] += bursts[:count]
        rsf.write(path, (signal + noise.reshape(signal.shape)).astype(np.float32), header.axes)

    return Rule(f"{name}.rsf", [clean], db, write)
