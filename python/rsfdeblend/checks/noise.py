"""Keeps swell, traffic and other crews from spoiling the times and bands that they do not hold.

Every gather pays for the look, so it is a rough one: the power of a few octaves in short frames,
against what the neighbouring shots have there. Only then is `methods.noise` called.
"""

from copy import copy
from math import ceil

import numpy as np

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition, reciprocal
from rsfdeblend.acquisition.shot_lines import ShotFrames, of_next_few, to_and_fro
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.checks.bursts import HARMLESS, without_ringing
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.gaps import runs
from rsfdeblend.checks.neighbours import widened
from rsfdeblend.checks.powers import block_moments, octave_powers, standing_out
from rsfdeblend.checks.timing import check_rows
from rsfdeblend.methods.analysis.offset_gain import learn_gain, swamped_rows

_FEWEST_SHOTS = 16
_OCTAVES, _HOP = 5, 64  # and samples
_MOST_RECEIVERS = 4  # that are looked at
_BLOCK = 32  # samples of a separated shot
_ABOVE, _ABOVE_SEPARATED = 10.0, 5.0  # times the neighbours' power
HARMFUL = 0.01  # of the shots' energy
_EVIDENT = 0.05  # the same; of a clean gather with steep events, up to 0.035 stands out
_LOW_SHARE, _UNLIKE = 0.1, 0.3  # of the shots' energy; correlation of neighbours
_AT_SOURCE = 20  # times the loud samples of a balanced record
_NEAREST = 200  # times the peak of the loudest traces that the nearest shot does not reach
_FADE, _LEAST_CLAIM = 0.3, 0.01  # of a trace, at each end; and what a shot claims at the very end
_SHIFTABLE = 300  # times a usual peak; a larger spike leaves too much when it is subtracted
_GROSS = 0.5  # of the shots' energy; on clean gathers, up to half as much stands out
_RUN, _UNPREDICTED = 64, 0.07  # shots; of a usual one's energy, where field gathers have 0.01
_COPIES = 10  # of the result, that finding the noise holds
_PASSING = 0.1  # of the record, in which a vehicle has all but that share of its energy
_LASTING = 4  # frames; what is briefer is a burst


def leave_spikes_out(case: Examined) -> None:
    """Under misfit=l1, before they are cut out as bursts with the shots around them."""
    gather, given = case.gather, case.gather.acquisition
    if not case.options.removes_noise or case.options.stands_alone or given.blending.signatures:
        return
    if case.peaks.max() > _SHIFTABLE * case.usual_peak:
        return
    from rsfdeblend.methods.noise.cleaning import spikes_of  # loads SciPy

    if (spikes := spikes_of(case.record)).any():
        data = gather.data - as_data(spikes, case.record, given).reshape(gather.data.shape)
        if given.combed and given.off_grid:
            hit = (data != gather.data).any(axis=-1)
            data[hit] = without_ringing(data[hit])
        case.change(data)


def set_noise_aside(case: Examined) -> None:
    """It is put back afterwards, shared among the shots under which it was recorded."""
    if case.peaks.max() <= HARMLESS * case.usual_peak:  # `reconsider_noise` finds that for less
        return
    if not (_applies(case) and is_noisy(case)):
        return
    if not (case.is_swamped or is_noisy(case, _EVIDENT)):  # it finds that too, and errs less
        return
    heard = case.balanced
    if heard.spared is not None:
        samples = heard.record.samples * ~heard.spared
        if not any(_look(case, samples[one], one)[0] > HARMFUL for one in _sample(case)):
            return
    _set_aside(case)


def reconsider_noise(case: Examined, shots: Samples) -> bool:
    """Noise that is no louder than the shots shows once they are separated. True for a new run."""
    if case.options.removes_noise:
        _warn_of_steady_noise(case, shots)
    if case.is_denoised or not _applies(case) or case.is_swamped:
        return False
    # The method may have done poorly, so the default one must agree.
    return (
        _shows_noise(case, shots)
        and _shows_noise(case, case.separated(case.gather.acquisition, "normal"))
        and _set_aside(case)
    )


