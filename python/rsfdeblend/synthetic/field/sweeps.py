"""The sweep that vibrators are told to make, and the forces that they put into the ground."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Metres, Samples, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.ranges import Range
from rsfdeblend.synthetic.field.meanders import Meanders

LENGTH = Range(least=0.01, most=600)  # s
TAPER = Range(least=0, most=300)  # s
BAND_EDGE = Range(least=0.1, most=5e4)  # Hz
DISTORTION = Range(least=0, most=1)

ORDERS = np.array([2, 3, 4])
_SHARES = np.array([0.8, 0.52, 0.3])  # of the distortion; their squares sum to 1
_PASSBAND = 0.8  # of the Nyquist frequency, above which a recorder's anti-alias filter sets in
_STOPBAND = 0.9
_FEWEST_SAMPLES = 16
_SOIL_PATCH = 150.0  # m, the shortest wavelength on which the ground under the plate changes
# Standard deviations of the logarithm of a harmonic's amplitude, and of its phase in radians.
_BY_VIBRATOR, _BY_SOIL, _BY_POINT = 0.35, 0.25, 0.12


@dataclass(frozen=True)
class Sweep:
    """Linear from `flo` to `fhi` Hz in `length` seconds, with cosine tapers of `taper` seconds."""

    flo: float
    fhi: float
    length: float
    taper: float
    dt: float

    def __post_init__(self) -> None:
        BAND_EDGE.require(flo=self.flo, fhi=self.fhi)
        LENGTH.require(sweep=self.length)
        TAPER.require(taper=self.taper)
        if self.flo >= self.fhi:
            raise InputError(f"flo={self.flo:g} is not below fhi={self.fhi:g}; lower it")
        if self.fhi > (highest := highest_frequency(self.dt)) * (1 + 1e-6):
            raise InputError(
                f"a sweep to {self.fhi:g} Hz cannot be recorded at dt={self.dt:g}; give an fhi= of "
                f"up to {highest:g} Hz"
            )
        if self.length < _FEWEST_SAMPLES * self.dt:
            raise InputError(f"sweep={self.length:g} has under {_FEWEST_SAMPLES} samples; raise it")
        if 2 * self.taper > self.length:
            raise InputError(f"taper={self.taper:g} is over half of the sweep; lower it")

    @property
    def count(self) -> int:
        """Samples, from the time break."""
        return round(self.length / self.dt)

    @cached_property
    def pilot(self) -> Samples:
        """Its height is 1."""
        return np.asarray(self._envelope * np.sin(self._phase), np.float32)

    @cached_property
    def harmonics(self) -> NDArray[np.complex128]:
        """(order, time), analytic. Each has the pilot's energy before the anti-alias filter."""
        # The hydraulics are least linear at low frequencies, where the mass moves farthest.
        profile = self._envelope / np.sqrt(1 + 3 * self._time / self.length)
        profile *= np.linalg.norm(self._envelope) / np.linalg.norm(profile)
        of_nyquist = 2 * self.dt * np.outer(ORDERS, self._frequency)
        passed = _ramp((_STOPBAND - of_nyquist) / (_STOPBAND - _PASSBAND))
        return np.asarray(profile * passed * np.exp(1j * np.outer(ORDERS, self._phase)))

    def distorted(self, strengths: NDArray[np.complex128]) -> Samples:
        """The pilot plus harmonics of these complex amplitudes, (..., order)."""
        return np.asarray(self.pilot + (strengths @ self.harmonics).imag, np.float32)

    @property
    def _time(self) -> Seconds:
        return self.dt * np.arange(self.count, dtype=np.float64)

    @property
    def _frequency(self) -> NDArray[np.float64]:
        return self.flo + (self.fhi - self.flo) * self._time / self.length

    @property
    def _phase(self) -> NDArray[np.float64]:
        return np.pi * (self.flo + self._frequency) * self._time

    @property
    def _envelope(self) -> NDArray[np.float64]:
        if not self.taper:
            return np.ones(self.count)
        return _ramp(np.minimum(self._time, self.length - self._time) / self.taper)


def highest_frequency(dt: float) -> float:
    return _PASSBAND / (2 * dt)


@dataclass(frozen=True)
class Harmonics:
    """`strengths` are complex amplitudes against the fundamental: (shot, vibrator, order)."""

    strengths: NDArray[np.complex128]

    @classmethod
    def drawn(cls, distortion: float, fleet: Indices, x: Metres, rng: Generator) -> Self:
        """For the `fleet` of each shot, from 0, whose vibrators stand at `x` along the line.

        The harmonics are those of the type of vibrator, changed by each machine, by the soil
        along the line, and by how the plate sits at each point.
        """

        def scatter(*shape: int) -> NDArray[np.complex128]:
            size = *shape, len(ORDERS)
            return rng.standard_normal(size) + 1j * rng.standard_normal(size)

        typical = distortion * _SHARES * np.exp(2j * np.pi * rng.random(len(ORDERS)))
        machines = scatter(int(fleet.max()) + 1, x.shape[1])[fleet]
        soil = Meanders.drawn(1, _SOIL_PATCH, rng).at(x.ravel()).reshape(*x.shape, 1)
        softness = soil * np.exp(2j * np.pi * rng.random(len(ORDERS)))
        change = _BY_VIBRATOR * machines + _BY_SOIL * softness + _BY_POINT * scatter(*x.shape)
        return cls(typical * np.exp(change))

    @property
    def of_fleets(self) -> NDArray[np.complex128]:
        """(shot, order): the mean over the vibrators."""
        return np.asarray(self.strengths.mean(axis=1))

    @property
    def distortion(self) -> NDArray[np.float64]:
        """(shot, vibrator): the RMS of the harmonics over that of the fundamental."""
        return np.asarray(np.linalg.norm(self.strengths, axis=-1))


def _ramp(share: NDArray[np.float64]) -> NDArray[np.float64]:
    """Half a cosine, from 0 at 0 to 1 at 1."""
    return np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2
