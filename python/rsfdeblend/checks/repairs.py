"""Keeps what is not a gather's shots, or is beyond its method, from spoiling the rest."""

import numpy as np

from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import reciprocal
from rsfdeblend.acquisition.status import BAD, LIVE
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.checks import bursts, gaps, levels
from rsfdeblend.checks.band import exceeds_band, outside_band
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.listening import TRIAL_COPIES, listening_length
from rsfdeblend.checks.neighbours import Neighbours, widened
from rsfdeblend.checks.noise import at_source, lasting_noise

_GROSS = 10  # times the peak of all other traces
_DROWNING = 300  # times a usual peak; a shifted burst then rings louder than the shots
_RINGING_REACH = 128  # samples beyond its ends, from which a trace shifted by FFT may have taken
_SHORT_SIGNATURE = 32  # samples


def ignore_gaps(case: Examined) -> None:
    data, acquisition = case.gather.data, case.gather.acquisition
    smear, may_be_constant = gaps.smear_of(acquisition), gaps.may_have_gaps(data)
    may_be_found = may_be_constant or (smear and gaps.may_have_silence(data))
    if case.options.dead == "live" or not may_be_found:
        return
    record = case.record
    spans = gaps.constant_spans(data, record) if may_be_constant else gaps.silent_spans(record)
    if spans.any() and not acquisition.blending.signatures:
        predicted = _predicted(case, widened(spans, -1, smear))
        spans = gaps.missing_among(spans, record, predicted)
    if spans.any():
        case.change(acquisition=acquisition.ignoring(widened(spans, -1, smear)))
        _keep_mutes(case)
        case.findings.repaired(
            "gaps",
            f"gaps in the record, {len(gaps.runs(spans))} in all, hold a constant; they are "
            "reconstructed, and dead=live keeps them",
        )


def _keep_mutes(case: Examined) -> None:
    """Where many combed traces begin with zeros, that was meant."""
    data = case.gather.data
    if not case.is_recording and np.mean(~data[..., : gaps.SHORTEST].any(axis=-1)) > 0.25:
        firsts = np.argmax(data != 0, axis=-1)[..., None]
        case.undoing.append(lambda shots: shots * (np.arange(shots.shape[-1]) >= firsts))


def remove_bias(case: Examined) -> None:
    biases, peak = np.zeros((case.receivers, 1), np.float32), case.usual_peak
    codes = case.gather.plan.survey and not case.is_recording and case.gather.acquisition.codes
    for receiver, pieces in enumerate(case.pieces):
        live = slice(None) if case.is_recording or case.live.all() else case.live[receiver]
        if codes:  # combing gave the bias each shot's polarity
            pieces = pieces * np.sign(codes.gains, dtype=np.float32)[:, None]
        if len(pieces := pieces[live]) and levels.may_have_bias(pieces, peak):
            biases[receiver] = _bias(case, receiver, pieces)
    if biases.any():
        data = case.gather.data
        rows = data.reshape(case.receivers, -1)
        level = np.repeat(codes.gains, data.shape[-1]) if codes else 1
        case.change((rows - biases * np.float32(level)).reshape(data.shape))
        largest = biases.flat[abs(biases).argmax()]
        case.findings.repaired("bias", f"a constant bias of {largest:.3g} is left out")


def _bias(case: Examined, receiver: int, pieces: Samples) -> float:
    if case.gather.plan.survey is None:
        return levels.bias_of(pieces.ravel(), np.ones(pieces.size, bool), None)
    record = case.record
    known = np.broadcast_to(record.weights > 0, record.samples.shape)[receiver]
    bias = levels.bias_of(record.samples[receiver], known, record.acquisition.fold())
    return bias * record.scale * record.code_level


def balance_receivers(case: Examined) -> None:
    """A gain commutes with blending, so the method may see any."""
    if case.receivers == 1:
        return
    data, gather = case.gather.data, case.gather
    if gather.plan.survey and (case.is_recording or not gather.acquisition.blending.signatures):
        rows, known = case.record.samples, case.record.weights > 0
    else:
        known = np.repeat(case.live, data.shape[-1], axis=1)
        rows = data.reshape(case.receivers, -1) * known
    if (gains := levels.receiver_gains(rows, known)) is not None:
        case.divide(gains[:, None])
        case.findings.repaired(
            "receivers",
            f"the gain of {np.count_nonzero(gains != 1)} of the receivers is unlike that of their "
            "neighbours; they are balanced meanwhile",
        )


def ignore_gross_bursts(case: Examined) -> None:
    """Those that would mislead `find_length`. The others show only at the shots' full length."""
    if case.is_recording and np.isfinite(bursts.level_apart(case.peaks, _GROSS)):
        ignore_bursts(case)


