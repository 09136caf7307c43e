"""Finds lone shots whose firing times are wrong, which every separation places wrongly alike.

Shots that differ from their neighbours are suspects. With their spans of the record withheld, the
separation predicts them. A suspect is mistimed if the record holds that prediction at another time.
Other odd shots, such as the one beside a receiver, fit no better there.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import as_given
from rsfdeblend.acquisition.status import BAD, LIVE, MISSING
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.quality.log_audit import LogAudit
from rsfdeblend.quality.yardstick import Yardstick

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

Numbers = NDArray[np.float64]

_FEWEST = 12  # shots of a line
_WINDOW = 32  # samples
_AROUND = 11  # shots, whose median oddness is the usual one
_ODD, _FAINTEST = 2.0, 0.03  # times the usual oddness, and the least that counts
_MOST_SUSPECTS = 0.03  # of the shots; withholding more spoils the prediction
_BEYOND_STATICS = 6  # times the median jitter, or five standard deviations of the statics
_FINER = 4  # lags to a sample
_LEFT = 0.35  # of the misfit at the given time, that the right one may leave


def as_audited(
    blended: Samples, acquisition: "Acquisition", mask: NDArray[np.int8] | None, audit: LogAudit
) -> tuple[Samples, "Acquisition", NDArray[np.int8] | None]:
    """The same data, with their shots at the times that the `audit` found."""
    from rsfdeblend.acquisition.uncombing import uncombed  # loads numba

    is_mended = audit.shifts.any() or audit.unfired.any()
    if not (is_mended and (recording := uncombed(blended, acquisition, mask))):
        return blended, acquisition, mask
    (blended, recorded), shape = recording, acquisition.times.shape
    if audit.unfired.any():
        outer = blended.shape[: -len(recorded.data_shape)]
        mask = np.full((*outer, *shape), LIVE, np.int8) if mask is None else mask
        mask = np.where(audit.unfired.reshape(shape), np.int8(MISSING), mask)
    times = recorded.times + audit.shifts.reshape(shape)
    return blended, recorded.like(times, recorded.nt, as_given(recorded.codes, shape)), mask


def without_mistimed(
    yardstick: Yardstick,
    blended: Samples,
    acquisition: "Acquisition",
    mask: NDArray[np.int8] | None,
) -> tuple[Yardstick, Indices]:
    """The yardstick with predictions for what mistimed shots spoil, and their flat numbers."""
    from rsfdeblend.quality.reblending import combed_traces  # loads numba

    shape, count = yardstick.shots.shape, acquisition.times.size
    status = np.broadcast_to(LIVE if mask is None else mask, shape[:-1]).reshape(-1, count)
    suspects = _suspects(yardstick, acquisition) & (status == LIVE).any(axis=0)
    if not suspects.any():
        return yardstick, np.zeros(0, np.int64)
    withheld = np.where(suspects & (status == LIVE), BAD, status).astype(np.int8)
    predicted = yardstick.again(blended, acquisition, withheld.reshape(shape[:-1])).shots
    fired = (status != MISSING).reshape(*shape[:-1], 1)
    left = combed_traces(blended - acquisition.data_of(predicted * fired), acquisition)
    rows, left = (one.reshape(len(status), count, -1) for one in (predicted, left))
    mistimed = np.zeros(count, bool)
    for shot in np.flatnonzero(_overlapping(suspects, acquisition)):
        live = status[:, shot] == LIVE
        delay = _delay(rows[live, shot], left[live, shot])
        mistimed[shot] = abs(delay) > _BEYOND_STATICS * yardstick.jitter
    spoilt = _overlapping(mistimed, acquisition).reshape(*acquisition.times.shape, 1)
    shots = np.where(spoilt, predicted, yardstick.shots)
    return replace(yardstick, shots=shots), np.flatnonzero(mistimed)


def _suspects(yardstick: Yardstick, acquisition: "Acquisition") -> Flags:
    """Per shot, flat."""
    from scipy.ndimage import maximum_filter1d, median_filter

    count = acquisition.times.size
    rows = yardstick.shots.reshape(-1, count, acquisition.nt)
    excess = np.zeros(count)
    if yardstick.lines.shape[1] >= _FEWEST and (peak := float(abs(rows).max())):
        for line in yardstick.lines:
            odd = _oddness(rows[:, line], peak)
            times = odd / np.maximum(median_filter(odd, _AROUND, mode="mirror"), _FAINTEST / _ODD)
            excess[line[1:-1]] = times * (odd == maximum_filter1d(odd, 3))
    suspects = np.zeros(count, bool)
    suspects[np.argsort(-excess, kind="stable")[: int(np.ceil(_MOST_SUSPECTS * count))]] = True
    return suspects & (excess > _ODD)


def _oddness(line: Samples, peak: float) -> Numbers:
    """Of the inner shots of (receiver, shot, time), from 0 to 1.

    For a plane wave of any dip, a trace's spectrum squared is the product of its neighbours'.
    """
    from scipy.fft import rfft

    differing, whole = np.zeros((2, line.shape[1] - 2))
    taper = np.hanning(_WINDOW + 2)[1:-1].astype(np.float32)
    for first in range(-_WINDOW // 2, line.shape[-1], _WINDOW // 2):
        part = line[..., max(first, 0) : first + _WINDOW] / np.float32(peak)
        spectra = rfft(part * taper[max(-first, 0) :][: part.shape[-1]], _WINDOW)
        own, others = spectra[:, 1:-1] ** 2, spectra[:, :-2] * spectra[:, 2:]
        differing += abs(own - others).sum(axis=(0, 2))
        whole += (abs(own) + abs(others)).sum(axis=(0, 2))
    return np.asarray(differing / np.where(whole > 0, whole, 1))


def _overlapping(chosen: Flags, acquisition: "Acquisition") -> Flags:
    """The `chosen` shots, and those that overlap one."""
    times, reach = acquisition.times.ravel(), acquisition.span * acquisition.dt
    ordered = np.sort(times[chosen])
    return np.searchsorted(ordered, times - reach) < np.searchsorted(ordered, times + reach)


def _delay(predicted: Samples, left: Samples) -> float:
    """Samples by which the record, the sum of both, has the prediction later; 0 unless it is clear.

    Both are (receiver, time).
    """
    nt = predicted.shape[-1]
    wanted = predicted.astype(float)
    heard = wanted + left
    cross = (np.fft.rfft(heard, 2 * nt) * np.fft.rfft(wanted, 2 * nt).conj()).sum(axis=0)
    fits = np.fft.irfft(cross, 2 * nt * _FINER) * _FINER
    misfit, strength = float(np.square(left, dtype=float).sum()), float(np.square(wanted).sum())
    gain = 2 * (fits.max() - fits[0])
    is_clear = gain > (1 - _LEFT) * misfit and gain > _FAINTEST * strength
    return float((fits.argmax() / _FINER + nt) % (2 * nt) - nt) if is_clear else 0.0
