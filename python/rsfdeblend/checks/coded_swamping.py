"""The loud arrivals of the shots beside a receiver, where the shots have signatures.

Whitening mixes the samples of the record, so the model can have no gain against offset, and a
coherency filter would share such an arrival among the shots that overlap it. Reweighted least
squares find it instead: it is compact, and comes soon after its firing time.
"""

from itertools import islice

import numpy as np

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.krylov import conjugate_gradients
from rsfdeblend.arrays import Samples
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.neighbours import Neighbours
from rsfdeblend.methods.separation import first_estimate
from rsfdeblend.solvers.neighbourhoods import local_power

_USUAL_RANK, _SHOTS_PER_RANK = 8, 16  # so many shots are louder than the one that counts as usual
_SWAMPING = 100  # times its peak power. Land gathers have 150 and more, marine ones up to 60.
_KEPT = 3  # the same: what is weaker stays, since the coherency filter does better with it
_REWEIGHTINGS, _STEPS = 3, 12
_FLOOR = 1e-6  # of the largest power
_EARLY, _COMPACT = 0.25, 3  # of a trace, and periods on each side: where the arrival lies
_NEAR_SHOTS, _RISING = 2, 5  # on each side, and their peak over a usual one
_STRETCH, _LEFT = 64, 0.5  # samples, and the share of their energy that the arrivals may leave


def set_loud_arrivals_aside(case: Examined) -> None:
    """The method separates the rest, and with it what this estimate misses."""
    gather, options = case.gather, case.options
    # With several receivers, the next one's nearest shot predicts this one's.
    if not gather.acquisition.blending.signatures or case.receivers > 1 or not case.neighbours:
        return
    rank = max(case.shots // _SHOTS_PER_RANK, _USUAL_RANK)
    if options.stands_alone or np.count_nonzero(case.live) <= 2 * rank:
        return
    record = case.whitened_record()
    combed = first_estimate(record)
    peaks = np.sort(np.square(combed).max(axis=-1), axis=None)
    if not peaks[-1] > _SWAMPING * peaks[-1 - rank] > 0:
        return
    period = max(round(dominant_period(combed, 1.0) or 1), 1)
    loud = _early_and_compact(combed, record, period)
    if not _is_beside_source(loud.reshape(case.shots, -1), record, case.neighbours, period):
        return
    power = local_power(loud, period)
    loud *= np.float32(record.scale) * power / (power + _KEPT * peaks[-1 - rank])
    rest = gather.data - gather.acquisition.data_of(loud)
    if case.is_recording and not _is_quieter(gather.data, rest, case):
        return
    case.change(rest)
    case.undoing.append(lambda found: found + loud)
    case.loud = loud
    case.findings.repaired(
        "nearest", "the nearest shots swamp the others, so their loud arrivals are found first"
    )


def look_again_without_bursts(case: Examined) -> None:
    """A burst that is louder still hides the nearest shot."""
    if case.loud is None and case.gather.acquisition.unknown is not None:
        set_loud_arrivals_aside(case)


def _is_quieter(data: Samples, rest: Samples, case: Examined) -> bool:
    """At the record's loudest stretch. A shot explains its whole sweep, but little of a burst."""
    acquisition, powers = case.record.acquisition, []
    for one in data, rest:
        record = Record(one, acquisition, case.gather.mask)
        samples = np.pad(record.samples[0], (0, -record.samples.size % _STRETCH))
        powers.append(np.square(samples.reshape(-1, _STRETCH)).sum(1, float) * record.scale**2)
    loudest = powers[0].argmax()
    return bool(powers[1][loudest] < _LEFT * powers[0][loudest])


def _is_beside_source(loud: Samples, record: Record, near: Neighbours, period: int) -> bool:
    """A burst is loud too. But a sweep does not compress it, and no shots grow towards it."""
    shot, time = np.unravel_index(abs(loud).argmax(), loud.shape)
    around = loud[shot, max(time - _COMPACT * period, 0) : time + _COMPACT * period]
    if time > _EARLY * loud.shape[1] or np.square(around).sum() < np.square(loud[shot]).sum() / 2:
        return False
    own, rest = np.zeros_like(loud), np.zeros_like(loud)
    own[shot] = loud[shot]
    record.add_adjoint((record.samples - record.blended(own)) * record.weights, rest, 0.0)
    rest[shot] = 0
    early = abs(rest[:, : time + _COMPACT * period]).max(axis=1)
    usual = np.median(abs(rest).max(axis=1)[record.live])
    return bool(near.within(early[:, None], _NEAR_SHOTS)[shot, 0] > _RISING * usual)


def _early_and_compact(combed: Samples, record: Record, period: int) -> Samples:
    """Shots with the same signature explain an arrival equally, so the earliest time decides."""
    early = (1 + np.arange(combed.shape[-1], dtype=np.float32) / period) ** -2
    shots = combed
    for _ in range(_REWEIGHTINGS):
        power = local_power(shots, period) * early
        shots = _weighted_solution(np.sqrt(power / power.max() + _FLOOR), combed, record)
    return shots


def _weighted_solution(gains: Samples, combed: Samples, record: Record) -> Samples:
    """A few steps, which reach only where the `gains` are large."""

    def normal(model: Samples) -> Samples:
        image = np.zeros_like(combed)
        blended = record.blended(gains * model.reshape(gains.shape))
        record.add_adjoint(blended * record.weights, image, 0.0)
        return (gains * image).ravel()

    *_, model = islice(conjugate_gradients(normal, (gains * combed).ravel()), _STEPS)
    return gains * model.reshape(gains.shape)
