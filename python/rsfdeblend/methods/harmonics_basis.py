"""The sweeps that a vibrator adds to its pilot, at whole multiples of the pilot's phase.

A pilot a(t) cos p(t) goes into the ground with the sum over k of Re c_k(t) a(t) exp(i k p(t))
(Seriff and Kim, 1970). Each c_k is linear between a few knots, evenly spaced in octaves of the
pilot's frequency, since that is what the vibrator and the ground respond to.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from rsfdeblend.arrays import Samples

ORDERS = np.arange(2, 6)
KNOTS = 4  # of each order
TERMS = len(ORDERS) * KNOTS

_AUDIBLE = 0.1  # of the envelope's peak
_SMOOTHING, _FEWEST_SMOOTHED = 1 / 32, 4  # of a sweep's length, and in samples
_ROUGHEST = 0.2  # of the envelope, rms. Sweeps have under 0.1, pseudo-random signals 0.4 and more.
_MOST_OCTAVES = 4  # between the first knot and the last
_ANTI_ALIAS = 0.4, 0.5  # cycles per sample, between which a harmonic fades out


@dataclass(frozen=True)
class Sweep:
    """A pilot's `analytic` signal, and its `frequency` at each sample, in cycles per sample."""

    analytic: NDArray[np.complex64]
    frequency: Samples

    @classmethod
    def of(cls, pilot: Samples) -> Self | None:
        """None unless the `pilot` has one frequency at a time."""
        size = fft.next_fast_len(2 * len(pilot), real=True)
        analytic = fft.ifft(2 * fft.rfft(pilot, size), size)[: len(pilot)].copy()
        envelope = np.abs(analytic)
        audible = np.flatnonzero(envelope >= _AUDIBLE * envelope.max())
        width = round(_SMOOTHING * len(audible))
        if width < _FEWEST_SMOOTHED or not envelope.any():
            return None
        rough = envelope - ndimage.uniform_filter1d(envelope, width)
        if np.linalg.norm(rough) > _ROUGHEST * np.linalg.norm(envelope):
            return None
        turns = np.append(analytic[1:] * analytic[:-1].conj(), 0)
        frequency = abs(np.angle(ndimage.uniform_filter1d(turns, width))) / (2 * np.pi)
        held = np.interp(np.arange(len(pilot)), audible, frequency[audible])
        return cls(analytic, np.maximum(held, 1 / len(pilot)).astype(np.float32))

    def harmonics(self) -> NDArray[np.complex64]:
        """The analytic sweeps that the coefficients multiply, as (order, knot, time).

        The knots end where the harmonic leaves the pilot's band, for there the shots are unknown.
        """
        turning = self.analytic / np.maximum(np.abs(self.analytic), np.float32(1e-20))
        octaves, harmonic = np.log2(self.frequency), self.analytic
        sweeps = np.zeros((len(ORDERS), KNOTS, len(turning)), np.complex64)
        for order, own in zip(ORDERS.tolist(), sweeps, strict=True):
            harmonic = np.asarray(harmonic * turning, np.complex64)
            last = octaves.max() - np.float32(np.log2(order))
            first = max(octaves.min(), last - _MOST_OCTAVES)
            if first < last:
                knot = np.clip((octaves - first) / (last - first), 0, 1) * (KNOTS - 1)
                hats = np.maximum(1 - abs(knot - np.arange(KNOTS, dtype=np.float32)[:, None]), 0)
                passed = np.interp(order * self.frequency, _ANTI_ALIAS, (1, 0)).astype(np.float32)
                own[:] = hats * (passed * harmonic)
        return sweeps
