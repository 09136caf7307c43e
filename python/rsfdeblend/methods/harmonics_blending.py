"""Whitened blending with ground forces that it learns from the residual, as the iteration goes."""

from collections.abc import Iterator
from math import prod

import numpy as np
from scipy import fft, ndimage

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.krylov import largest_eigenvalue
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.whitening import Whitening
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.methods.harmonics_forces import BLOCK, Forces, Spectra
from rsfdeblend.methods.harmonics_prior import Crew

_NOISE_BINS = 32  # over which the residual's power is averaged
_LEAST_NOISE = 1e-2  # of its mean
_MOST_LACKING = 10  # times what the filter kept of a shot
_CAUTION = 0.9  # of the longest step at the start, since the operator changes
_TINY = np.float32(1e-20)


class LearningBlending:
    """A `RecordOperator` that holds its own data: the `joined` record of the coded shots.

    The shots are those of the model plus `aside`, in the unit of that record. If `is_due`, the
    next residual first updates the `forces`; `energies` then gets the `Evidence.energy` of those.
    """

    def __init__(
        self,
        joined: Record,
        acquisition: Acquisition,
        forces: Forces,
        groupings: list[Indices],
        aside: Samples | None,
    ) -> None:
        self._joined, self._acquisition, self._forces = joined, acquisition, forces
        self._groupings, self._aside = [forces.pilot_numbers, *groupings], aside
        self._known = np.broadcast_to(joined.weights > 0, joined.samples.shape)
        self._shape = len(joined.samples), acquisition.times.size, acquisition.nt
        self._scale = 1.0
        self.reset()
        # As under plain delays, so that the record has the loudness that the thresholds expect.
        fold = max(prod(self._shape) / max(joined.known, 1), 1)
        self.weights = np.asarray(self._known / fold, np.float32)
        self._scale = (_CAUTION * fold / largest_eigenvalue(self._normal, self._known.size)) ** 0.5

    def reset(self) -> None:
        self.crew, self.is_due = Crew(self._groupings), False
        self.energies: list[float] = []
        self._forces.coefficients[:] = 0
        self._follow_forces()

    def record(self) -> Samples:
        """The whitened record of the model."""
        aside = 0 if self._aside is None else self._blended(self._aside, 0.0)
        return self._whitened(self._joined.samples - aside)

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        record += self._whitened(self._blended(shots, error))

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        rows, size = shots.reshape(self._shape), self._forces.size
        for at, spectra in self._cut(self._whitened(record), error):
            rows[at] += fft.irfft(spectra * self._spectra[at[1]].conj(), size)[:, : rows.shape[-1]]

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        if self.is_due:
            self._learn(shots, error)
            record[...] = self.record()  # the whitening follows the forces
        np.subtract(record, self._whitened(self._blended(shots, error)), out)

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        return self._left(shots, 0.0), self._joined.samples

    def _learn(self, shots: Samples, error: float) -> None:
        evidence = self._forces.evidence(*self._cross_spectra(shots, error))
        self._forces.coefficients = self.crew.coefficients(evidence)
        self.energies.append(evidence.energy(self._forces.coefficients))
        self._follow_forces()

    def _cross_spectra(self, shots: Samples, error: float) -> tuple[Samples, Spectra]:
        """What `Forces.evidence` takes, summed over the receivers."""
        heard, matched = np.zeros(self._spectra.shape, np.float32), np.zeros_like(self._spectra)
        rows, gains = self._whole(shots), self._forces.pilots.gains.astype(np.float32)[:, None]
        for at, noise in self._cut(self._left(shots, error), error):
            signal = fft.rfft(rows[at], self._forces.size)
            emitted = signal * self._spectra[at[1]]
            # The filter shrinks a shot, and its harmonics would seem as much stronger.
            lack = _smoothed((emitted.conj() * noise).real, 2 * _NOISE_BINS)
            lack /= _smoothed(abs(emitted) ** 2, 2 * _NOISE_BINS) + _TINY
            lack = np.clip(lack, 0, _MOST_LACKING)
            signal *= (1 + lack) * gains[at[1]]
            noise -= lack * emitted
            power = _smoothed(abs(noise) ** 2, _NOISE_BINS)
            power += _LEAST_NOISE * power.mean(axis=1, keepdims=True) + _TINY
            heard[at[1]] += abs(signal) ** 2 / power
            matched[at[1]] += signal.conj() * noise / power
        return heard, matched

    def _follow_forces(self) -> None:
        given, forces = self._acquisition, self._forces
        loud = given.like(given.times, given.nt, forces.exaggerated(given.times.shape))
        self._whiten = Whitening(loud, self._joined.fired.any(axis=0) & forces.pilots.fired)
        self._level, self._spectra = loud.code_level, forces.spectra()

    def _whitened(self, record: Samples) -> Samples:
        """It is symmetric."""
        rows = np.stack([self._whiten(row) for row in record * self._known])
        return np.asarray(rows * self._known * np.float32(self._scale / self._level))

    def _whole(self, shots: Samples) -> Samples:
        rows = shots.reshape(self._shape)
        return rows if self._aside is None else rows + self._aside.reshape(self._shape)

    def _left(self, shots: Samples, error: float) -> Samples:
        return (self._joined.samples - self._blended(self._whole(shots), error)) * self._known

    def _blended(self, shots: Samples, error: float) -> Samples:
        rows, record = shots.reshape(self._shape), np.zeros_like(self._joined.samples)
        span, size = self._acquisition.span, self._forces.size
        emitted = np.empty((*self._shape[:2], span), np.float32)
        for at in self._blocks():
            emitted[at] = fft.irfft(fft.rfft(rows[at], size) * self._spectra[at[1]], size)[:, :span]
        self._joined.operator.add_forward(emitted.reshape(len(record), -1), record, error)
        return record

    def _cut(self, record: Samples, error: float) -> Iterator[tuple[tuple[int, slice], Spectra]]:
        """Yield blocks of shots, and the spectra of their spans of the `record`."""
        pieces = np.zeros((*self._shape[:2], self._acquisition.span), np.float32)
        self._joined.add_adjoint(record, pieces, error)
        for at in self._blocks():
            yield at, fft.rfft(pieces[at], self._forces.size)

    def _blocks(self) -> Iterator[tuple[int, slice]]:
        for receiver in range(self._shape[0]):
            for first in range(0, self._shape[1], BLOCK):
                yield receiver, slice(first, first + BLOCK)

    def _normal(self, flat: Samples) -> Samples:
        shots = np.zeros(self._shape, np.float32)
        self.add_adjoint(flat.reshape(self._known.shape), shots, 1.0)
        return self._whitened(self._blended(shots, 1.0)).ravel()


def _smoothed(spectra: Samples, bins: int) -> Samples:
    return np.asarray(ndimage.uniform_filter1d(spectra, bins))
