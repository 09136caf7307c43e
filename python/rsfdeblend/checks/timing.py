"""Firing times against the data: put right where those show how, refused where they are wrong."""

from weakref import WeakKeyDictionary

import numpy as np

from rsfdeblend.acquisition.agreement import disagreement
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.code_patterns import codes_scramble
from rsfdeblend.acquisition.dither import LEAST_JUMP, dominant_period, lag_jump
from rsfdeblend.arrays import Samples
from rsfdeblend.checks import aftermath
from rsfdeblend.checks.coherence import doubtful_lines, has_polarities, is_incoherent
from rsfdeblend.checks.cutting import Cutting, middle_of, read_cutting
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.single_times import check_single_times
from rsfdeblend.checks.spacing import line_up
from rsfdeblend.inputs.survey import too_far_apart
from rsfdeblend.methods.analysis.roughness import roughness
from rsfdeblend.methods.separation import combed_traces

_NOTABLE, _GROSS = 0.03, 0.25  # disagreement
_GROSS_GROWTH = 1.5  # of a gain, from one shot's time to the next
_MOST_REVERSED = 0.1  # of the traces
_FEWEST, _MOST_COINCIDING = 16, 0.1  # shots of a line, and a share of them
_FEWEST_APART = 8  # shots; fewer may miss each other by chance
_COARSE = 0.25  # samples

_jumps: WeakKeyDictionary[Blending, tuple[bytes | None, float | None]] = WeakKeyDictionary()


def check_overlaps(case: Examined) -> None:
    """Of combed traces."""
    gather, findings = case.gather, case.findings
    given = gather.acquisition
    if case.is_recording:
        return
    rows = case.pieces
    if given.codes:
        gains = np.where(given.codes.fired, given.codes.gains, 1)
        rows = np.divide(rows, gains[:, None], dtype=np.float32)
    cutting = read_cutting(rows, case.live, given.blending, case.usual_peak)
    if cutting is None:
        return
    if (growth := max(cutting.growth, 1 / cutting.growth)) > _GROSS_GROWTH:
        findings.refuse(
            "gain",
            f"where the combed traces overlap, their samples differ by a factor of {growth:.2g}, "
            "as after a gain that varies with time; separate first, and apply the gain afterwards",
        )
        return
    if cutting.is_contradicted:
        findings.refuse("times", _contradiction(case, cutting.disagreement, cutting.worst))
        return
    if not cutting.unit and (doubt := too_far_apart(given.times, given.span * given.dt)):
        findings.refuse("unit", doubt)
    if cutting.gains is not None and np.mean(cutting.gains[case.live] < 0) > _MOST_REVERSED:
        findings.refuse(
            "codes",
            "the combed traces have opposite signs where they overlap; "
            "give the amp= that they were combed with",
        )
        return
    if cutting.is_retimed:
        times = middle_of(given.times) + cutting.positions.reshape(given.times.shape) * given.dt
        case.change(acquisition=given.like(times, given.nt, case.codes))
    if cutting.gains is not None:
        case.divide(cutting.gains)
    if cutting.spoilt:
        case.lose(~cutting.live)
    _report(case, cutting)


def _report(case: Examined, cutting: Cutting) -> None:
    findings, dt = case.findings, case.gather.acquisition.dt
    shown = "as the overlaps of the traces show"
    if cutting.unit:
        findings.repaired("unit", f"the times are taken in {cutting.unit}, {shown}")
    if cutting.shift:
        how = "cut to whole samples" if cutting.is_whole else "corrected"
        most = 1000 * cutting.shift * dt
        findings.repaired("cut", f"the times are {how}, {shown}; intervals change by {most:.2g} ms")
    if cutting.retimed:
        findings.repaired(
            "retimed", f"the time of {case.named(cutting.retimed)} is corrected, {shown}"
        )
    if cutting.gains is not None:
        findings.repaired("gains", f"the traces have gains of their own, {shown}; they keep them")
    if cutting.spoilt:
        shots = case.named(sorted({shot for _, shot in cutting.spoilt}))
        findings.repaired("spoilt", f"the trace of {shots} is spoilt, {shown}; it is reconstructed")
    if cutting.disagreement > _NOTABLE:
        findings.warn(
            "disagreement",
            f"the combed traces differ by {cutting.disagreement:.0%} of their energy where they "
            "overlap, as after filters or gains; the recorded ones would separate better",
        )