def _warn_of_steady_noise(case: Examined, shots: Samples) -> None:
    """With no quiet part of the record to compare with, it cannot be told from aliased events."""
    given = case.gather.acquisition_if_timed
    if given is None or not case.shot_axes or not case.usual_peak or case.options.stands_alone:
        return
    from rsfdeblend.methods.noise.lasting import unpredicted_share  # loads SciPy

    path, joined = to_and_fro(given, case.shot_axes)
    run = np.s_[max(len(path) - _RUN, 0) // 2 : (len(path) + _RUN) // 2]
    traces = shots.reshape(*case.live.shape, -1)[case.receivers // 2, path[run]]
    if len(traces) >= _FEWEST_SHOTS and (period := dominant_period(traces, 1.0)):
        share = unpredicted_share(traces, joined[run], period)
        if share > _UNPREDICTED:
            case.findings.warn(
                "steady noise",
                "much of the result is unlike from shot to shot at all times; if that is steady "
                "noise in the shots' own band, it could not be left out",
            )


def _shows_noise(case: Examined, shots: Samples) -> bool:
    tables, odd, whole = np.ascontiguousarray(shots).reshape(*case.live.shape, -1), 0.0, 0.0
    for receiver in _sample(case):
        if len(path := _path(case, receiver)):
            power, sums = np.empty((2, len(path), tables.shape[2] // _BLOCK), np.float32)
            totals = block_moments(tables[receiver], path, _BLOCK, power, sums)
            expected = of_next_few(power[..., None]).reshape(-1, 1)
            found = standing_out(power.reshape(-1, 1), expected, _ABOVE_SEPARATED)
            odd, whole = odd + found[0] + _steady_swell(*totals), whole + found[1]
    return odd > HARMFUL * whole


def _steady_swell(energy: float, low: float, alike: float) -> float:
    """The `low` frequencies' energy, if it is much, and unlike from one shot to the next."""
    return low if low > _LOW_SHARE * energy and abs(alike) < _UNLIKE * low else 0.0


def _applies(case: Examined) -> bool:
    options, given = case.options, case.gather.acquisition_if_timed
    if given is None or given.blending.signatures or not case.usual_peak:
        return False
    return not (options.removes_noise or options.stands_alone)


def _sample(case: Examined) -> range:
    return range(0, case.receivers, -(-case.receivers // _MOST_RECEIVERS))


def is_noisy(case: Examined, share: float = HARMFUL) -> bool:
    return any(_seen(case, receiver)[0] > share for receiver in _sample(case))


def has_room(case: Examined) -> bool:
    """To find the noise. If not, a gather that it would spoil is refused."""
    is_enough = _COPIES * case.gather.plan.output.size <= case.room
    if not (is_enough or case.options.removes_noise):
        is_gross = is_noisy(case, _GROSS) and case.balanced.spared is None
        (case.findings.refuse if is_gross else case.findings.warn)(
            "noise",
            "the record seems to hold noise that is not our shots, and memory= is too small to "
            "keep it from spreading; use sfdeblend misfit=l1, or give room for the whole gather",
        )
    return is_enough


def _set_aside(case: Examined) -> bool:
    from rsfdeblend.methods.noise.cleaning import find_noise  # loads SciPy

    gather, record, case.is_denoised = case.gather, case.record, True
    given = gather.acquisition
    if not has_room(case):
        return False
    heard = case.balanced
    noise = find_noise(heard, case.trial_axes, case.options.seed, gather.progress)
    balanced = noise * reciprocal(heard.loudness)
    share = float(np.square(balanced).sum() / np.square(heard.record.samples - balanced).sum())
    if not share > HARMFUL or _may_be_ground_roll(case, noise, balanced):
        return False
    if case.is_recording:  # a shot that the log has lost is no noise
        check_rows(case, case.separated(given))
    shares = _shared(noise, record, heard.gains)
    case.change(gather.data - as_data(noise, record, given).reshape(gather.data.shape))
    case.undoing.append(lambda shots: shots + shares[..., : shots.shape[-1]])
    case.findings.repaired(
        "noise",
        f"noise that is not our shots, at {10 * np.log10(share):+.0f} dB to them, is kept out "
        "of the separation and put back; sfdeblend misfit=l1 leaves it out",
    )
    return True


def _may_be_ground_roll(case: Examined, noise: Samples, balanced: Samples) -> bool:
    """No neighbour predicts that either. But it follows every shot, and the cone rests on it."""
    if case.balanced.gains.size == 1:
        return False
    frames = balanced[:, : balanced.shape[1] // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    energies = np.sort(np.einsum("ij,ij->i", frames, frames))[::-1]
    if energies[: ceil(_PASSING * len(energies))].sum() < (1 - _PASSING) * energies.sum():
        return True
    rest = copy(case.record)
    rest.samples = rest.samples - noise
    is_swamped = swamped_rows(rest.samples, case.shots).any()
    return bool(is_swamped) and learn_gain(rest, case.trial_axes) is None


def _shared(noise: Samples, record: Record, loudness: Samples) -> Samples:
    """Among the shots that cover it. A share changes slowly, or swell would reach every band.

    It follows their expected `loudness`, so an arrival that was taken for noise goes to its shot.
    """
    nt, codes = record.shape[-1], record.acquisition.codes
    inwards = np.minimum(np.arange(nt), np.arange(nt)[::-1]) / (_FADE * nt)
    claims = (np.sin(np.pi / 2 * np.minimum(inwards, 1)) ** 2 + _LEAST_CLAIM).astype(np.float32)
    if loudness.size > 1:
        claims = claims * np.square(loudness / loudness.min()).reshape(record.shape)
    shares = np.zeros(record.shape, np.float32)
    gains = codes.gains.reshape(*record.acquisition.times.shape, 1) if codes else 1
    total = record.blended(np.asarray(shares + gains * claims, np.float32))
    record.add_adjoint(noise / total.clip(_LEAST_CLAIM), shares, 0.0)
    shares *= claims * np.float32(record.scale)
    return shares


def lasting_noise(case: Examined) -> Flags:
    """On the record: where such noise goes on for longer than a burst."""
    frames = np.stack([_seen(case, receiver)[1] for receiver in range(case.receivers)])
    lasting = widened(~widened(~frames, -1, _LASTING // 2), -1, 2 * _LASTING)
    return np.repeat(lasting, _HOP, axis=1)[:, _HOP // 2 :][:, : case.record.samples.shape[1]]


def at_source(case: Examined, spans: Flags) -> Flags:
    """Those `spans` that the gain against offset expects to be as loud as they are."""
    heard, found = case.balanced, np.zeros_like(spans)
    if heard.spared is not None:
        sizes = abs(heard.record.samples)
        most = _AT_SOURCE * np.quantile(sizes, 0.99)
        # The gain may have been learnt around a burst, but no arrival is so far above the others.
        rank = min(2 * ceil(case.blending_factor) + 3, case.peaks.shape[1])
        others = np.sort(case.peaks)[:, -rank] / case.record.scale
        for row, begin, end in runs(spans).tolist():
            span = np.s_[row, begin:end]
            is_possible = abs(case.record.samples[span]).max() < _NEAREST * others[row]
            found[span] = (
                is_possible and heard.spared[span].mean() > 0.5 and sizes[span].max() < most
            )
    return found


def _seen(case: Examined, receiver: int) -> tuple[float, Flags]:
    if receiver not in case.looks:
        case.looks[receiver] = _look(case, case.record.samples[receiver], receiver)
    return case.looks[receiver]


def _look(case: Examined, samples: Samples, receiver: int) -> tuple[float, Flags]:
    """The energy of what stands out, over that of the shots; and the frames in which it does."""
    power = octave_powers(samples, _HOP, _OCTAVES)
    if not len(path := _path(case, receiver)):
        return 0.0, np.zeros(len(power), bool)
    expected = ShotFrames(case.record, receiver, path, _HOP, len(power)).beside(power)
    odd, whole, frames = standing_out(power, expected, _ABOVE)
    return odd / (whole or np.inf), frames


def _path(case: Examined, receiver: int) -> Indices:
    """The live shots, line by line. None at all if they are too few to judge."""
    if not case.shot_axes:
        return np.arange(0)
    path = to_and_fro(case.gather.acquisition, case.shot_axes)[0]
    path = path[case.live[receiver, path]]
    return np.asarray(path if len(path) >= _FEWEST_SHOTS else path[:0])


def as_data(noise: Samples, record: Record, given: Acquisition) -> Samples:
    """The traces that would be joined into that part of the `record`."""
    starts, length = given.blending.starts, given.blending.length
    cutting = given if given.combed else Acquisition(starts, length, given.dt, starts, length)
    return cutting.comb(noise * np.float32(record.scale * record.code_level))
