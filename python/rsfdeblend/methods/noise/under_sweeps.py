"""Noise in a recording of shots with signatures, as it was recorded.

It is found in the whitened record. Whitening is a gain in time and frequency, so in each such cell
the noise has the same share of what the shots leave, before whitening as after.
"""

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Samples
from rsfdeblend.methods.fourier import shrink_windows
from rsfdeblend.methods.loop import Loop
from rsfdeblend.methods.noise.cleaning import clean
from rsfdeblend.methods.noise.spectrogram import Spectrogram, power_of
from rsfdeblend.solvers.watching import Progress

_WINDOW = 128  # samples


def recorded_noise(record: Record, axes: tuple[int, ...], seed: int, progress: Progress) -> Samples:
    """On the joined recording, in the data's unit. The `record` is changed."""
    given = record.samples.copy()
    clean(record, axes, seed, progress)
    noise = given - record.samples
    if not noise.any():
        return noise
    loop = Loop(progress=lambda _, most: progress(0, most))
    shots = shrink_windows(record, loop, axes, effort="normal", seed=seed).shots
    shots /= np.float32(record.scale)
    given -= record.blended(shots)
    spectrogram = Spectrogram(_WINDOW, noise.shape[1])
    frames = np.arange(spectrogram.frames)
    for own, whitened, left in zip(noise, given, record.misfit(shots)[0], strict=True):
        part, whole = (power_of(spectrogram.spectra(one)) for one in (own, whitened))
        shares = np.minimum(part / whole, 1) ** 0.5
        own[:] = spectrogram.filtered(left, frames, shares.__getitem__)
    return noise * np.float32(record.scale * record.code_level)