def check_correlated_overlaps(case: Examined) -> None:
    """Of traces that were correlated with signatures, which only a whole record can explain."""
    shares = disagreement(case.gather.data, case.gather.acquisition, case.gather.mask)
    text = _contradiction(case, shares.sum(), np.argsort(-shares, kind="stable")[:3].tolist())
    if shares.sum() > _GROSS / 2:
        case.findings.refuse("times", text)
    elif shares.sum() > _NOTABLE / 3:
        case.findings.warn("disagreement", text)


def _contradiction(case: Examined, share: float, worst: list[int]) -> str:
    amount = f"by {min(share, 1):.0%} of their energy, " * bool(share >= 0.01)
    return (
        f"the combed traces disagree where they overlap, {amount}"
        f"most at {case.named(worst)}; give the times that they were cut at, and check shotaxis=, "
        "amp= and code="
    )


def check_coherence(case: Examined) -> None:
    given, survey = case.gather.acquisition, case.gather.plan.survey
    assert survey is not None
    if not case.shot_axes or given.blending.signatures or case.options.has_positions:
        return
    if given.combed and not given.codes and given.unknown is None:
        traces = case.pieces
    else:
        traces = combed_traces(case.record, 1.0).reshape(case.receivers, case.shots, given.nt)
    factor = case.blending_factor
    lines = doubtful_lines(case.as_lines(traces), case.as_lines(case.live)) if factor > 1.05 else []
    if lines and case.is_swamped:
        return
    if factor > 1.05 and given.shot_map and not case.is_swamped and line_up(case, traces):
        lines = []
    if survey.rounding > given.dt and not given.codes and _coincide(case):
        case.findings.refuse("rounding", _too_coarse(survey.rounding))
    elif lines and not given.codes and all(map(has_polarities, lines)):
        case.findings.refuse("codes", "neighbouring shots have opposite signs; give their amp=")
    elif is_incoherent(lines, factor, survey.rounding / given.dt):
        order = "have their true places" if given.shot_map else "lie in order on a regular grid"
        case.findings.refuse(
            "coherence",
            "the shots line up no better at these times than at random ones; check that times= "
            "is the log of these data, on their clock and with its fractions of a second, that the "
            f"shots {order}, and that no amp= or code= is missing; sfshotcheck corrects a log",
        )


def _coincide(case: Examined) -> bool:
    """Whether many neighbouring shots seem to fire at the very same time."""
    times = np.broadcast_to(case.gather.acquisition.times.ravel(), case.live.shape)
    same = np.diff(case.as_lines(times)) == 0
    return bool(same.shape[1] >= _FEWEST and _MOST_COINCIDING < same.mean() < 1)


def _too_coarse(rounding: float) -> str:
    return (
        f"the times are rounded to {1000 * rounding:.4g} ms, as by float32 or to whole seconds, "
        "and the shots do not line up; give the original times, as text or as double"
    )


def check_blending(case: Examined) -> None:
    """Without overlaps the input comes back, as when the times are those of one source of two."""
    gather, options = case.gather, case.options
    given = gather.acquisition
    pauses = np.diff(np.sort(given.times, axis=None))
    if (
        gather.plan.excerpt
        or case.shots < _FEWEST_APART
        or pauses.min() < (given.span - 0.5) * given.dt
    ):
        return
    text = "no shots overlap at these times, so there is nothing to separate"
    has_other_work = gather.mask is not None or given.codes or options.removes_noise
    if options.shot_time_in and not (has_other_work or case.is_recording):
        case.findings.refuse("apart", f"{text}; add the other source by data2= and shot_time_in2=")
    else:  # the data may well be unblended, as at one end of a series of trials
        case.findings.warn("apart", f"{text}; check that they are those of every source")


def check_dither(case: Examined) -> None:
    given = case.gather.acquisition
    if (jump := _jump(case)) is None:
        return
    period = dominant_period(case.gather.data, given.dt)
    if period and jump < LEAST_JUMP * period:
        case.findings.warn(
            "dither",
            "the firing times have too little dither to separate the shots: interference "
            f"jumps {1000 * jump:.1f} ms from trace to trace, against a dominant period "
            f"of {1000 * period:.1f} ms; check that times= holds the actual times",
        )


