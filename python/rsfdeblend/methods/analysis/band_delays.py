"""The curve along which the bands of correlated shots line up.

The right pilot brings all bands of an arrival at once. A wrong one leaves the difference between
the two sweeps' times at each frequency, which is smooth. The envelope of each band is compared with
those of other bands in the next shot, so that what interferes, being unlike there, drops out.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples

_BANDS, _FEWEST_CELLS = 12, 4  # and the frequencies from one to the next
_GROUND_ROLL = 2  # the lowest bands, in which the earth too delays
_APART = 4  # bands, at most, between two that are compared
_OVERSAMPLING, _TREND = 2, 6  # of an envelope; and the resolved times over which it is levelled
_EMITTED = 0.05  # of a pilot's strongest power
_TRIALS, _FINEST = 20, 0.15  # slopes on either side of zero; their least step over the mean one
_CLEAR, _BETTER = 6.0, 2.5  # standard deviations: of a curve, and over no delay at all


def band_of(pilots: NDArray[np.floating]) -> tuple[float, float]:
    """The cycles per sample that all of them emit."""
    power = np.square(np.abs(np.fft.rfft(pilots)))
    emitted = np.flatnonzero((power >= _EMITTED * power.max(axis=1, keepdims=True)).all(axis=0))
    low, high = emitted[[0, -1]] / pilots.shape[1] if emitted.size else (0.0, 0.0)
    return float(low), float(high)


def spread_of_bands(runs: Samples, band: tuple[float, float], sweep: int) -> float:
    """The samples between the earliest band and the latest, or 0 if no curve is clearly better.

    `runs` are (place, 2, shot, time). Both runs of neighbours at one place must prefer the curve.
    """
    length = runs.shape[-1]
    first, hop = round(band[0] * length), int((band[1] - band[0]) * length / (_BANDS + 1))
    if hop < _FEWEST_CELLS:
        return 0.0
    cells = first + hop * np.arange(_GROUND_ROLL, _BANDS)[:, None] + np.arange(2 * hop)
    count, curves = 1 << (2 * hop * _OVERSAMPLING).bit_length(), sweep * _curves(len(cells))
    turns = np.stack([_envelope_spectra(np.fft.rfft(pair)[..., cells], count) for pair in runs])
    scores, compared = np.zeros((len(runs), 2, len(curves)), np.float32), 0
    for apart in range(1, _APART + 1):
        upper, lower = turns[..., apart:, :], turns[..., :-apart, :].conj()
        products = upper[:, :, 1:] * lower[:, :, :-1] + upper[:, :, :-1] * lower[:, :, 1:]
        likeness = np.fft.irfft(products.sum(axis=2))
        likeness /= likeness.std(axis=-1, keepdims=True) + 1e-30
        lags = np.rint((curves[:, apart:] - curves[:, :-apart]) * count / length).astype(int)
        scores += likeness[:, :, np.arange(lags.shape[1]), lags % count].sum(axis=-1)
        compared += lags.shape[1]
    scores /= compared**0.5
    gains = ((scores - scores[..., len(curves) // 2, None]) * (scores > _CLEAR)).min(axis=1)
    best = curves[gains.max(axis=0).argmax()]
    return float(np.ptp(best)) if gains.max() > _BETTER else 0.0


def _curves(bands: int) -> NDArray[np.float64]:
    """Parabolas as (curve, band), in lengths of the sweep. The middle one is zero."""
    slopes = np.linspace(-1, 1, 2 * _TRIALS + 1)
    slopes *= (_FINEST + (1 - _FINEST) * abs(slopes)) / _BANDS
    rising = np.linspace(0, 1, bands - 1)
    steps = slopes[:, None, None] * (1 - rising) + slopes[:, None] * rising
    return np.pad(steps.reshape(-1, bands - 1), ((0, 0), (1, 0))).cumsum(axis=1)


def _envelope_spectra(bands: NDArray[np.complexfloating], count: int) -> NDArray[np.complex64]:
    """Of their roots, so that no loud arrival decides alone."""
    width = bands.shape[-1]
    tapered = bands * np.hanning(width + 2)[1:-1].astype(np.float32)
    envelopes = np.abs(np.fft.ifft(tapered, count))
    turns = np.fft.rfft(np.sqrt(envelopes / (envelopes.mean(axis=-1, keepdims=True) + 1e-30)))
    turns *= 1 - np.exp(-np.square(np.arange(turns.shape[-1]) * 2 * _TREND / width))
    return np.asarray(turns, np.complex64)
