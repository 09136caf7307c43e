"""A filter F on the record that makes F B B' F nearly the identity, for shots with signatures.

With delays alone, B B' is the fold: one number for each time. A signature makes it depend on the
frequency too, since a sweep emits each at its own time, and a repeated shot has notches. So F
divides the record's short-time spectrum by the root of the fold at that time and frequency.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples
from rsfdeblend.transforms.tapers import sine_taper

_WATER_LEVEL = 1e-2  # of the usual fold; under it, a frequency counts as not emitted
_LAGS_PER_WINDOW = 16
_WINDOWS = 64, 512  # samples: the least and the most; between them, about half a shot


class Whitening:
    """F, which is symmetric, for the `fired` shots (flat)."""

    def __init__(self, acquisition: Acquisition, fired: NDArray[np.bool_]) -> None:
        window = int(np.clip(2 ** round(np.log2(acquisition.nt / 2)), *_WINDOWS))
        self._size, self._hop = acquisition.record_size, window // 2
        self._taper = sine_taper(window).astype(np.float32)
        fold = self._fold(acquisition, fired)
        # A window that a shot only enters would otherwise amplify that part of the shot.
        beside = np.pad(fold, ((1, 1), (0, 0)))
        fold = np.maximum(fold, np.maximum(beside[:-2], beside[2:]))
        usual = np.sum(fold**2) / (fold.sum() or 1) or 1
        self._gains = np.asarray((fold + _WATER_LEVEL * usual) ** -0.5, np.float32)

    def __call__(self, record: Samples) -> Samples:
        hop = self._hop
        halves = np.zeros((len(self._gains) + 1, hop), np.float32)
        flat = halves.reshape(-1)
        flat[hop : hop + self._size] = record
        spectra = fft.rfft(sliding_window_view(flat, 2 * hop)[::hop] * self._taper)
        spectra *= self._gains
        windows = fft.irfft(spectra, overwrite_x=True)
        windows *= self._taper
        halves[:-1] = windows[:, :hop]
        halves[1:-1] += windows[:-1, hop:]
        return flat[hop : hop + self._size]

    def _fold(self, acquisition: Acquisition, fired: NDArray[np.bool_]) -> NDArray[np.float64]:
        """(window, frequency): the mean power of the record, if the shots were white noise.

        A shot adds its signature's spectrogram, summed over the lags of its `nt` samples.
        Window k has its middle on sample k * hop.
        """
        codes, hop = acquisition.codes, self._hop
        assert codes is not None
        step = 2 * hop // _LAGS_PER_WINDOW
        fold = np.zeros((-(-self._size // hop) + 1, hop + 1))
        shots, firsts, begins, ends = acquisition.placements
        pieces = np.flatnonzero(fired[shots])
        held, sums = -1, np.zeros(0)
        for piece in pieces[np.argsort(codes.which[shots[pieces]], kind="stable")].tolist():
            shot = shots[piece]
            if codes.which[shot] != held:
                held = codes.which[shot]
                windows = sliding_window_view(np.pad(codes.signatures[held], 2 * hop), 2 * hop)
                power = np.abs(fft.rfft(windows[::step] * self._taper)) ** 2 * (step / hop)
                sums = np.cumsum(np.pad(power, ((1, 0), (0, 0))), axis=0)
            reached = np.arange(begins[piece] // hop, -(-ends[piece] // hop) + 1)
            lags = reached * hop + hop - firsts[piece] - np.array([[0], [acquisition.nt]])
            late, early = np.clip(lags // step + 1, 0, len(sums) - 1)
            fold[reached] += codes.gains[shot] ** 2 * (sums[late] - sums[early])
        return fold
