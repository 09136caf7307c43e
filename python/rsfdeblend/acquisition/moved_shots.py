"""The traces that a line of evenly spaced shots would have had, a little beside its shot points.

Shots dx apart cannot tell a wavenumber k from k + m / dx. No wave crosses the line more slowly than
sound in water, so most of those aliases are impossible. Where several are left, the gentlest is
what a sinc takes, and what a separation assumes: it flatters. The steepest is the hardest case.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples

Spectra = NDArray[np.complex128]  # (trace or wavenumber, frequency)

_EXTENSION = 24  # traces that are predicted beyond each end, and fade out there
_ORDER = 8  # of that prediction: as many dips at one frequency
_FITTED = 32  # traces at the end, from which it is learnt


def moved_shots(line: Samples, places: NDArray[np.float64], slope: float = 0.0) -> Samples:
    """(place, time), for a `line` (shot, time), and `places` in shot spacings from its first.

    Each wave is taken as the steepest alias within `slope` samples per trace, else as the gentlest.
    """
    nt = line.shape[-1]
    spectra = np.fft.rfft(line.astype(np.float64), 2 * nt)
    before, after = _predicted(spectra[::-1])[::-1], _predicted(spectra)
    spectra = np.fft.fft(np.concatenate([before, spectra, after]), axis=0, norm="forward")
    gentlest = np.fft.fftfreq(len(spectra))[:, None]
    reach = slope * np.fft.rfftfreq(2 * nt)  # cycles per trace
    up, down = np.floor(reach - gentlest), -np.floor(reach + gentlest)
    turns = np.where(gentlest + up >= -(gentlest + down), up, down) * (reach >= abs(gentlest))
    at = 2j * np.pi * (places[:, None] + _EXTENSION)
    waves, moved = np.exp(at * gentlest.T), np.zeros((len(places), len(reach)), np.complex128)
    for turn in np.unique(turns):
        band = (turns == turn).any(axis=0)
        moved[:, band] += np.exp(at * turn) * (waves @ (spectra * (turns == turn))[:, band])
    return np.asarray(np.fft.irfft(moved)[:, :nt], np.float32)


def _predicted(spectra: Spectra) -> Spectra:
    """The traces after the last, by Burg's method at each frequency; its filters are stable."""
    known = spectra[-_FITTED:]
    ahead, behind = known[1:], known[:-1]
    taps = np.ones((1, known.shape[1]), np.complex128)
    for _ in range(min(_ORDER, len(known) // 2)):
        power = (abs(ahead) ** 2 + abs(behind) ** 2).sum(axis=0)
        reflection = -2 * (ahead * behind.conj()).sum(axis=0) / np.where(power > 0, power, 1)
        taps = np.pad(taps, ((0, 1), (0, 0)))
        taps = taps + reflection * taps[::-1].conj()
        ahead, behind = (ahead + reflection * behind)[1:], (behind + reflection.conj() * ahead)[:-1]
    traces = list(known)
    for _ in range(_EXTENSION):
        traces.append(-(taps[1:] * traces[: -len(taps) : -1]).sum(axis=0))
    fading = np.cos(np.pi / 2 * np.arange(1, _EXTENSION + 1) / (_EXTENSION + 1)) ** 2
    return np.asarray(np.array(traces[len(known) :]) * fading[:, None])
