"""What each shot costs the separation's own prior: the l1 norm of its windowed f-k spectra.

Unlike a prediction along one slope, that norm has no quarrel with events that cross. Of two logs
whose shots honour the same record, the right one gives the smaller norm.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rsfdeblend.arrays import Numbers, Samples
from rsfdeblend.transforms.tapers import sine_taper

_PERIODS, _SHOTS = 4, 12  # in a window


def local_norms(lines: Samples, period: float) -> Numbers:
    """Of `lines` as (line, shot, time): the norm of the window that is centred on each shot."""
    hop = max(2 ** round(np.log2(_PERIODS * period / 2)), 8)
    padded = np.pad(lines, ((0, 0), (_SHOTS // 2, _SHOTS // 2), (hop, hop + -lines.shape[2] % hop)))
    frames = sliding_window_view(padded, 2 * hop, -1)[:, :, ::hop]
    spectra = fft.rfft(frames * sine_taper(2 * hop).astype(np.float32))
    taper = np.square(sine_taper(_SHOTS + 1)).astype(np.float32)[:, None, None]
    norms = np.empty(lines.shape[:2])
    for shot in range(lines.shape[1]):
        near = fft.fft(spectra[:, shot : shot + _SHOTS + 1] * taper, 16, axis=1)
        norms[:, shot] = abs(near).sum(axis=(1, 2, 3), dtype=float)
    return norms
