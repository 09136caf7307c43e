"""The Radon transforms of Ibrahim (2015, table 3.1), described by their curves."""

from dataclasses import dataclass
from math import prod
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.delays import DelayRadon
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.hyperbolic import HyperbolicRadon
from rsfdeblend.transforms.operators import Chain, Operator
from rsfdeblend.transforms.stolt import StoltRadon
from rsfdeblend.transforms.stolt_tiles import TiledStolt, stolt_radon
from rsfdeblend.transforms.wavelet import Convolution, Wavelet, band_end

Kind = Literal["linear", "parabolic", "asprt", "hyperbolic", "ashrt", "aashrt", "stolt"]
SLOPED = "linear", "parabolic", "asprt"  # the others have velocities
IN_TIME = "hyperbolic", "ashrt", "aashrt"
WITH_APEXES = "asprt", "ashrt", "aashrt", "stolt"


@dataclass(frozen=True)
class Radon:
    """A family of curves t(x), each with a trace of the model.

        linear      tau + p x
        parabolic   tau + q x^2
        asprt       tau + q (x - apex)^2
        hyperbolic  sqrt(tau^2 + x^2 / v^2)
        ashrt       sqrt(tau^2 + (x - apex)^2 / v^2)
        aashrt      shift + sqrt(tau^2 + (x - apex)^2 / v^2)
        stolt       ashrt, or aashrt if there are shifts, by Stolt mapping; x may have two axes

    The model's axes are those of (shifts, values, apexes..., tau) that the kind has. If
    `paired`, each of the values goes with one of the shifts, and the shifts have no axis.
    """

    kind: Kind
    time: Grid  # of t and of tau, s
    values: tuple[float, ...]  # of p, q or v
    apexes: tuple[Grid, ...] = ()  # in the order of the array's axes
    shifts: tuple[float, ...] = ()  # s
    fmax: float | None = None  # Hz; the band rolls off from 0.8 of it, by default of Nyquist
    wavelet: Wavelet | None = None  # convolved with the data
    origin: float = 0.0  # from which x counts, for the kinds without apexes
    aperture: float | None = None  # beyond this from its apex, a hyperbola of "stolt" may fade
    paired: bool = False

    @property
    def model_shape(self) -> tuple[int, ...]:
        shifts = (len(self.shifts),) if self.shifts and not self.paired else ()
        return (*shifts, len(self.values), *(grid.n for grid in self.apexes), self.time.n)

    def operator(self, positions: NDArray[np.float64], team: Team = ALONE) -> Operator:
        """For traces at `positions`: (traces..., one coordinate per axis of apexes, or one)."""
        bare = self._curves(positions, team)
        return (
            Chain(Convolution(bare.data_shape, self.wavelet, team), bare) if self.wavelet else bare
        )

    def work_size(self, positions: NDArray[np.float64]) -> int:
        """About how many float32 numbers the operator needs besides model and data."""
        curves = prod(self.model_shape[:-1])
        if self.kind == "stolt":
            stolt = self._curves(positions, ALONE)
            assert isinstance(stolt, StoltRadon | TiledStolt)
            return stolt.work_size
        if self.kind == "hyperbolic":
            return 16 * (curves + len(positions)) * self.time.n + 4 * curves * len(positions)
        if self.kind in IN_TIME:
            return curves * self.time.n * 5 // 4 + 8 * len(positions) * self.time.n
        return 8 * curves * len(positions) + 3 * (curves + len(positions)) * self.time.n

    def _curves(self, positions: NDArray[np.float64], team: Team) -> Operator:
        nt, first_time, dt = self.time.n, self.time.o, self.time.d
        top = band_end(self.fmax, dt)
        values = np.array(self.values)
        shifts = np.array(self.shifts or [0.0])
        if self.shifts and not self.paired:
            shifts = shifts[:, None]
        if self.kind == "stolt":
            return stolt_radon(
                positions, self.apexes, values, shifts, self.time, top, team, self.aperture
            )
        x, apexes = positions[:, 0] - self.origin, np.zeros(1)
        if self.kind == "hyperbolic":
            from rsfdeblend.transforms.squared_time import SquaredTimeRadon  # it alone needs SciPy

            return SquaredTimeRadon(
                x, values, nt=nt, dt=dt, first_time=first_time, top=top, team=team
            )
        if self.apexes:
            values, shifts, apexes = values[:, None], shifts[..., None], self.apexes[0].positions
        if self.kind in IN_TIME:
            return HyperbolicRadon(
                x, values, apexes, shifts, nt=nt, dt=dt, first_time=first_time, top=top, team=team
            )
        moveout = (x - apexes[:, None]) ** (1 if self.kind == "linear" else 2)
        return DelayRadon(values[..., None] * moveout / dt, nt, top, team)
