"""One gather's blended record, and how to make an estimate of the shots honour it."""

from copy import copy
from dataclasses import replace
from math import frexp, prod
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.acquisition.blending import as_rows
from rsfdeblend.acquisition.recording import Acquisition, reciprocal
from rsfdeblend.acquisition.shifting import TAPS, Shifts, taps_for
from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING, coded_status
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import ALONE, Team

if TYPE_CHECKING:
    from rsfdeblend.acquisition.whitening import Channels

_GAP_UNDERSAMPLING = 2  # a bad span cuts several neighbours at once, and fills slowly
_MOST_RINGING = 1e-5  # of the energy
_CODED_STEPS = 4  # of a projection
_SIGNATURE_UNDERSAMPLING = 1.5  # up to 15 dB on clean data; more gains little


class Record:
    """The record b, its operator B and the weights W = 1/fold, which are zero where b is unknown.

    `samples` and `weights` have one row per receiver. The samples are divided by `scale`, a power
    of two near their peak, so that squares fit float32 whatever the data's unit. A "model" is a
    table of traces whose first rows are the gather's, in its order.

    With source codes the model holds the uncoded shots, and `scale` is their unit. The fold counts
    squared amplitudes. With signatures, b and B are whitened, as `acquisition.channel` says.
    """

    def __init__(
        self,
        data: ArrayLike,
        acquisition: Acquisition,
        mask: ArrayLike | None = None,
        team: Team = ALONE,
    ) -> None:
        traces, receivers = as_rows(data, acquisition.data_shape)
        self.acquisition, self.team = acquisition, team
        self.shape = (*receivers, *acquisition.shot_shape)
        self.shot_axes = acquisition.times.ndim
        self._shots_shape = len(traces), prod(acquisition.shot_shape)
        self._status = coded_status(mask, self.shape[:-1], acquisition)
        self._channels: Channels | None = None
        self._masked: dict[int, tuple[Shifts, Shifts]] = {}
        self.samples = np.zeros((len(traces), acquisition.record_size), np.float32)
        if not (acquisition.combed and acquisition.blending.signatures):
            self._fill(traces)
        if acquisition.blending.signatures:
            self._whiten(traces)
        if acquisition.codes:
            self.scale /= self.code_level

    def _fill(self, traces: Samples) -> None:
        """Join the traces into `samples`, and find their `weights` and `scale`."""
        acquisition, team = self.acquisition, self.team
        if self._status is None:
            acquisition.joiner().add(traces, self.samples, team=team)
            self.weights = acquisition.weights[None]
        else:
            self.weights = np.stack(
                [
                    self._join(*receiver)
                    for receiver in zip(traces, self.samples, self._status, strict=True)
                ]
            )
        if acquisition.unrecorded is not None:
            self.weights = self.weights * self._recorded(acquisition.unrecorded)
        if acquisition.unknown is not None:
            self.weights = self.weights * ~acquisition.unknown
        if acquisition.intruders is not None:
            self.weights = self.weights * ~acquisition.intruded()
        self.scale: float = normalise(self.samples, self.weights)
        if acquisition.ringing is not None:
            self._remove_ringing(acquisition.ringing)

    def _whiten(self, traces: Samples) -> None:
        """Make the record of shots with signatures, from the joined one or from combed traces."""
        from rsfdeblend.acquisition.whitening import Channels  # it alone needs SciPy

        acquisition, shots = self.acquisition, self.acquisition.times.size
        live = np.full((len(traces), shots), LIVE, np.int8)
        status = live if self._status is None else self._status
        known = None if acquisition.combed else self.weights > 0
        self._channels = channels = Channels(acquisition, status, known, self.team)
        if acquisition.combed:
            self._given = traces.copy()
            self.scale = normalise(self._given, channels.counted)
        else:
            self._given = self.samples
        self.samples, self.weights = channels.record_of(self._given), channels.weights

    @property
    def code_level(self) -> float:
        return self.acquisition.code_level

    @property
    def projection_steps(self) -> int:
        """Several where W is no more than near the inverse of B B'."""
        codes = self.acquisition.codes
        even = codes is None or np.allclose(abs(codes.gains[codes.fired]), 1)
        return 1 if even and not self._channels else _CODED_STEPS

    @property
    def live(self) -> NDArray[np.bool_]:
        """Per trace, flat: whether the record constrains it."""
        if self._status is None:
            return np.ones(prod(self.shape[:-1]), bool)
        return np.asarray(self._status == LIVE).ravel()

    @property
    def bad(self) -> NDArray[np.bool_]:
        """Per trace, flat: whether its shot was fired, but some of its record is unknown."""
        if self._status is None:
            return np.zeros(prod(self.shape[:-1]), bool)
        return np.isin(self._status, (BAD, LOST)).ravel()

    @property
    def is_silent(self) -> bool:
        return not (self.samples.max(initial=0) or self.samples.min(initial=0))

    @property
    def known(self) -> int:
        """How many samples of the record count."""
        return int(np.count_nonzero(self.weights > 0)) * len(self.samples) // len(self.weights)

    @property
    def undersampling(self) -> float:
        """Unknown samples per known one: the blending factor, and more with missing shots.

        Signatures count as more, since each step then does only a part of a projection. So do
        bad spans.
        """
        undersampling = prod(self.shape) / max(self.known, 1)
        if self._channels:
            return max(undersampling, 2) * _SIGNATURE_UNDERSAMPLING
        has_gap = self._status is not None and (self._status == BAD).any()
        return undersampling * _GAP_UNDERSAMPLING if has_gap else undersampling

    def without(self, withheld: NDArray[np.bool_]) -> Self:
        """A copy that does not know the `withheld` samples of each receiver's record."""
        other = copy(self)
        other.samples, other.weights = self.samples * ~withheld, self.weights * ~withheld
        return other

    def residual(self, model: Samples, out: Samples, error: float) -> None:
        """out = b - B model, where B may have that relative `error`."""
        if self._channels:
            np.subtract(
                self.samples, self._channels.forward(self._shots(model), taps_for(error)), out
            )
        else:
            self._operators(error)[0].subtract(self._shots(model), self.samples, out, self.team)

    def blended(self, model: Samples, error: float = 0.0) -> Samples:
        """B model, for shots without signatures."""
        record = np.zeros_like(self.samples)
        self._operators(error)[0].add(self._shots(model), record, 1.0, self.team)
        return record

    def spread(self, residual: Samples, model: Samples, error: float) -> None:
        """model += B' residual."""
        if self._channels:
            self._shots(model)[...] += self._channels.adjoint(residual, taps_for(error))
        else:
            self._operators(error)[1].add(residual, self._shots(model), 1.0, self.team)

    def misfit(self, model: Samples) -> tuple[Samples, Samples]:
        """What `model` leaves of the data that count, and those data; neither is whitened."""
        if self._channels:
            return self._given - self._channels.data_of(self._shots(model)), self._given
        residual = np.empty_like(self.samples)
        self.residual(model, residual, 0.0)
        np.copyto(residual, 0, where=self.weights == 0)
        return residual, self.samples

    def unexplained(self) -> tuple[Samples, Samples]:
        """What no record explains of combed traces with signatures, and those traces."""
        assert self._channels is not None
        return self._channels.unexplained(self._given), self._given

    def _shots(self, model: Samples) -> Samples:
        return np.ndarray(self._shots_shape, np.float32, model)

    def _operators(self, error: float) -> tuple[Shifts, Shifts]:
        taps = taps_for(error)
        blend, comb = self.acquisition.operators(taps)
        if self._status is None:
            return blend, comb
        if taps not in self._masked:
            fired = self._status[:, blend.pieces[:, 0] // self.acquisition.nt] != MISSING
            fired = np.ascontiguousarray(fired)
            self._masked[taps] = replace(blend, active=fired), replace(comb, active=fired)
        return self._masked[taps]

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
