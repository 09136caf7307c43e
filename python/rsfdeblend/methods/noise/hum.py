"""The hum of the mains: narrow lines in the spectrum of a long stretch of the record."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsfdeblend.arrays import Samples
from rsfdeblend.methods.noise.spectrogram import NoisePower, Spectrogram

_MAINS = 50 / 3, 50.0, 60.0  # Hz; the first is that of railways
_WANDER = 0.01  # of the frequency
_WINDOW = 12.0  # s, about; the mains keep their frequency so long
_FEWEST_FRAMES = 4
_AROUND = 41  # frequencies, whose median a line must exceed
_LINE, _FLANK = 8.0, 2.0  # times that
_NEAR, _ALONE = 3.0, 4.0  # Hz; and how far hum exceeds any other line so near


def find_hum(samples: Samples, dt: float) -> NoisePower | None:
    """Other lines are left alone, since shots with little dither make them too."""
    window = 2 ** int(np.log2(max(min(_WINDOW * 2**0.5 / dt, len(samples) / _FEWEST_FRAMES), 2)))
    if window < 4 * _AROUND:
        return None
    spectrogram = Spectrogram(window, len(samples))
    power = np.square(abs(np.fft.rfft(spectrogram.windows(samples))), dtype=np.float32)
    mean, hertz = power.mean(axis=0), np.fft.rfftfreq(window, dt)
    around = np.median(_neighbourhoods(mean, _AROUND // 2), axis=1)
    is_mains = np.zeros(len(hertz), bool)
    for mains in _MAINS:
        nearest = mains * np.maximum(np.rint(hertz / mains), 1)
        is_mains |= abs(hertz - nearest) <= _WANDER * nearest + hertz[1]
    if not (is_mains & (2 * mean > _LINE * around)).any():  # no median is over twice the mean
        return None
    steady = np.median(power, axis=0)
    others = _neighbourhoods(steady * ~is_mains, round(_NEAR / hertz[1])).max(axis=1)
    is_line = is_mains & (steady > np.maximum(_LINE * around, _ALONE * others))
    if not is_line.any():
        return None
    from scipy import ndimage  # every recording of sweeps is searched, and few have hum

    is_line = ndimage.binary_propagation(is_line, mask=mean > _FLANK * around)
    return NoisePower.of(spectrogram, np.maximum(power, mean) * is_line)


def _neighbourhoods(values: Samples, reach: int) -> Samples:
    return sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1)
