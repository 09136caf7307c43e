"""One gather's blended record, and how to make an estimate of the shots honour it."""

from copy import copy
from dataclasses import replace
from math import frexp, prod
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.blending import as_rows
from rsfdeblend.acquisition.recording import Acquisition, reciprocal
from rsfdeblend.acquisition.shifting import TAPS, Shifts, taps_for
from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING, coded_status
from rsfdeblend.acquisition.unfitted_noise import UnfittedNoise
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import ALONE, Team

_GAP_UNDERSAMPLING = 2  # a bad span cuts several neighbours at once, and fills slowly
_MOST_RINGING = 1e-5  # of the energy
_CODED_STEPS = 4  # of a projection
_LEAST_CODED = 1.7  # unknowns per sample that signatures count as; at 1.3, a land crew loses 3 dB
_SIGNATURE_UNDERSAMPLING = 1.5  # up to 15 dB on clean data; more gains little


class RecordOperator(Protocol):
    """B, between shots and their record. Both have a row per receiver.

    It is a `PlainOperator`, or for shots with signatures a `whitening.WhitenedOperator`. `error` is
    the relative error that the interpolation of the delays may have.
    """

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        """record += B shots."""

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        """shots += B' record."""

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        """out = record - B shots."""

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        """Return what `shots` leave of the data that count, and those data; neither is whitened."""


