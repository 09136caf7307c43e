"""Energy by frequency band, and by frequency and wavenumber."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import ranges
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.transforms.tapers import sine_taper

_FIRST_OCTAVE = 5.0  # Hz
_BLOCK = 1 << 18  # samples taken to float64 at a time
_ON_EDGE = 1e-6  # of a frequency step
_RISING = "bands= needs two or more rising frequencies, as in bands=0,10,40"


def band_edges(edges: Sequence[float] | None, nt: int, dt: float) -> tuple[float, ...]:
    """The `edges` (Hz), checked and cut at Nyquist. By default 0, 5, 10, 20, ... and Nyquist."""
    nyquist = 0.5 / dt
    if edges is None:
        octaves = _FIRST_OCTAVE * 2.0 ** np.arange(np.log2(nyquist / _FIRST_OCTAVE))
        return (0.0, *(edge for edge in octaves.tolist() if edge * nt * dt >= 1), nyquist)
    if np.ndim(edges) != 1 or len(edges) < 2:
        raise InputError(_RISING)
    for edge in edges:
        if edge != np.inf:  # stands for Nyquist
            ranges.BAND_EDGE.require(bands=edge)
    if any(low >= high for low, high in pairwise(edges)):
        raise InputError(_RISING)
    if edges[-2] >= nyquist:
        raise InputError(f"bands= has a band above Nyquist ({nyquist:g} Hz); leave it out")
    if not np.diff(_first_bins(edges, nt, dt)).all():
        raise InputError(
            f"bands= has a band between two frequencies, which are {1 / (nt * dt):.3g} Hz apart; "
            "widen it"
        )
    return (*edges[:-1], min(edges[-1], nyquist))


def band_energies(traces: Samples, dt: float, edges: Sequence[float]) -> NDArray[np.float64]:
    """The energy from each edge (Hz) to below the next. From 0 to Nyquist they sum to the whole."""
    nt = traces.shape[-1]
    rows, step = traces.reshape(-1, nt), max(_BLOCK // nt, 1)
    power = np.zeros(nt // 2 + 1)
    for first in range(0, len(rows), step):
        spectrum = np.fft.rfft(rows[first : first + step].astype(np.float64))
        power += np.sum(spectrum.real**2 + spectrum.imag**2, axis=0)
    power[1 : (nt + 1) // 2] *= 2  # the negative frequencies
    return np.array([power[a:b].sum() / nt for a, b in pairwise(_first_bins(edges, nt, dt))])


def fk_amplitude(gather: Samples) -> NDArray[np.float64]:
    """Of a (trace, time) gather: wavenumbers with zero at index n // 2, and frequencies from zero.

    An event that comes later on later traces has positive wavenumbers. The traces are tapered,
    or the edges of the gather would smear every event over all wavenumbers.
    """
    spectrum = np.fft.ifft(np.fft.rfft(gather * sine_taper(len(gather))[:, None]), axis=0)
    return np.abs(np.fft.fftshift(spectrum, axes=0))


def _first_bins(edges: Sequence[float], nt: int, dt: float) -> Indices:
    """The first frequency at or above each edge; an edge at Nyquist closes the band over it."""
    steps = np.minimum(edges, 1 / dt) * nt * dt
    bins = np.where(steps < nt / 2 - _ON_EDGE, np.ceil(steps - _ON_EDGE), nt // 2 + 1)
    return bins.astype(np.int64)
