"""Vibroseis: the pilot sweeps, beside the codes that went into the ground."""

from dataclasses import dataclass, field

import numpy as np

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.arrays import Indices, Samples

_BLOCK_SAMPLES = 1 << 17  # transformed at a time


@dataclass(frozen=True, eq=False)
class Sweeps(Codes):
    """Codes whose shots are wanted as if the `pilot` had been emitted, and correlated with it."""

    pilot: Codes = field(kw_only=True)
    is_logged: bool = field(kw_only=True)  # if not, the signatures are only the pilot's

    def of_shots(self, shape: tuple[int, ...], shots: Indices) -> "Sweeps":
        own, pilot = super().of_shots(shape, shots), self.pilot.of_shots(shape, shots)
        return Sweeps(**vars(own), pilot=pilot, is_logged=self.is_logged)


def with_klauder_wavelets(shots: Samples, pilot: Codes, shape: tuple[int, ...]) -> Samples:
    """Impulse responses, as (receivers..., *shape, time), times their pilots' power spectra.

    That is the zero-phase autocorrelation of each sweep (Klauder et al., 1960), unscaled.
    """
    from scipy import fft  # the manual needs no SciPy

    codes, nt = ShotCodes.of(pilot, shape), shots.shape[-1]
    length = fft.next_fast_len(nt + codes.length - 1, real=True)
    powers = np.abs(fft.rfft(codes.signatures.astype(np.float32), length)) ** 2
    energies = np.square(codes.level * codes.gains).astype(np.float32)
    traces = shots.reshape(-1, nt)
    made, step = np.empty_like(traces), _BLOCK_SAMPLES // length + 1
    for first in range(0, len(traces), step):
        block = slice(first, first + step)
        shot = np.arange(first, first + len(traces[block])) % len(energies)
        spectra = fft.rfft(traces[block], length) * powers[codes.which[shot]]
        made[block] = fft.irfft(spectra, length)[:, :nt] * energies[shot, None]
    return made.reshape(shots.shape)