class PlainOperator:
    """B delays each shot, scales it by its code's gain, and sums. Missing shots are left out."""

    def __init__(
        self, acquisition: Acquisition, status: NDArray[np.int8] | None, team: Team
    ) -> None:
        self._acquisition, self._status, self._team = acquisition, status, team
        self._masked: dict[int, tuple[Shifts, Shifts]] = {}

    def add_forward(self, shots: Samples, record: Samples, error: float) -> None:
        self._shifts(error)[0].add(shots, record, 1.0, self._team)

    def add_adjoint(self, record: Samples, shots: Samples, error: float) -> None:
        self._shifts(error)[1].add(record, shots, 1.0, self._team)

    def residual(self, shots: Samples, record: Samples, out: Samples, error: float) -> None:
        self._shifts(error)[0].subtract(shots, record, out, self._team)

    def misfit(self, shots: Samples, record: Samples, weights: Samples) -> tuple[Samples, Samples]:
        residual = np.empty_like(record)
        self.residual(shots, record, residual, 0.0)
        np.copyto(residual, 0, where=weights == 0)
        return residual, record

    def _shifts(self, error: float) -> tuple[Shifts, Shifts]:
        taps = taps_for(error)
        blend, comb = self._acquisition.operators(taps)
        if self._status is None:
            return blend, comb
        if taps not in self._masked:
            fired = self._status[:, blend.pieces[:, 0] // self._acquisition.nt] != MISSING
            fired = np.ascontiguousarray(fired)
            self._masked[taps] = replace(blend, active=fired), replace(comb, active=fired)
        return self._masked[taps]


class Record:
    """The record b, its `operator` B and the weights W = 1/fold, which are zero where b is unknown.

    `samples` and `weights` have one row per receiver. The samples are divided by `scale`, a power
    of two near their peak, so that squares fit float32 whatever the data's unit. A "model" is a
    table of traces whose first rows are the gather's, in its order.

    With source codes the model holds the uncoded shots, and `scale` is their unit. The fold counts
    squared amplitudes. With signatures, b and B are whitened, as `acquisition.whitening` says.
    A recording then loses the noise that no shots could have made, unless it is taken `with_noise`,
    for a method that sets that aside itself.
    """

    may_diverge = False  # whether an iteration with these weights must be watched

    def __init__(
        self,
        data: ArrayLike,
        acquisition: Acquisition,
        mask: ArrayLike | None = None,
        team: Team = ALONE,
        with_noise: bool = False,
    ) -> None:
        traces, receivers = as_rows(data, acquisition.data_shape)
        self.acquisition, self.team = acquisition, team
        self.shape = (*receivers, *acquisition.shot_shape)
        self.shot_axes = acquisition.times.ndim
        self._shots_shape: tuple[int, ...] = len(traces), prod(acquisition.shot_shape)
        self.status = coded_status(mask, self.shape[:-1], acquisition)
        self.samples = np.zeros((len(traces), acquisition.record_size), np.float32)
        if not (acquisition.combed and acquisition.blending.signatures):
            self._fill(traces)
        self.operator: RecordOperator = (
            self._whiten(traces, with_noise)
            if acquisition.blending.signatures
            else PlainOperator(acquisition, self.status, team)
        )
        if acquisition.codes:
            self.scale /= self.code_level

    def _fill(self, traces: Samples) -> None:
        """Join the traces into `samples`, and find their `weights` and `scale`."""
        acquisition, team = self.acquisition, self.team
        if self.status is None:
            acquisition.joiner().add(traces, self.samples, team=team)
            self.weights = acquisition.weights[None]
        else:
            self.weights = np.stack(
                [
                    self._join(*receiver)
                    for receiver in zip(traces, self.samples, self.status, strict=True)
                ]
            )
        if acquisition.overhang.size:
            self.weights = self.weights.copy()
            self.weights[:, acquisition.overhang] = 0
        if acquisition.unrecorded is not None:
            self.weights = self.weights * self._recorded(acquisition.unrecorded)
        if acquisition.unknown is not None:
            self.weights = self.weights * ~acquisition.unknown
        if acquisition.intruders is not None:
            self.weights = self.weights * ~acquisition.intruded()
        self.scale: float = normalise(self.samples, self.weights)
        if acquisition.ringing is not None:
            self._remove_ringing(acquisition.ringing)

    def _whiten(self, traces: Samples, with_noise: bool) -> RecordOperator:
        """Make `samples` from the joined record or from combed traces, and return their B."""
        from rsfdeblend.acquisition.whitening import WhitenedOperator  # few runs need it

        acquisition, shots = self.acquisition, self.acquisition.times.size
        live = np.full((len(traces), shots), LIVE, np.int8)
        status = live if self.status is None else self.status
        if acquisition.combed:
            operator = WhitenedOperator(acquisition, status, traces.copy(), None, self.team)
            self.scale = normalise(operator.data, operator.counted)
        else:
            known = self.weights > 0
            operator = WhitenedOperator(acquisition, status, self.samples, known, self.team)
        self._whitened = operator
        self.samples, self.weights = operator.record(with_noise), operator.weights
        return operator

    def among_shot_axes(self, axes: tuple[int, ...]) -> list[int]:
        """Those of the `axes` of `shape` that are shot axes, counted from the first of these."""
        first = len(self.shape) - 1 - self.shot_axes
        return [axis - first for axis in axes if axis >= first]

    @property
    def code_level(self) -> float:
        return self.acquisition.code_level

    @property
    def projection_steps(self) -> int:
        """A projection takes several steps where W is only near the inverse of B B'."""
        codes = self.acquisition.codes
        even = codes is None or np.allclose(abs(codes.gains[codes.fired]), 1)
        return 1 if even and not self.acquisition.blending.signatures else _CODED_STEPS

    @property
    def live(self) -> NDArray[np.bool_]:
        """Per trace, flat: whether the record constrains it."""
        if self.status is None:
            return np.ones(prod(self.shape[:-1]), bool)
        return np.asarray(self.status == LIVE).ravel()

    @property
    def fired(self) -> NDArray[np.bool_]:
        """As (receiver, shot): whether the shot is in that receiver's record."""
        if self.status is None:
            return np.ones((len(self.samples), self.acquisition.times.size), bool)
        return np.asarray(self.status != MISSING)

    @property
    def bad(self) -> NDArray[np.bool_]:
        """Per trace, flat: whether its shot was fired, but some of its record is unknown."""
        if self.status is None:
            return np.zeros(prod(self.shape[:-1]), bool)
        return np.isin(self.status, (BAD, LOST)).ravel()

    @property
    def is_silent(self) -> bool:
        return not (self.samples.max(initial=0) or self.samples.min(initial=0))

    @property
    def known(self) -> int:
        """How many samples of the record count."""
        return int(np.count_nonzero(self.weights > 0)) * len(self.samples) // len(self.weights)

    @property
    def undersampling(self) -> float:
        """The unknown samples per known one: the blending factor, and more with missing shots.

        Signatures count as more, since each step then does only a part of a projection. So do
        bad spans.
        """
        undersampling = prod(self.shape) / max(self.known, 1)
        if self.acquisition.blending.signatures:
            return max(undersampling, _LEAST_CODED) * _SIGNATURE_UNDERSAMPLING
        has_gap = self.status is not None and (self.status == BAD).any()
        return undersampling * _GAP_UNDERSAMPLING if has_gap else undersampling

    def without(self, withheld: NDArray[np.bool_]) -> Self:
        """A copy that does not know the `withheld` samples of each receiver's record."""
        other = copy(self)
        other.samples, other.weights = self.samples * ~withheld, self.weights * ~withheld
        return other

    def with_noise_term(self) -> tuple[Self, UnfittedNoise | None]:
        """With signatures, a copy and the noise term that cleans it as a threshold falls."""
        if not self.acquisition.blending.signatures:
            return self, None
        other = copy(self)
        other.samples = self.samples.copy()
        return other, UnfittedNoise(other.samples, self.weights, self._whitened)

    def through(self, operator: RecordOperator, shape: tuple[int, ...], weights: Samples) -> Self:
        """A copy for a model that is not the shots, but a table of that `shape`."""
        other = copy(self)
        other.operator, other.weights, other.may_diverge = operator, weights, True
        other.shape = other._shots_shape = shape
        return other

    def residual(self, model: Samples, out: Samples, error: float) -> None:
        """out = b - B model, where B may have that relative `error`."""
        self.operator.residual(self._shots(model), self.samples, out, error)

    def blended(self, model: Samples) -> Samples:
        """Return B model."""
        record = np.zeros_like(self.samples)
        self.operator.add_forward(self._shots(model), record, 0.0)
        return record

    def add_adjoint(self, residual: Samples, model: Samples, error: float) -> None:
        """model += B' residual."""
        self.operator.add_adjoint(residual, self._shots(model), error)

    def misfit(self, model: Samples) -> tuple[Samples, Samples]:
        """Return what `model` leaves of the data that count, and those data, not whitened."""
        return self.operator.misfit(self._shots(model), self.samples, self.weights)

    def _shots(self, model: Samples) -> Samples:
        return np.ndarray(self._shots_shape, np.float32, model)

    def _remove_ringing(self, beside_nyquist: Shifts) -> None:
        """Unless that band is too strong to be ringing, as in coarsely sampled data."""
        band = np.zeros_like(self.samples)
        beside_nyquist.add(self.samples, band, 1.0, self.team)
        band *= self.weights > 0
        energy, total = (np.einsum("ij,ij", one, one) for one in (band, self.samples))
        if energy < _MOST_RINGING * total:
            self.samples -= band

    def _recorded(self, unrecorded: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The samples of the record into which none of those is joined, or smeared."""
        flags, _ = as_rows(unrecorded, self.acquisition.data_shape)
        joiner, reached = self.acquisition.joiner(), np.zeros_like(self.samples)
        replace(joiner, taps=np.abs(joiner.taps)).add(flags, reached)
        return np.asarray(reached == 0)

    def _join(self, traces: Samples, samples: Samples, status: NDArray[np.int8]) -> Samples:
        """Fill one receiver's `samples`, and return its weights."""
        acquisition = self.acquisition
        joiner = acquisition.joiner(status == LIVE if acquisition.combed else None)
        joiner.add(traces[None], samples[None])
        fold = acquisition.power(status != MISSING)
        known = acquisition.coverage(joiner.pieces[:, 2], joiner.pieces[:, 3]) > 0
        # A delay between samples smears a burst by 16 of them, and so does joining such traces.
        smear = TAPS // 2 * (acquisition.off_grid + (acquisition.ringing is not None))
        known &= (fold > 0) & (acquisition.fold(status == BAD, smear) == 0)
        return np.asarray(known * reciprocal(fold), np.float32)


def normalise(samples: Samples, weights: Samples | NDArray[np.bool_]) -> float:
    """Zero what has no weight, divide by a power of two near the peak, and return that, or zero."""
    np.copyto(samples, 0, where=weights == 0)
    peak = max(samples.max(initial=0), -samples.min(initial=0))
    if not np.isfinite(peak):
        raise InputError("the data hold NaN or infinity; repair those traces")
    scale = 2.0 ** min(max(frexp(peak)[1], -126), 127) if peak else 0.0
    samples *= np.float32(1 / (scale or 1))
    return scale
