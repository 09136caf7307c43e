"""Takes each shot's code out of the piece of a recording that holds it."""

import numpy as np
from scipy import fft, ndimage

from rsfdeblend.acquisition.codes import ShotCodes
from rsfdeblend.arrays import Samples, Seconds
from rsfdeblend.methods.audit.station import Station

_WATER_LEVEL = 0.05  # of a signature's usual power
_SIDE_LOBES = 0.03  # of the loudest amplitude within a signature's length
_SMOOTHED = 16  # samples


def decoded(station: Station, begins: Seconds, count: int, codes: ShotCodes) -> Samples:
    """As `Station.cut`, with a code for each of the `begins`.

    Side lobes would line up before the firing time. So it deconvolves, and mutes their rest.
    """
    gains = np.divide(1, codes.gains, out=np.zeros(len(begins)), where=codes.fired)[:, None]
    lead = codes.length - 1  # the inverse is longer than the signature
    traces = station.cut(begins + codes.onset - lead * station.dt, count + 3 * lead)
    if lead:
        size = fft.next_fast_len(traces.shape[1], real=True)
        spectra = codes.spectra(size)
        power = np.square(abs(spectra))
        usual = np.square(power).mean(axis=1, keepdims=True)  # the mean power is 1
        inverses = spectra.conj() / np.maximum(power + _WATER_LEVEL * usual, 1e-30)
        traces = fft.irfft(fft.rfft(traces, size) * inverses[codes.which], size)
        level = ndimage.maximum_filter1d(abs(traces), _SMOOTHED)
        traces *= level > _SIDE_LOBES * ndimage.maximum_filter1d(level, 2 * lead + 1)
    return np.asarray(gains * traces[:, lead : lead + count], np.float32)
