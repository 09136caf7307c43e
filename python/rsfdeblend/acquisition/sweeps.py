"""Vibroseis: the pilot sweeps, beside the codes that went into the ground."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.arrays import Indices, Samples

_BLOCK_SAMPLES = 1 << 17  # transformed at a time
_WATER_LEVEL = 3e-3  # of a pilot's usual power
_CORRELATED_LEVEL = 0.03  # of its peak power; traces cut at lag zero hold errors out of the band


@dataclass(frozen=True, eq=False)
class Sweeps(Codes):
    """Codes whose shots are wanted as if the `pilot` had been emitted, and correlated with it."""

    pilot: Codes = field(kw_only=True)
    is_logged: bool = field(kw_only=True)  # if not, the signatures are only the pilot's

    def of_shots(self, shape: tuple[int, ...], shots: Indices) -> "Sweeps":
        own, pilot = super().of_shots(shape, shots), self.pilot.of_shots(shape, shots)
        return Sweeps(**vars(own), pilot=pilot, is_logged=self.is_logged)


def for_correlated_traces(codes: Codes | None) -> Codes | None:
    """Correlation with one pilot for all commutes with blending, and leaves impulsive shots."""
    if not isinstance(codes, Sweeps) or codes.is_logged or codes.count > 1:
        return codes
    return None if codes.amplitudes is None else Codes(codes.amplitudes)


def with_klauder_wavelets(shots: Samples, pilot: Codes, shape: tuple[int, ...]) -> Samples:
    """Impulse responses, as (receivers..., *shape, time), times their pilots' power spectra.

    That is the zero-phase autocorrelation of each sweep (Klauder et al., 1960), unscaled.
    """
    from rsfdeblend.transforms.fft import fast_length  # the manual needs no numba

    codes, nt = ShotCodes.of(pilot, shape), shots.shape[-1]
    # Only lags shorter than a trace reach it, so the transforms need not hold the sweep.
    lags, whole = min(nt, codes.length), fast_length(2 * codes.length)
    wavelets = np.fft.irfft(np.abs(codes.spectra(whole)) ** 2, whole)[:, :lags]
    length = fast_length(nt + lags)
    powers = (2 * np.fft.rfft(wavelets, length).real - wavelets[:, :1]).astype(np.float32)
    energies = np.square(codes.level * codes.gains).astype(np.float32)
    traces = shots.reshape(-1, nt)
    made, step = np.empty_like(traces), _BLOCK_SAMPLES // length + 1
    for first in range(0, len(traces), step):
        block = slice(first, first + step)
        shot = np.arange(first, first + len(traces[block])) % len(energies)
        spectra = np.fft.rfft(traces[block], length) * powers[codes.which[shot]]
        made[block] = np.fft.irfft(spectra, length)[:, :nt] * energies[shot, None]
    return made.reshape(shots.shape)


def without_klauder_wavelets(shots: Samples, pilot: Codes, shape: tuple[int, ...]) -> Samples:
    """Undoes `with_klauder_wavelets` within the pilots' band, but for each shot's scale."""
    from scipy import fft

    codes, nt = ShotCodes.of(pilot, shape), shots.shape[-1]
    length = fft.next_fast_len(nt + codes.length - 1, real=True)
    power = np.square(np.abs(codes.spectra(length)))
    power /= power.max(axis=1, keepdims=True) + 1e-30
    inverse = np.asarray(power / (power**2 + _CORRELATED_LEVEL**2), np.float32)
    traces = shots.reshape(-1, len(codes.which), nt)
    made = [
        fft.irfft(fft.rfft(one, length) * inverse[codes.which], length)[:, :nt] for one in traces
    ]
    return np.reshape(made, shots.shape)


def pilot_as_emitted(sweeps: Sweeps, shape: tuple[int, ...]) -> Codes:
    """The pilots over the strength of each shot, which comb to the unit of the result."""
    emitted, pilot = ShotCodes.of(sweeps, shape), ShotCodes.of(sweeps.pilot, shape)
    own, theirs, pair, _ = _spectra_of_pairs(emitted, pilot, 0)
    likeness = np.copysign(
        np.sum(abs(own * theirs), axis=1) / np.maximum(np.sum(abs(theirs) ** 2, axis=1), 1e-30),
        np.sum(own * theirs.conj(), axis=1).real,
    )
    strengths = emitted.level * emitted.gains * likeness[pair]
    gains = np.square(pilot.level * pilot.gains) / np.where(strengths == 0, np.inf, strengths)
    return Codes(gains.reshape(shape), pilot.signatures, pilot.onset, pilot.which)


def codes_of_correlated(sweeps: Sweeps, shape: tuple[int, ...], reach: int, dt: float) -> Codes:
    """The signatures that turn correlated shots into the record: each force over its pilot's power.

    They are `reach` samples longer at both ends, and rough at the edges of the pilot's band.
    """
    emitted, pilot = ShotCodes.of(sweeps, shape), ShotCodes.of(sweeps.pilot, shape)
    own, theirs, pair, length = _spectra_of_pairs(emitted, pilot, 4 * reach)
    power = np.square(np.abs(theirs))
    usual = np.sum(power**2, axis=1, keepdims=True) / (power.sum(axis=1, keepdims=True) + 1e-30)
    inverse = power / (power**2 + (_WATER_LEVEL * usual) ** 2 + 1e-30)
    signatures = np.roll(np.fft.irfft(own * inverse, length), reach, axis=1)
    powers = np.square(pilot.level * pilot.gains)
    gains = emitted.level * emitted.gains / np.where(powers == 0, np.inf, powers)
    kept = signatures[:, : emitted.length + 2 * reach]
    return Codes(gains.reshape(shape), kept, emitted.onset - reach * dt, pair)


def _spectra_of_pairs(
    emitted: ShotCodes, pilot: ShotCodes, more: int
) -> tuple[NDArray[np.complex128], NDArray[np.complex128], Indices, int]:
    """Of each force and pilot that go together; each shot's pair; and the transform's length."""
    pairs, pair = np.unique([emitted.which, pilot.which], axis=1, return_inverse=True)
    length = 2 * ((max(emitted.length, pilot.length) + more) // 2 + 1)
    return emitted.spectra(length)[pairs[0]], pilot.spectra(length)[pairs[1]], pair.ravel(), length
