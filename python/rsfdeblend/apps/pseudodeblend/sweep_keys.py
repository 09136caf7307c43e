"""What the headers of correlated traces say of their sweep."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.arrays import Indices
from rsfdeblend.tape.fields import CORRELATED, KEYS, SWEEP_KEYS

_LINEAR, _OTHER = 1, 4  # values of styp
_LONGEST = np.iinfo(np.int16).max  # ms
_LOUD, _FEWEST = 0.5, 32  # of the envelope's peak, and such samples
_FITTING = 0.02  # of the band, the rms by which the frequency may leave a curve


class SweepKeys:
    """For the `count` shots of the `pilot`."""

    def __init__(self, pilot: Codes, count: int, dt: float) -> None:
        codes = ShotCodes.of(pilot, (count,))
        self._values = np.array([_described(one, dt) for one in codes.signatures])[codes.which]

    def mark(self, rows: NDArray[np.int32], shots: Indices) -> None:
        """What the recorder wrote stays."""
        columns = list(map(KEYS.index, SWEEP_KEYS))
        rows[:, KEYS.index("corr")] = CORRELATED
        is_blank = ~rows[:, columns[:3]].any(axis=1)
        rows[np.argwhere(is_blank), columns] = self._values[shots[is_blank]]


def _described(sweep: NDArray[np.float64], dt: float) -> tuple[int, int, int, int]:
    """Its first and last frequency in Hz, its length in ms, and its type. 0 means unknown."""
    length = round(1000 * dt * (len(sweep) + 1), -1)  # a taper's first sample is a zero
    length = int(length) if length <= _LONGEST else 0
    spectrum = np.fft.rfft(sweep, 2 * len(sweep))
    analytic = np.fft.ifft(spectrum, 2 * len(sweep))[: len(sweep)]
    turns = analytic[1:] * analytic[:-1].conj()
    loud = np.flatnonzero(abs(turns) > _LOUD**2 * abs(turns).max(initial=0))
    if len(loud) < _FEWEST:
        return 0, 0, length, _OTHER
    hertz = np.angle(turns[loud]) / (2 * np.pi * dt)
    for degree, kind in (1, _LINEAR), (4, _OTHER):
        curve = np.polynomial.Polynomial.fit(loud, hertz, degree)
        if np.std(curve(loud) - hertz) <= _FITTING * np.ptp(hertz):
            first, last = np.clip(curve(np.array([-1, len(sweep)])), 0, 0.5 / dt)
            return round(first), round(last), length, kind
    return 0, 0, length, _OTHER
