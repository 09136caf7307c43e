"""The part of a gather that an earlier survey foretells.

The error of a separation comes from what no neighbouring trace predicts. An earlier survey holds
that too, so it is matched to the gather and taken out of the record, and only the difference is
separated. Its own noise goes into that difference, so withheld data say how far to trust it.
"""

from dataclasses import dataclass

import numpy as np

from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.methods.separation import usable_traces
from rsfdeblend.methods.timelapse.matching import Match, Windows, match
from rsfdeblend.methods.timelapse.trials import Trials, usual_gain_db
from rsfdeblend.quality.measures import energy, quality_db

_ROUNDS = 4
_ROUGH_FIT = 0.05  # with more, further rounds would only fit the reference to its own errors
_MOST_UNLIKE = 0.75  # of the traces
_MOST_INTERFERENCE = 0.1  # of a reference's energy
_LEAST_GAIN, _LEAST_USUAL_GAIN = 2.0, 3.0  # dB on withheld data; less could be chance
_TRUST_PERIODS, _TRUST_TRACES = 48, 33  # a window that holds enough withheld samples
# A gap is harder to fill than a blend is to part, so withheld data overrate any help. The other
# survey's noise counts so many times.
_CAUTION, _CAUTION_IF_REFIRED = 4, 3
_SHARE_OF_SWEPT = 0.8  # with signatures and positions, the loop diverges on a record without shots
_PRIOR = 0.02  # of the mean evidence: the say of the whole gather's weight in each window


@dataclass(frozen=True)
class Foretold:
    shots: Samples
    gain_db: float  # in predicting withheld data
    weight: float  # the mean one
    found: Match


def foretell(reference: Samples, trials: Trials, windows: Windows) -> Foretold | None:
    """None if the `reference` does not help.

    It has the shape of the result. It and the data have peaks near one.
    """
    given = trials.acquisition
    share = np.float32(_SHARE_OF_SWEPT if given.blending.signatures and given.shot_map else 1)
    shots = unaided = trials.separated()
    if _holds_interference(reference, shots, trials):
        return None
    for _ in range(_ROUNDS):
        found = match(reference, shots, windows)
        if found.unlike.mean() > _MOST_UNLIKE:
            return None
        foretold = found.fitted(shots, windows)
        shots = trials.separated(share * foretold)
        if found.misfit > _ROUGH_FIT:
            break
    # Two judges must agree, since a gap in the few loud traces of a land gather misleads the first.
    weights, gain_db = _trust(*_errors(found, share, trials, windows), ~found.unlike, windows)
    if gain_db < _LEAST_GAIN:
        return None
    lost, added = (_power(trials.error_if_refired(x), windows) for x in (unaided, shots - foretold))
    most = windows.spread(lost / (lost + _CAUTION_IF_REFIRED * added), shots.shape[-1])
    weights = share * np.minimum(weights, most)
    weight = float(np.average(weights, weights=np.square(foretold) + 1e-30))
    return Foretold(weights * foretold, gain_db, weight, found)


def _holds_interference(reference: Samples, shots: Samples, trials: Trials) -> bool:
    """As traces that were combed at these times do. They would know the withheld data."""
    others = usable_traces(trials.data, trials.acquisition, trials.mask) - shots
    others -= np.float32(np.vdot(others, shots) / (energy(shots) or 1)) * shots
    shared = float(np.vdot(reference, others))
    return shared**2 > _MOST_INTERFERENCE * energy(reference) * energy(others)


def _errors(
    found: Match, share: np.float32, trials: Trials, windows: Windows
) -> tuple[Samples, Samples]:
    """On withheld data, without the reference and with it.

    What is fitted locally could carry the withheld samples, so it is fitted anew without them.
    """
    rest, withheld = trials.withholding()
    shots = rest.separated()
    plain = trials.errors(shots, withheld)
    shots = rest.separated(share * found.filled(shots))
    shots = rest.separated(share * found.fitted(shots, windows))
    return plain, trials.errors(shots, withheld)


def _power(errors: Samples, windows: Windows) -> Samples:
    return np.asarray(abs(windows.mean(errors * errors, _TRUST_PERIODS, _TRUST_TRACES)) + 1e-30)


def _trust(plain: Samples, helped: Samples, like: Flags, windows: Windows) -> tuple[Samples, float]:
    """From the errors without the help and with it: its smooth weight, and the dB that it gains.

    A separation is nearly linear, so the errors mix as the weight says. The gain is that of one
    weight for all, which cannot be fitted to chance. It is zero unless the usual trace that is
    `like` the reference shares it: on land a few loud ones gain from any neighbour's copy.
    """
    mended = plain - helped
    shared, power = plain * mended, mended * mended
    if not power.any() or not plain.any():
        return np.zeros_like(plain), 0.0
    overall = float(np.clip(shared.sum(dtype=float) / power.sum(dtype=float), 0, 1))
    mended *= np.float32(overall)
    if usual_gain_db(plain[like], (plain - mended)[like]) < _LEAST_USUAL_GAIN:
        return np.zeros_like(plain), 0.0
    gain_db = quality_db(plain, mended)
    shared, power = (windows.mean(one, _TRUST_PERIODS, _TRUST_TRACES) for one in (shared, power))
    prior = _PRIOR * float(np.quantile(power, 0.75)) + 1e-30
    weights = ((shared + prior * overall) / (abs(power) + prior)).clip(0, 1)
    weights /= weights + _CAUTION * (1 - weights)
    return windows.spread(weights, plain.shape[-1]), gain_db
