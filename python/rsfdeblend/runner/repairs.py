"""Keeps what is not a gather's shots, or is beyond its method, from spoiling the rest."""

import numpy as np

from rsfdeblend.acquisition.record import Record
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.checks import bursts, gaps, levels
from rsfdeblend.runner.examined import Examined

_GROSS = 10  # times the peak of all other traces
_OWN_ARRIVAL = 0.05  # of a burst's energy; if the neighbours predict that much, it is a shot's
_TRIAL_COPIES = 8  # of its result, that the default method holds


def ignore_gaps(case: Examined) -> None:
    if case.options.dead == "live" or not gaps.may_have_gaps(case.gather.data):
        return
    record, acquisition = case.record, case.gather.acquisition
    spans = gaps.constant_spans(case.gather.data, record)
    if spans.any() and not acquisition.blending.signatures:
        spans = gaps.missing_among(spans, record.samples, _predicted(case, spans))
    if spans.any():
        case.change(acquisition=acquisition.ignoring(spans))
        case.findings.repaired(
            "gaps",
            f"{len(gaps.runs(spans))} constant stretches of the record are taken as gaps, and "
            "reconstructed; dead=live keeps them",
        )


def remove_bias(case: Examined) -> None:
    biases, peak = np.zeros((case.receivers, 1), np.float32), case.usual_peak
    for receiver, pieces in enumerate(case.pieces):
        live = slice(None) if case.is_recording or case.live.all() else case.live[receiver]
        if len(pieces := pieces[live]) and levels.may_have_bias(pieces, peak):
            biases[receiver] = _bias(case, receiver, pieces)
    if biases.any():
        data = case.gather.data
        rows = data.reshape(case.receivers, -1)
        codes = case.gather.plan.survey and case.gather.acquisition.codes
        level = np.repeat(codes.gains, data.shape[-1]) if codes and not case.is_recording else 1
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
            f"{np.count_nonzero(gains != 1)} receivers have up to {abs(gains).max():.2g} and down to "
            f"{gains.min():.2g} times the gain of their neighbours; they are balanced meanwhile",
        )


def ignore_bursts(case: Examined) -> None:
    if case.peaks.max() <= bursts.HARMLESS * case.usual_peak:
        return
    spans = bursts.burst_spans(case.record, case.shot_axes)
    if not spans.any():
        return
    given = case.gather.acquisition
    if given.combed and given.off_grid:
        data = case.gather.data.reshape(case.pieces.shape).copy()
        hit = case.peaks > _GROSS * case.usual_peak
        hit &= _reached(case.record, spans)
        data[hit] = bursts.without_ringing(data[hit])
        original = case.gather.data
        case.change(data.reshape(original.shape))
        spans = bursts.burst_spans(case.record, case.shot_axes)
    record = case.record
    if not given.blending.signatures:
        predicted = _predicted(case, spans)
        for row, begin, end in gaps.runs(spans).tolist():
            own, heard = (one[row, begin:end].astype(float) for one in (predicted, record.samples))
            spans[row, begin:end] = own @ heard < _OWN_ARRIVAL * (heard @ heard)
    if not spans.any():
        if given.combed and given.off_grid:
            case.change(original)
        return
    case.change(acquisition=given.ignoring(spans))
    is_kept = not (case.options.removes_noise or given.codes)
    if is_kept:
        case.undoing.append(lambda shots: bursts.put_back(shots, record, spans))
    hit_shots = np.flatnonzero(_reached(record, spans).any(axis=0)).tolist()
    case.findings.repaired(
        "bursts",
        f"{len(gaps.runs(spans))} bursts are kept out of the separation, and "
        f"{'stay in' if is_kept else 'are removed from'} the traces of {case.named(hit_shots)}",
    )


