"""The shots of another crew, at times that no log gives.

They are alike from one to the next, as ours are. So the loudest is followed along the record by
correlation, and they are then modelled as a gather of their own, with Fourier shrinkage.
"""

import numpy as np
from scipy import ndimage, signal

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples, Seconds
from rsfdeblend.methods.fourier_design import fourier_design
from rsfdeblend.methods.loop import starting_model
from rsfdeblend.methods.model_space import ModelSpace
from rsfdeblend.methods.windowed import build_filter

_TEMPLATE = 1.0  # s
_ALIKE, _WEAKEST = 0.55, 0.05  # correlation with the last shot; a share of its energy
_NEAREST, _FARTHEST = 2.0, 60.0  # s between shots
_FEWEST = 6
_REGULAR, _MOST = 0.25, 0.75  # of the usual interval, and of the intervals that keep to it
_FOREIGN = 0.2  # of a usual shot's energy must have stood out; what our shots leave repeats too
_LEAD = 0.2  # of an interval, before the loudest arrival
_LEVEL = 0.45  # times our threshold. With less they take our arrivals, and with more we theirs.


class OtherCrew:
    """Its shots begin at those `starts` of a record like `samples`, and last `length` samples."""

    def __init__(self, starts: Seconds, length: int, samples: Samples) -> None:
        record = self._record = Record(samples, Acquisition(starts, length, 1.0, 0.0, len(samples)))
        design = fourier_design(record, ModelSpace(record, (0,)), statics=False, flatten=False)
        self._model = starting_model(record, design.grid)
        self._filter = build_filter(design, record, self._model)

    @classmethod
    def find(cls, left: Samples, noise: Samples, dt: float) -> "OtherCrew | None":
        """`left` is the record less our shots, and `noise` the part of it that stood out."""
        firsts, length = _repeats(left, noise, dt), round(_TEMPLATE / dt)
        if len(firsts) < _FEWEST:
            return None
        stretches = np.minimum(firsts.astype(np.int64)[:, None] + np.arange(length), len(left) - 1)
        theirs, whole = (np.square(one[stretches]).sum(axis=1) for one in (noise, left))
        usual = np.median(intervals := np.diff(firsts))
        is_regular = abs(intervals / usual - np.rint(intervals / usual)) < _REGULAR
        if is_regular.mean() < _MOST or np.median(theirs - _FOREIGN * whole) < 0:
            return None
        return cls(firsts + length / 2 - _LEAD * usual, int(usual), left)

    def noise_in(self, residual: Samples, level: float) -> Samples:
        """At a level of zero, that is all of the `residual` that their shots cover."""
        self._model.fill(0)
        self._record.add_adjoint(residual * self._record.weights, self._model, 0.0)
        self._filter(self._model, _LEVEL * level)
        return self._record.blended(self._model).ravel()


def _repeats(left: Samples, noise: Samples, dt: float) -> Seconds:
    """In samples: where the loudest stretch of the `noise` begins again, changing by degrees."""
    length = round(_TEMPLATE / dt)
    if len(left) < _FEWEST * _NEAREST / dt:
        return np.zeros(0)
    energies = ndimage.uniform_filter1d(np.square(noise, dtype=float), length)
    first = int(np.clip(energies.argmax() - length // 2, 0, len(left) - length))
    found = [float(first)]
    for heading in 1, -1:
        at = float(first)
        while (lag := _next(left, round(at), length, heading, dt)) is not None:
            at += lag
            found.append(at)
    return np.sort(found)


def _next(left: Samples, at: int, length: int, heading: int, dt: float) -> float | None:
    """How much later than that from `at` the nearest like stretch begins, in that `heading`."""
    template = left[at : at + length].astype(float)
    begin, end = sorted(at + heading * round(reach / dt) for reach in (_NEAREST, _FARTHEST))
    begin = max(begin, 0)
    part = left[begin : max(end + length, 0)].astype(float)
    if len(part) < length + 2 or not template.any():
        return None
    products = signal.correlate(part, template, "valid", "fft")
    sums = np.cumsum(np.append(0, part**2))
    energies, own = sums[length:] - sums[:-length], template @ template
    alike = products / np.sqrt(np.maximum(energies, _WEAKEST * own) * own)
    peaks = signal.find_peaks(alike, max(_ALIKE, 0.75 * alike.max()), distance=length)[0]
    if not peaks.size:
        return None
    peak = peaks[0 if heading > 0 else -1]
    before, here, after = alike[peak - 1 : peak + 2]
    return float(begin + peak + (before - after) / (2 * (before - 2 * here + after) or 1) - at)
