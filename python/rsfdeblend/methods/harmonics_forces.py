"""The ground forces of a gather's shots: their pilots, and harmonics with coefficients."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.methods.harmonics_basis import KNOTS, ORDERS, TERMS, Sweep
from rsfdeblend.methods.harmonics_prior import Evidence

Spectra = NDArray[np.complex64]

BLOCK = 64  # shots that are transformed at a time
_MARGIN, _LEAST = 2, 0.3  # times the harmonics' rms, and times the pilot
_IN_BAND = 0.05  # of a pilot's usual power


class Forces:
    """`coefficients` are (shot, term). Spectra are those of real FFTs of `size` samples."""

    def __init__(self, pilots: ShotCodes, size: int) -> None:
        self.pilots, self.size = pilots, size
        self.coefficients = np.zeros((len(pilots.which), TERMS), complex)
        # A negative amplitude turns the pilot by half a cycle, and an even harmonic by whole ones.
        self._signs = np.where(pilots.gains < 0, -1, 1)[:, None] ** np.repeat(ORDERS - 1, KNOTS)
        known: dict[int, int] = {}
        alike = [
            known.setdefault(hash(one.tobytes()), k) for k, one in enumerate(pilots.signatures)
        ]
        firsts, self.pilot_numbers = np.unique(np.take(alike, pilots.which), return_inverse=True)
        self._distinct = pilots.signatures[firsts].astype(np.float32)
        self._sweeps: list[tuple[Indices, Sweep]] = []
        for number, pilot in enumerate(self._distinct):
            shots = np.flatnonzero((self.pilot_numbers == number) & pilots.fired)
            if shots.size and (sweep := Sweep.of(pilot)):
                self._sweeps.append((shots, sweep))

    @property
    def has_sweeps(self) -> bool:
        return bool(self._sweeps)

    def harmonics(self) -> Samples:
        """Their sum, as (shot, time), beside a pilot of unit energy."""
        table = np.zeros((len(self.coefficients), self.pilots.length), np.float32)
        for shots, _, sweeps in self._blocks():
            own = (self.coefficients[shots] * self._signs[shots]).astype(np.complex64)
            table[shots] = (own @ sweeps.reshape(TERMS, -1)).real
        return table

    def spectra(self) -> Spectra:
        """Of each shot's force, with its gain."""
        table = self.harmonics()
        table += self._distinct[self.pilot_numbers]
        table *= self.pilots.gains.astype(np.float32)[:, None]
        return np.asarray(fft.rfft(table, self.size))

    def exaggerated(self, shape: tuple[int, ...]) -> Codes:
        """A force for each pilot, to whiten by; `shape` is that of the shots.

        Whitened in full, every harmonic would weigh as much as the pilot, and steps be too long.
        """
        table, pilots = self._distinct.copy(), self.pilots
        for shots, sweep in self._sweeps:
            sizes = np.sqrt(np.mean(abs(self.coefficients[shots]) ** 2, axis=0))
            sizes = np.hypot(_MARGIN * sizes, _LEAST).astype(np.float32)
            table[self.pilot_numbers[shots[0]]] += sizes @ sweep.harmonics().reshape(TERMS, -1).real
        return Codes(pilots.gains.reshape(shape), table, pilots.onset, self.pilot_numbers)

    def evidence(self, heard: Samples, matched: Spectra) -> Evidence:
        """`heard` is each shot's power, and `matched` the residual's cross spectrum with the shot,
        both over the noise's power. Beyond its pilot's band, a shot holds mostly noise.

        A harmonic has one frequency at a time, so a sum over frequencies is one along the sweep,
        and different orders are orthogonal. That only sizes the step; the gradient is exact.
        """
        count, size = len(heard), self.size
        gram = np.zeros((count, len(ORDERS), KNOTS, len(ORDERS), KNOTS), complex)
        gradient = np.zeros((count, TERMS), complex)
        for shots, sweep, sweeps in self._blocks():
            power = abs(fft.rfft(self._distinct[self.pilot_numbers[shots[0]]], size)) ** 2
            in_band = power > _IN_BAND * np.sum(power**2) / power.sum()
            lags = fft.irfft(matched[shots] * in_band, size)[:, : self.pilots.length]
            gradient[shots] = size / 2 * (lags @ sweeps.reshape(TERMS, -1).conj().T)
            own = heard[shots] * in_band
            for k, (order, sizes) in enumerate(zip(ORDERS, np.abs(sweeps), strict=True)):
                bins = np.minimum(np.rint(order * size * sweep.frequency), size // 2).astype(int)
                pairs = (sizes[:, None] * sizes).reshape(KNOTS**2, -1)
                gram[shots, k, :, k] = size / 4 * (own[:, bins] @ pairs.T).reshape(-1, KNOTS, KNOTS)
        grams = gram.reshape(count, TERMS, TERMS)
        held = (grams @ self.coefficients[..., None])[..., 0]
        return Evidence(grams, held + gradient * self._signs)

    def _blocks(self) -> Iterator[tuple[Indices, Sweep, Spectra]]:
        """The harmonic sweeps are made anew, since there may be a pilot for each shot."""
        for shots, sweep in self._sweeps:
            sweeps = sweep.harmonics()
            for first in range(0, len(shots), BLOCK):
                yield shots[first : first + BLOCK], sweep, sweeps