def ignore_bursts(case: Examined) -> None:
    if case.peaks.max() <= bursts.HARMLESS * case.usual_peak:
        return
    heard = bursts.Envelope(case.record, case.neighbours)
    if heard.rises_by_steps(case.usual_peak / (case.record.scale * case.record.code_level or 1)):
        return
    if case.neighbours and not case.codes:
        _code_loud_shots(case, case.neighbours)
    given = case.gather.acquisition
    spans = bursts.burst_spans(bursts.Envelope(case.record, case.neighbours))
    if spans.any() and case.peaks.max() < _DROWNING * case.usual_peak:
        spans &= ~lasting_noise(case)  # it holds only a part of the band, and the rest is needed
    if spans.any() and not given.blending.signatures:
        spans &= ~at_source(case, spans)
    if spans.any():
        trial = case.separated(given.ignoring(spans))
        if given.codes and given.blending.signatures:  # `case.record` is that of the coded shots
            trial = given.codes.emitted(trial.reshape(case.receivers, case.shots, -1))
        spans = bursts.unexplained(spans, case.record, trial)
        if case.neighbours:
            spans &= ~bursts.at_source(spans, case.record, trial, case.neighbours)
    if not spans.any():
        return
    is_smeared = given.span - given.nt >= _SHORT_SIGNATURE  # put back, it would spoil other times
    is_kept = not (case.options.removes_noise or case.options.stands_alone or is_smeared)
    plain = case.separated(given, "normal") if is_kept else None
    lost = np.zeros_like(case.live)
    if given.combed and given.off_grid:
        data, hit = case.pieces.copy(), _reached(case.record, spans, _RINGING_REACH) & case.live
        if (case.peaks[hit] > _DROWNING * case.usual_peak).any():
            lost = hit & (case.peaks > _GROSS * case.usual_peak)
        data[hit] = bursts.without_ringing(data[hit])
        case.change(data.reshape(case.gather.data.shape))
        spans &= widened(bursts.burst_spans(bursts.Envelope(case.record, case.neighbours)), -1, 1)
    hit_shots = np.flatnonzero(_reached(case.record, spans).any(axis=0)).tolist()
    case.change(acquisition=given.ignoring(spans))
    if lost.any():
        case.lose(lost)
    if plain is not None:
        # The ringing of lost traces widens the spans into sound ones.
        within = np.repeat(lost, given.nt) if lost.any() else bursts.samples_in(spans, given)
        _put_back(case, plain, within.reshape(plain.shape))
    if hit_shots:
        case.findings.repaired(
            "bursts",
            "what is far louder than the neighbouring shots is kept out of the separation, and "
            f"{'put back' if is_kept else 'left out'} at {case.named(hit_shots)}",
        )


def _put_back(case: Examined, plain: Samples, within: Flags) -> None:
    """As a `plain` separation has it, so an arrival that was taken for a burst comes to no harm."""
    nt = case.gather.axes[-1].n
    within = within[..., :nt].copy()
    samples = plain[..., :nt][within]

    def put_back(shots: Samples) -> Samples:
        shots = shots.copy()
        shots[within] = samples
        return shots

    case.undoing.append(put_back)


def _code_loud_shots(case: Examined, near: Neighbours) -> None:
    """A shot that is like its neighbours, but far louder, gets that as its amplitude."""
    given, record = case.gather.acquisition, case.record
    odd = bursts.odd_shots(record, near)
    if not odd.any() or case.balanced.is_confirmed:  # then it is loud for its short offset
        return
    spans = np.broadcast_to(given.fold(odd) > 0, record.samples.shape)
    trial = case.separated(given.ignoring(spans))
    odd = odd & ~bursts.around_source(record, trial, near)
    amplitudes = bursts.loud_shots(record, trial, odd)
    if (amplitudes != 1).any():
        amplitudes = bursts.standing_out(amplitudes, trial, case.separated(given), near)
    if (amplitudes == 1).all():
        return
    factors = amplitudes.reshape(*given.times.shape, 1).astype(np.float32)
    case.codes = Codes(factors[..., 0])
    coded = given.like(given.times, given.nt, case.codes)
    coded.unknown = given.unknown
    case.change(case.gather.data * factors if given.combed else None, coded)
    case.undoing.append(lambda shots: shots * factors)
    loud = case.named(np.flatnonzero(amplitudes != 1).tolist())
    case.findings.repaired("loud", f"{loud}: far louder than the others, and balanced meanwhile")


