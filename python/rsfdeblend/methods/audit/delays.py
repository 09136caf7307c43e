"""The delay between traces that look alike."""

import numpy as np
from scipy import fft

from rsfdeblend.arrays import Numbers, Samples

_FINER = 8  # times; the correlation is interpolated, since a parabola fits a sharp peak poorly
_PLAIN = 4.0  # standard deviations


def delay_between(late: Samples, early: Samples, reach: int) -> tuple[float, float]:
    """How many samples, up to `reach`, one set lies after the other; and their correlation."""
    return _highest(_correlation(late, early, reach))


def plain_delay(late: Samples, early: Samples, reach: int) -> float:
    """The same delay, of traces that share little. NaN unless its peak stands out of all lags."""
    curve = _correlation(late, early, reach)
    delay, peak = _highest(curve)
    return delay if peak > _PLAIN * curve.std() else np.nan


def _correlation(late: Samples, early: Samples, reach: int) -> Numbers:
    norm = float(np.linalg.norm(late.astype(float)) * np.linalg.norm(early.astype(float)))
    if not norm:
        return np.zeros(3)
    size = fft.next_fast_len(late.shape[-1] + reach + 2, real=True)
    cross = fft.rfft(late.astype(float), size) * fft.rfft(early.astype(float), size).conj()
    whole = fft.irfft(cross.reshape(-1, cross.shape[-1]).sum(axis=0), size * _FINER)
    most = reach * _FINER
    return np.asarray(np.roll(whole, most + 1)[: 2 * most + 3] * _FINER / norm)


def _highest(curve: Numbers) -> tuple[float, float]:
    peak = int(curve[1:-1].argmax()) + 1
    return (peak + _vertex(curve[peak - 1 : peak + 2]) - len(curve) // 2) / _FINER, float(
        curve[peak]
    )


def _vertex(three: Numbers) -> float:
    bend = three[0] - 2 * three[1] + three[2]
    return float(np.clip((three[0] - three[2]) / (2 * bend), -1, 1)) if bend < 0 else 0.0
