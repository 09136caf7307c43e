"""What a record holds of its shots beyond a method's reach: after `nt`, or outside its band.

A method that cannot model it must hand it to other shots. So it is separated first, and set aside.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples
from rsfdeblend.methods.fourier import shrink_windows
from rsfdeblend.methods.iteration import Loop
from rsfdeblend.methods.spectrum import Spectrum

_TRIAL_SHOTS, _FEWEST = 96, 16
_LENGTHS = 1.3, 1.7, 2.2, 3, 4  # times nt
_STRETCH, _EVERY = 32, 11  # samples are withheld in stretches, one of so many
_BETTER = 0.15  # the mean log by which the energy of their error must fall
_PERFECT = 1e-3  # of their energy
_NEGLIGIBLE = 1e-4  # of the energy within a band
_ROLL_OFF = 0.3  # of a band's edge, or of its width


def true_length(data: Samples, acquisition: Acquisition, codes: Codes | None) -> int:
    """The samples of a shot that best predict a withheld part of one receiver's recording."""
    times, nt = acquisition.times.ravel(), acquisition.nt
    order = np.argsort(times, kind="stable")
    first = max(len(order) - _TRIAL_SHOTS, 0) // 2
    shots = np.sort(order[first : first + _TRIAL_SHOTS])
    if len(shots) < _FEWEST:
        return nt
    own = codes and codes.of_shots(acquisition.times.shape, shots)
    others = np.delete(times, shots)
    if acquisition.intruders is not None:
        others = np.append(others, acquisition.intruders)
    withheld = np.arange(acquisition.record_size) // _STRETCH % _EVERY == _EVERY // 2

    withheld[len(withheld) // _STRETCH * _STRETCH :] = False

    def trial(length: int) -> NDArray[np.float64]:
        """The energies of the error and of the data in each stretch; NaN if it does not count."""
        tried = acquisition.like(times[shots], length, own)
        record = Record(data, tried.among(others) if others.size else tried)
        loop = Loop(None, None, _PERFECT**0.5, None)
        made = shrink_windows(record.without(withheld), loop, (0,), effort="fast").shots
        both = np.stack(record.misfit(made / np.float32(record.scale or 1)))[:, 0, withheld]
        both = both * np.where(record.weights[0, withheld] > 0, record.scale, np.nan)
        return np.asarray(np.square(both).reshape(2, -1, _STRETCH).sum(axis=-1))

    best, (least, given) = nt, trial(nt)
    floor = _PERFECT * np.nansum(given) / max(np.isfinite(given).sum(), 1)
    for tries, length in enumerate(round(nt * factor) for factor in _LENGTHS):
        if np.nansum(least) <= _PERFECT * np.nansum(given):
            break
        error = trial(length)[0]
        gains = np.log((least + floor) / (error + floor))
        gains = gains[np.isfinite(gains)]
        if gains.size > _FEWEST and gains.mean() > max(_BETTER, 3 * gains.std() / gains.size**0.5):
            best, least = length, error
        elif tries and length > 1.5 * best:  # an event may follow a silence
            break
    return best


def exceeds_band(data: Samples, band: tuple[float, float]) -> bool:
    """`band` is in cycles per sample."""
    spectrum = Spectrum.of(data)
    within = spectrum.share_above(band[0]) - spectrum.share_above(band[1])
    return 1 - within > _NEGLIGIBLE * within


def outside_band(shots: Samples, band: tuple[float, float]) -> Samples:
    """What must be taken from `shots` for the rest to lie within the `band`."""
    nt, (low, high) = shots.shape[-1], band
    frequencies, kept = np.fft.rfftfreq(2 * nt), np.ones(nt + 1)
    if low > 0:
        kept *= np.clip((frequencies - low) / (_ROLL_OFF * min(2 * low, high - low)), 0, 1)
    if high < 0.5:
        kept *= np.clip((high - frequencies) / (_ROLL_OFF * (high - low)), 0, 1)
    taken = np.float32(np.cos(np.pi / 2 * kept) ** 2)
    rest = np.empty_like(shots)
    for line, made in zip(
        *(one.reshape(-1, *shots.shape[-2:]) for one in (shots, rest)), strict=True
    ):
        mirrored = np.concatenate([line, line[:, ::-1]], axis=1)  # no step at the ends
        made[:] = np.fft.irfft(np.fft.rfft(mirrored) * taken)[:, :nt]
    return rest