def set_lone_shots_aside(case: Examined) -> None:
    """No neighbour predicts such a shot. It gets what the others leave of its span."""
    shot_map, gather = case.scattered, case.gather
    if shot_map is None or case.codes or not shot_map.lone.any():
        return
    shape, record = gather.plan.output.shape[:-1], case.record
    lone = (case.live & shot_map.lone).reshape(shape)
    given = LIVE if gather.mask is None else gather.mask
    case.change(mask=np.where(lone, BAD, given).astype(np.int8))

    def put_back(shots: Samples) -> Samples:
        shots, left = shots * ~lone[..., None], np.zeros_like(shots)
        residual, _ = record.misfit(shots / np.float32(record.scale))
        record.add_adjoint(residual * reciprocal(record.acquisition.fold(shot_map.lone)), left, 0.0)
        return shots + np.float32(record.scale) * left * lone[..., None]

    case.undoing.append(put_back)
    named = case.named(np.flatnonzero(shot_map.lone).tolist())
    case.findings.warn(
        "lone", f"{named}: far from all others, so given what those leave; check the coordinates"
    )


def cut_out_bursts(case: Examined) -> None:
    """Without firing times, where a method that denoises removes what is left of them."""
    level = bursts.level_apart(case.peaks, _GROSS)
    if np.isfinite(level):
        data = case.gather.data
        excess = data * widened(abs(data) > level, -1, 4)
        case.change(data - excess)
        if case.gather.mask is not None and not case.options.removes_noise:
            case.undoing.append(lambda shots: shots + excess)
        count = np.count_nonzero(excess.any(axis=-1))
        case.findings.repaired("bursts", f"the bursts in {count} traces are kept from the others")


def find_length(case: Examined) -> None:
    """The shots of a recording may last longer than nt=."""
    survey, given = case.gather.plan.survey, case.gather.acquisition
    nt = given.nt
    assert survey is not None
    extents = None if survey.length else case.extents()
    length = extents.length(case.is_swamped) if extents else survey.length or listening_length(case)
    if length <= nt:
        return
    is_too_large = TRIAL_COPIES * case.gather.plan.output.size * length // nt > case.room
    if is_too_large or case.options.stands_alone:  # the default method would separate the tails
        case.findings.refuse(
            "length",
            f"the shots last {length} samples, and their late part overlaps the next ones; "
            f"give nt={length}, and cut the result afterwards",
        )
        return
    case.change(acquisition=given.like(given.times, length, case.codes))
    case.findings.repaired(
        "length", f"the shots last longer than nt=; {length} samples of each are separated"
    )


def set_aside_beyond(case: Examined) -> None:
    """What lasts longer than nt=, or lies outside fmin= to fmax=."""
    gather, (low, high) = case.gather, case.options.band
    acquisition, nt = gather.acquisition, gather.axes[-1].n
    dt = acquisition.dt
    band = low * dt, min(high * dt, 0.5)
    is_limited = band != (0, 0.5) and band[0] < band[1] and not case.options.stands_alone
    is_wider = is_limited and exceeds_band(gather.data, band)
    if not is_wider and acquisition.nt == nt:
        return
    shots = case.separated(acquisition, "normal")
    outside = outside_band(shots[..., :nt], band) if is_wider else np.float32(0)
    shots[..., :nt] = outside
    case.beyond = shots[..., nt:].copy() if case.options.pilot else None
    asked = acquisition.like(acquisition.times, nt, case.codes) if acquisition.nt > nt else None
    case.change(gather.data - acquisition.data_of(shots), asked)
    if is_wider:
        case.undoing.append(lambda found: found + outside)
        case.findings.repaired(
            "band", "the data reach beyond the band; that part is separated as by sfdeblend"
        )


def kill_unrecorded(case: Examined) -> None:
    """The shots that fall outside a recording. A method would guess them from their neighbours."""
    given = case.gather.acquisition
    if not case.is_recording:
        return
    heard = np.zeros(given.times.size, bool)
    heard[given.placements[0]] = True
    if not (kept := heard | ~case.live).all():
        shape = case.gather.plan.output.shape[:-1]
        case.undoing.append(lambda shots: shots * kept.reshape(*shape, 1))


def _predicted(case: Examined, spans: Flags) -> Samples:
    """The record, in its own unit, as a trial without those `spans` gives it."""
    record = case.record
    shots = case.separated(case.gather.acquisition.ignoring(spans))
    return record.blended(shots / np.float32(record.scale))


def _reached(record: Record, spans: Flags, reach: int = 0) -> Flags:
    """As (receiver, shot)."""
    shot, _, begin, end = record.acquisition.placements
    reached = np.zeros((len(spans), record.acquisition.times.size), bool)
    for row, start, stop in gaps.runs(spans).tolist():
        reached[row, shot[(begin < stop + reach) & (start - reach < end)]] = True
    return reached
