"""When the shots of a recording begin and end: the extent that best predicts withheld samples."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.methods.fourier import shrink_windows
from rsfdeblend.methods.loop import Loop

Energies = NDArray[np.float64]  # of each withheld stretch; NaN where it does not count

_TRIAL_SHOTS, FEWEST = 96, 16
_LENGTHS = 1.3, 1.7, 2.2, 3, 4  # times nt
_OFFSETS = 0.35, 0.8  # times nt
_PRECURSOR = 32  # samples of a zero-phase wavelet that may precede its shot
_STRETCH, _EVERY = 32, 11  # samples are withheld in stretches, one of so many
_TRENDS = 3  # powers of time that are taken out of each
_FEWEST_STRETCHES = 8
_AMPLE = 40 * _STRETCH * _EVERY  # samples; a shorter record has shorter stretches
_BETTER, _FAR_BETTER = 0.15, 0.5  # the mean log by which the energy of their error must fall
_DRIFT = 0.3  # the same, for each e-fold of the length; less comes of the mere freedom
_PREDICTED = 1.5  # the same, below the energy of the samples themselves
_PERFECT = 1e-3  # of their energy


class Extents:
    """Trials by the default method, on the middle shots of one receiver's recording `data`.

    Scattered shots are taken in the order of their `path`.
    """

    def __init__(
        self,
        data: Samples,
        acquisition: Acquisition,
        codes: Codes | None,
        path: Indices | None = None,
    ) -> None:
        self._data, self._acquisition = data, acquisition
        times = acquisition.times.ravel()
        first = max(len(times) - _TRIAL_SHOTS, 0) // 2
        shots = np.sort(np.argsort(times, kind="stable")[first : first + _TRIAL_SHOTS])
        if path is not None:
            shots = path[np.isin(path, shots)]
        self._times, self._others = times[shots], np.delete(times, shots)
        if acquisition.intruders is not None:
            self._others = np.append(self._others, acquisition.intruders)
        self._codes = codes and codes.of_shots(acquisition.times.shape, shots)
        self._stretch = _STRETCH if np.ptp(self._times) > _AMPLE * acquisition.dt else _STRETCH // 2
        stretches = np.arange(acquisition.record_size) // self._stretch
        self._withheld = stretches % _EVERY == _EVERY // 2
        self._withheld[len(stretches) // self._stretch * self._stretch :] = False

    def length(self, is_swamped: bool) -> int:
        """Of a shot, in samples: `nt`, or more.

        Where a few shots swamp the others, a longer one may hand those to a wrong trace.
        """
        nt = self._acquisition.nt
        best, (least, given) = nt, self._trial(0, nt)
        for tries, length in enumerate(round(nt * factor) for factor in _LENGTHS):
            if np.nansum(least) <= _PERFECT * np.nansum(given):
                break
            error = self._trial(0, length)[0]
            margin = max(_FAR_BETTER if is_swamped else _BETTER, _DRIFT * np.log(length / best))
            if _is_less(error, least, given, margin):
                best, least = length, error
            # An event may follow a silence, and a part of a long tail may gain nothing.
            elif tries and length > 1.5 * best and _is_less(least, given, given, _PREDICTED):
                break
        return best

    def offset(self, has_known_length: bool) -> int:
        """-1 if the shots begin well before their times, 1 if they end well after, else 0."""
        nt = self._acquisition.nt
        least, given = self._trial(_PRECURSOR, nt)
        for more in (round(nt * share) for share in _OFFSETS):
            readings = {-1: (more, nt), 1: (0, nt + more)} if has_known_length else {-1: (more, nt)}
            for side, (lead, length) in readings.items():
                if _is_less(self._trial(_PRECURSOR + lead, length)[0], least, given, _FAR_BETTER):
                    return side
        return 0

    def _trial(self, lead: int, length: int) -> Energies:
        """Of the error and of the data, for shots that begin `lead` samples before their times."""
        withheld, earlier = self._withheld, lead * self._acquisition.dt
        tried = self._acquisition.like(self._times - earlier, lead + length, self._codes)
        tried, others = tried.located(None), self._others - earlier
        record = Record(self._data, tried.among(others) if others.size else tried)
        loop = Loop(tolerance=_PERFECT**0.5)
        made = shrink_windows(record.without(withheld), loop, (0,), effort="fast").shots
        both = np.stack(record.misfit(made / np.float32(record.scale or 1)))[:, 0, withheld]
        both = both * np.where(record.weights[0, withheld] > 0, record.scale, np.nan)
        # Longer shots would predict swell better, which says nothing of their length.
        both = both.reshape(2, -1, self._stretch)
        trends = np.linalg.qr(np.vander(np.linspace(-1, 1, self._stretch), _TRENDS))[0]
        return np.asarray(np.square(both - both @ trends @ trends.T).sum(axis=-1))


def _is_less(error: Energies, other: Energies, given: Energies, margin: float) -> bool:
    floor = _PERFECT * np.nansum(given) / max(np.isfinite(given).sum(), 1)
    with np.errstate(invalid="ignore", divide="ignore"):  # in a silent record
        gains = np.log((other + floor) / (error + floor))
    gains = gains[np.isfinite(gains)]
    return bool(
        gains.size >= _FEWEST_STRETCHES
        and gains.mean() > max(margin, 3 * gains.std() / gains.size**0.5)
    )