def cut_out_bursts(case: Examined) -> None:
    """Without firing times, where a method that denoises removes what is left of them."""
    level = bursts.level_apart(case.peaks, _GROSS)
    if np.isfinite(level):
        data = case.gather.data
        excess = data * bursts.widened(abs(data) > level, -1, 4)
        case.change(data - excess)
        if case.gather.mask is not None and not case.options.removes_noise:
            case.undoing.append(lambda shots: shots + excess)
        count = np.count_nonzero(excess.any(axis=-1))
        case.findings.repaired("bursts", f"the bursts in {count} traces are kept from the others")


def set_aside_beyond(case: Examined) -> None:
    """What lasts longer than nt=, or lies outside fmin= to fmax=."""
    gather, survey = case.gather, case.gather.plan.survey
    assert survey is not None
    given, (low, high) = gather.acquisition, case.options.band
    band, nt = (low * given.dt, min(high * given.dt, 0.5)), given.nt
    length = max(survey.length or _true_length(case), nt) if case.is_recording else nt
    if band == (0, 0.5) and length == nt:
        return
    from rsfdeblend.checks import beyond

    is_wider = band != (0, 0.5) and beyond.exceeds_band(gather.data, band)
    if length > nt and _TRIAL_COPIES * gather.plan.made.size * length // nt > case.room:
        case.findings.refuse(
            "length",
            f"the shots last {length} samples, and their late part overlaps the next ones; "
            f"give nt={length}, and cut the result afterwards",
        )
        length = nt
    if not is_wider and length == nt:
        return
    longer = given.like(given.times, length, survey.codes) if length > nt else given
    shots = case.separated(longer, "normal")
    outside = beyond.outside_band(shots[..., :nt], band) if is_wider else np.float32(0)
    shots[..., :nt] = outside
    case.change(gather.data - longer.data_of(shots))
    if length > nt:
        case.findings.repaired(
            "length", f"the shots last longer than nt=; {length} samples of each are separated"
        )
    if is_wider:
        if getattr(case.options, "addback", None) is not False:
            case.undoing.append(lambda found: found + outside)
        case.findings.repaired(
            "band", "the data reach beyond the band; that part is separated as by sfdeblend"
        )


def _true_length(case: Examined) -> int:
    from rsfdeblend.checks.beyond import true_length

    gather, survey = case.gather, case.gather.plan.survey
    assert survey is not None
    given = gather.acquisition
    if given.blending.signatures or not case.shot_axes:
        return given.nt
    receiver = int(np.argsort(np.median(case.peaks, axis=1))[case.receivers // 2])
    own = given.like(given.times, given.nt, survey.codes)
    own.unrecorded = None
    unknown = np.broadcast_to(case.record.weights == 0, case.record.samples.shape)[receiver]
    own.unknown = (unknown & (given.fold() > 0))[None]
    return true_length(gather.data.reshape(-1, *given.data_shape)[receiver], own, survey.codes)


def kill_unrecorded(case: Examined) -> None:
    """The shots that fall outside a recording. A method would guess them from their neighbours."""
    given = case.gather.acquisition
    if not case.is_recording:
        return
    heard = np.zeros(given.times.size, bool)
    heard[given.placements[0]] = True
    if not (kept := heard | ~case.live).all():
        shape = case.gather.plan.made.shape[:-1]
        case.undoing.append(lambda shots: shots * kept.reshape(*shape, 1))


def _predicted(case: Examined, spans: Flags) -> Samples:
    """The record, in its own unit, as a trial without those `spans` gives it."""
    record = case.record
    shots = case.separated(case.gather.acquisition.ignoring(spans), "fast")
    return record.blended(shots / np.float32(record.scale))


def _reached(record: Record, spans: Flags) -> Flags:
    """As (receiver, shot)."""
    shot, _, begin, end = record.acquisition.placements
    reached = np.zeros((len(spans), record.acquisition.times.size), bool)
    for row, start, stop in gaps.runs(spans).tolist():
        reached[row, shot[(begin < stop) & (start < end)]] = True
    return reached
