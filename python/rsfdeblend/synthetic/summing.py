"""Adds shots into a recording at times off its grid.

It shares no code with `acquisition`, so that records made here can test the operators there.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.synthetic.blocks import BLOCK_SAMPLES

_MARGIN = 32  # samples on either side of a shot, for the tails of its shift


def transform_size(samples: int) -> int:
    from scipy.fft import next_fast_len  # the manual needs no SciPy

    return int(next_fast_len(samples + 2 * _MARGIN, real=True))


def groups_of_shots(count: int, samples: int) -> list[Indices]:
    """The numbers of `count` shots of that length, a block at a time."""
    return np.array_split(np.arange(count), min(count, count * samples // BLOCK_SAMPLES + 1))


def add_shots(
    record: Samples, shots: Samples, positions: NDArray[np.float64], forces: Samples | None = None
) -> None:
    """Each row of `shots`, convolved with its force, begins at its position, in samples."""
    size = transform_size(shots.shape[-1] + (0 if forces is None else forces.shape[-1]))
    whole, fraction = np.divmod(positions, 1)
    delays = np.exp(-2j * np.pi * np.outer(_MARGIN + fraction, np.fft.rfftfreq(size)))
    spectra = (
        np.fft.rfft(shots, size) * delays * (1 if forces is None else np.fft.rfft(forces, size))
    )
    for first, trace in zip(whole.astype(int) - _MARGIN, np.fft.irfft(spectra, size), strict=True):
        part = record[max(first, 0) : first + size]
        part += trace[max(-first, 0) :][: len(part)]
