"""How alike the separated shots around the apex of a cone are, whatever their loudness."""

import numpy as np

from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.analysis.cone import Cones

_AROUND, _BESIDE = 3.5, 1.3  # spacings: from the apex, and between neighbours


def apex_likeness(shots: Samples, live: Flags, cones: Cones, cone: int, period: int) -> float:
    """The least correlation of neighbouring `shots`, each pair at its best lag.

    That lag is at most half a `period`, in samples. A loud arrival that went to the wrong shot
    leaves both unlike their neighbours.
    """
    near = np.flatnonzero((cones.offsets(cone) < _AROUND) & live)
    places, traces = cones.places.coordinates[:, near], shots[near].astype(float)
    apart = np.linalg.norm(places[:, :, None] - places[:, None], axis=0)
    one, other = np.nonzero(np.triu(apart < _BESIDE, 1))
    traces /= np.linalg.norm(traces, axis=1, keepdims=True) + np.finfo(float).tiny
    spectra = np.fft.rfft(traces)
    correlations = np.fft.irfft(spectra[one] * spectra[other].conj(), shots.shape[1])
    lags = np.arange(-(period // 2), period // 2 + 1)
    return float(correlations[:, lags].max(axis=1).min()) if len(one) else 0.0