def _jump(case: Examined) -> float | None:
    """None if it is ample at any frequency, or the codes do the work of dither."""
    given, mask, axes = case.gather.acquisition, case.gather.mask, case.shot_axes
    times = given.times
    fired = None if mask is None else np.asarray(mask.reshape(-1, times.size).any(axis=0))
    key = None if fired is None else fired.tobytes()
    if (kept := _jumps.get(given.blending)) and kept[0] == key:
        return kept[1]
    # A sample short, so that shots that follow at once do not overlap by rounding.
    length = (given.nt - 1) * given.dt
    if codes := given.codes:
        fired = codes.fired if fired is None else fired & codes.fired
    if case.scattered:
        path = case.scattered.path
        times, axes, fired = times.ravel()[path], [0], None if fired is None else fired[path]
    jump = lag_jump(times, length, axes, fired)
    is_small = jump is not None and jump <= LEAST_JUMP * given.nt * given.dt / 2
    if not is_small or (
        codes and not case.scattered and codes_scramble(codes, times, length, axes)
    ):
        jump = None
    _jumps[given.blending] = key, jump
    return jump


def reconsider(case: Examined, shots: Samples) -> bool:
    """What only the separated `shots` show. True if the times were corrected, for a second run."""
    given, survey = case.gather.acquisition_if_timed, case.gather.plan.survey
    if given is None or survey is None or not case.shot_axes or not case.usual_peak:
        return False
    rows = shots.reshape(case.receivers, case.shots, -1)
    if not case.is_recording:
        if case.gains is not None and case.gains.shape[1] > 1:
            _check_amplitudes(case, rows)
        check_single_times(case, rows)
        return False
    check_rows(case, shots)
    check_single_times(case, rows)
    lines = case.as_lines(rows)
    few = aftermath.few_of(lines)
    if aftermath.is_erratic(lines[few]) and not case.is_swamped:
        _check_offset(case, survey.length is not None)
    if not given.off_grid and survey.rounding < _COARSE * given.dt:
        return False
    rough = roughness(lines[few])
    places = ((given.times - given.blending.starts.min()) / given.dt).ravel()
    for half in 0, 0.5:
        moves = np.floor(places + half + 1e-6) - places
        spread = case.as_lines(np.broadcast_to(moves, rows.shape[:2]))[few]
        if aftermath.follows(rough, spread):
            times = given.times + moves.reshape(given.times.shape) * given.dt
            case.change(acquisition=given.like(times, given.nt, case.codes))
            case.findings.repaired("cut", "the times are cut to whole samples, as the shots were")
            return True
    if survey.rounding >= _COARSE * given.dt and not case.is_swamped:
        lines = case.as_lines(case.separated(given).reshape(rows.shape))[few]
        period = dominant_period(lines, 1.0) or 1
        expected = min(survey.rounding / given.dt / 12**0.5, period / 12)  # samples
        sizes = abs(roughness(lines))
        if np.isfinite(sizes).any() and np.nanmedian(sizes) > 0.4 * expected:
            case.findings.refuse("rounding", _too_coarse(survey.rounding))
    return False


def check_rows(case: Examined, shots: Samples) -> None:
    """The method may have done poorly, so the default one must agree."""
    data, given = case.gather.data, case.gather.acquisition
    if case.gather.plan.excerpt or not aftermath.is_shifted_by_a_row(shots, data, given):
        return
    if not case.is_swamped and aftermath.is_shifted_by_a_row(
        case.separated(given, "normal"), data, given
    ):
        case.findings.refuse(
            "row",
            "at one end of the log a shot was never fired, and at the other the record has one "
            "more; check that the rows of times= are not shifted by one, as sfshotcheck does",
        )


def _check_offset(case: Examined, has_known_length: bool) -> None:
    """Less than a shot's length, an offset of the clock leaves the gather coherent."""
    if (extents := case.extents()) and (side := extents.offset(has_known_length)):
        case.findings.refuse(
            "offset",
            f"the shots come well {'before' if side < 0 else 'after'} their firing times; check "
            "that times= is on the clock of the recording, and its rows not shifted by one, as "
            "sfshotcheck does",
        )


def _check_amplitudes(case: Examined, rows: Samples) -> None:
    """Balancing turns loud shots down. Combing with amp= turns them up."""
    assert case.gains is not None
    energies = np.einsum("ijk,ijk->ij", rows, rows, dtype=float)
    if energies.all():
        own, applied = (
            np.diff(case.as_lines(np.log(one)), 2).ravel() for one in (energies, case.gains**2)
        )
        fit = own @ applied
        follows = fit > 0.6 * (applied @ applied) and fit**2 > 0.6 * (own @ own) * (
            applied @ applied
        )
        if applied.size > 8 and np.median(abs(applied)) > 0.1 and follows:
            case.findings.refuse(
                "codes",
                "the shots were fired and combed with amplitudes of their own; give those as amp=",
            )
