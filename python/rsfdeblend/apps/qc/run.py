"""Streams a result beside its truth and its blended input: the work of sfdeblendqc."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import repeat
from math import ceil, floor
from pathlib import Path
from typing import Literal

from rsfdeblend import ranges
from rsfdeblend.apps.delivery import Delivery
from rsfdeblend.apps.qc.auditing import as_separated, audited
from rsfdeblend.apps.qc.forecast import Method, PlannedLine, forecast_report, require_success
from rsfdeblend.apps.qc.overview import Overview
from rsfdeblend.apps.qc.picture import Picture
from rsfdeblend.apps.qc.sample import read_sample, sample_of
from rsfdeblend.apps.qc.sweep import SweepOptions, report_sweep
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import SAME_TIME, Layout, is_sampled_like, long_lengths, sizes
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.inputs.planning import plan_gathers, plan_without_times
from rsfdeblend.inputs.second_source import with_second
from rsfdeblend.inputs.survey import holds_recording, sample_interval
from rsfdeblend.options import TIMES_HELP, GatherOptions
from rsfdeblend.quality.assessment import WINDOWS, assess
from rsfdeblend.quality.report import Ending, JsonReport, Report, TextReport
from rsfdeblend.quality.similarity import RADII
from rsfdeblend.quality.spectra import band_edges
from rsfdeblend.quality.tally import Figures, Tally, equal_windows
from rsfdeblend.quality.verdict import Jury, of_log
from rsfdeblend.rsf import Axis, Call, Reader, option
from rsfdeblend.runner.budget import pool_for
from rsfdeblend.runner.io import read_gathers
from rsfdeblend.runner.memory_estimate import TaskMemory
from rsfdeblend.runner.tasks import Task

_SCRATCH_GATHERS = 9  # the similarity's products, and the record with its residual
_ESTIMATE_GATHERS = 12  # two results, the tables of a separation, and energies in double
_NAMED_SHOTS = 3  # a wrong time also shows in the shots that overlap its own


@dataclass(frozen=True, kw_only=True)
class QcOptions(SweepOptions):
    times: Path | None = option(
        None,
        TIMES_HELP,
        unit="s",
        unset="from the headers in tfile=; else the report has no misfit",
    )
    true: Path | None = option(None, "the unblended shots, where they are known")
    blended: Path | None = option(
        None, "what was separated: combed traces or a recording; with times= it gives the misfit"
    )
    base: Path | None = option(
        None, "another survey of the same geometry, separated; it gives the NRMS, in per cent"
    )
    true2: Path | None = option(None, "beside data2=, the unblended shots of the second source")
    blended2: Path | None = option(None, "beside data2=, the combed traces of the second source")
    bands: tuple[float, ...] | None = option(
        None,
        "edges of frequency bands with their own dB",
        unit="Hz",
        within=ranges.BAND_EDGE,
        unset="0,5,10,20,40,...,Nyquist",
    )
    tmin: float | None = option(
        None, "start of a window with its own dB", unit="s", within=ranges.TIME, unset="o1"
    )
    tmax: float | None = option(
        None,
        "end of a window with its own dB",
        unit="s",
        within=ranges.TIME,
        unset="the last sample",
    )
    windows: int = option(
        WINDOWS, "equal time windows that get their own estimated_db and nrms", least=1, most=1000
    )
    sample: str | None = option(
        None,
        "how many gathers get an estimated_db, or all; each costs two separations",
        unset="one in 32, and at least 4; all for least=, html=, json= or csv= without true=",
        read=read_sample,
    )
    least: float | None = option(
        None,
        "end with status 1, after the report, if a gather's db, or else its cautious_db, is lower",
        unit="dB",
        least=-1000,
        most=1000,
    )
    methods: tuple[Method, ...] | None = option(
        None,
        "take the input as unblended, blend it at times=, and report the dB of these methods",
        unset="the input is a result",
    )
    sx: Path | None = option(None, "x of each shot", unset="from tfile=, or from a log in times=")
    sy: Path | None = option(None, "y of each shot", unset="the same, or 0 with sx=")
    rect: tuple[int, ...] = option(
        RADII,
        "smoothing radii of the similarity",
        unit="samples and traces",
        within=ranges.COUNT,
        length=2,
    )
    format: Literal["text", "json"] = option("text", "format of the report on standard output")

    @property
    def shot_place_files(self) -> tuple[Path | None, Path | None]:
        if self.sy and not self.sx:
            raise InputError("sy= needs sx=; give both")
        return self.sx, self.sy


def run(options: QcOptions, call: Call, delivery: Delivery) -> None:
    if options.speed:
        return _report_sweep(options, call)
    options.refuse_design_keys()
    if options.methods:
        return _report_forecast(options, call, options.methods)
    truth, blended, plan = _open_inputs(options, call)
    base = _open_base(options, call)
    given, made, time = plan.input, plan.output, call.stdin.axes[0]
    edges = band_edges(options.bands, time.n, time.d)
    window = _window(options, time)
    sampled = _sampled(options, plan, blended)
    overview = Overview.if_wanted(options, plan, call, bool(truth), bool(blended))
    separates = bool(sampled or (overview and overview.injected))
    waiting = (2 + bool(base)) * made.size + given.size
    working = waiting + (_SCRATCH_GATHERS + _ESTIMATE_GATHERS * separates) * made.size
    try:
        pool = pool_for(made, options.threads, TaskMemory(working, waiting))
    except InputError as error:
        raise InputError(f"{error}{'; sample=0 needs half as much' * bool(sampled)}") from None
    if options.gain is not None and not options.true:
        raise InputError("gain= is for the error, which needs the truth; give true=")
    picture = Picture(options, plan, call) if options.plot or options.panels else None
    call.begin_report()
    audit = None
    if blended and sampled:
        blended = delivery.seekable(blended)
        audit = audited(options, plan, blended)
    numbers = None if plan.shot_numbers is None else plan.shot_numbers.ravel()
    jury = Jury(options.least, of_log(audit, numbers))
    disagreeing: list[tuple[float, int, str]] = []  # the share, the gather, its worst shots

    def work(task: Task[tuple[Samples, Samples | None, Samples | None, Samples | None]]) -> Tally:
        shots, true, data, earlier = task.data
        correlated, sweeps = None, None
        if blended is None or data is None:
            own = plan.narrowed(task.number)
        else:
            own, data = as_separated(options, plan, task.number, data, blended.name)
            if own.survey and own.survey.pilot:
                from rsfdeblend.apps.qc.correlated import for_correlated_shots  # loads numba

                own, correlated, sweeps = for_correlated_shots(own, data)
        acquisition = own.acquisition if blended and plan.survey else None
        mask, separate = own.mask_of(task.number), None
        if task.number in sampled:
            from rsfdeblend.apps.qc.reference import DefaultSeparation  # the manual needs no numba

            separate = DefaultSeparation(
                shots.shape, own.along, task.threads, source=own, sweeps=sweeps
            )
        assessment = assess(
            shots,
            time.d,
            truth=true,
            blended=data,
            base=earlier,
            acquisition=acquisition,
            mask=mask,
            along=plan.along,
            bands=options.bands,
            window=window,
            radii=(options.rect[0], options.rect[1]),
            windows=options.windows,
            separate=separate,
            correlated=correlated,
            audit=audit and audit.of_shots(own.survey_cells),
        )
        jury.hear(task.number + 1, assessment, own.named_shots)
        if (shares := assessment.disagreement) is not None:
            worst = sorted(own.named_shots[(-shares).argsort()[:_NAMED_SHOTS]])
            disagreeing.append((shares.sum(), task.number + 1, ", ".join(map(str, worst))))
        if picture:
            picture.keep(task.number + 1, shots, true, assessment)
        if overview:
            overview.look(task.number, own, shots, true, data, assessment, sweeps, earlier)
        return assessment.tally

    report: Report = JsonReport() if options.format == "json" else TextReport()
    streams = (
        read_gathers(call.stdin, made),
        _gathers(truth, made),
        _gathers(blended, given, finite=False),
        _gathers(base, made),
    )
    total = Tally()
    with pool.map(work, zip(*streams, strict=True)) as tallies:
        for number, tally in enumerate(tallies, 1):
            total = total + tally if number > 1 else tally
            call.show(report.gather(number, tally.figures()))
            if overview:
                overview.count(number - 1)
    if disagreeing:
        share, gather, named = max(disagreeing)
        call.warn(
            f"in {len(disagreeing)} of {made.count} gathers the combed traces disagree where they "
            f"overlap, most in gather {gather} ({share:.0%} of the energy) at shots {named}; "
            "the misfit includes that: check that times= holds the times of their cuts"
        )
    if picture:
        picture.write()
    overall, span = total.figures(), None
    if window:
        span = times_of(window, time)
        names = [name for name in ("nrms", "db", "estimated_db") if name in overall]
        span |= {name: overall[f"window_{name}"] for name in names}
    parts = zip(equal_windows(time.n, options.windows), total.window_figures(), strict=False)
    windows = [times_of(part, time) | figures for part, figures in parts]
    verdict = jury.verdict(total, made.count)
    ending = Ending(overall, total.band_figures(edges), span, windows, verdict)
    if overview:
        overview.write(ending)
    call.show(report.ending(ending))
    return jury.require_least()


def _report_forecast(options: QcOptions, call: Call, methods: tuple[Method, ...]) -> None:
    outputs = "plot", "panels", "gather", "line", "clip", "gain", "dpi", "html", "json", "csv"
    others = "true", "blended", "true2", "blended2", "bands", "sample", "data2", "times2", "dither"
    options.refuse(
        (*outputs, *others, "base", "nt", "starts", "pilot"), "does not go with methods="
    )
    if options.times is None:
        raise InputError("methods= needs the planned firing times; give times=")
    if holds_recording(options, call.stdin.header):
        raise InputError("standard input is a recording; methods= needs unblended shots")
    plan, time = plan_gathers(options, call), call.stdin.axes[0]
    windows = equal_windows(time.n, options.windows)
    if window := _window(options, time):
        windows.append(window)
    call.begin_report()
    with PlannedLine(options, call, plan, windows) as line:
        trials = line.tried(methods)
    spans = [times_of(one, time) for one in windows]
    call.show(forecast_report(trials, spans, as_json=options.format == "json"))
    require_success(trials, options.least)


def _report_sweep(options: QcOptions, call: Call) -> None:
    sample_interval(call.stdin.header)  # the window is counted in it
    time = call.stdin.axes[0]
    window = _window(options, time) or slice(0, time.n)
    target, methods = (window, times_of(window, time)), options.methods or ("fourier",)
    report_sweep(options, call, methods, target, options.least, options.format == "json")


def times_of(window: slice, time: Axis) -> Figures:
    first, last = (round(time.o + k * time.d, 9) for k in (window.start, window.stop - 1))
    return {"tmin": first, "tmax": last}


def _sampled(options: QcOptions, plan: Plan, blended: Reader | None) -> Container[int]:
    """The gathers, from 0, that get an estimate."""
    can_estimate = blended and plan.survey
    if not can_estimate:
        options.refuse(("sample",), "is for estimated_db, which needs blended= and times=")
    if not (options.true or (can_estimate and options.sample != "0")):
        reason = "needs true=, or estimated_db from blended=, times= and a sample= above 0"
        options.refuse(("least",) if options.base else ("tmin", "tmax", "least"), reason)
    decides = (options.least is not None or options.has_overview) and not options.true
    wanted = options.sample or ("all" if decides else None)
    return sample_of(plan.output.count, wanted) if can_estimate else ()


def _open_inputs(options: QcOptions, call: Call) -> tuple[Reader | None, Reader | None, Plan]:
    """The truth and the blended data, both checked against the result."""
    if not (options.true or options.blended):
        if not options.base:
            raise InputError(
                "there is nothing to compare with; give true=, or blended= and times=, or base="
            )
        options.refuse(("plot", "panels", "html"), "needs true= or blended=")
    if not options.true and options.bands:
        raise InputError("bands= measures dB against the truth; give true=")
    result = call.stdin
    sample_interval(result.header, or_other=True)
    if holds_recording(GatherOptions(), result.header):
        raise InputError(
            "standard input is a recording; give the separated shots, and it as blended="
        )
    if not options.blended and (options.nt or options.starts):
        raise InputError("nt= and starts= describe a recording; give it as blended=")
    truth = call.open("true", options.true) if options.true else None
    blended = call.open("blended", options.blended) if options.blended else None
    if truth:
        _require_like(result, truth, truth.axes)
    if options.times or (options.tfile and blended):
        plan = plan_gathers(options, call, blended)
    elif blended and holds_recording(options, blended.header):
        raise InputError(f"{blended.name} is a recording; give its firing times as times=")
    else:
        plan = plan_without_times(options, call)
    if options.has_second_source:
        return *_with_second_source(options, call, truth, blended, plan), plan
    options.refuse(("true2", "blended2"), "needs the result for the second source as data2=")
    survey = plan.survey
    if blended and survey and survey.pilot and not (survey.record or survey.uncorrelated):
        raise InputError(
            "with code= or several pilots, correlated traces cannot judge a result; give the "
            "uncorrelated records as blended=, with nt="
        )
    if blended:
        _require_like(result, blended, plan.output.cube.file_axes if plan.survey else blended.axes)
    return truth, blended, plan


def _open_base(options: QcOptions, call: Call) -> Reader | None:
    if options.base is None:
        return None
    options.refuse(("data2", "times2", "dither"), "does not go with base=")
    base = call.open("base", options.base)
    _require_like(call.stdin, base, base.axes)
    return base


def _with_second_source(
    options: QcOptions, call: Call, truth: Reader | None, blended: Reader | None, plan: Plan
) -> tuple[Reader | None, Reader | None]:
    sources = plan.output.cube.block_numbers[-1]
    if truth:
        truth = with_second(call, truth, "true2", options.true2, sources)
    if blended:  # else the plan has joined the results
        call.read_instead(with_second(call, call.stdin, "data2", options.data2, sources))
        _require_like(call.stdin, blended, plan.output.cube.file_axes)
        if plan.survey and plan.survey.record:
            options.refuse(("blended2",), "is for combed traces")
        else:
            blended = with_second(call, blended, "blended2", options.blended2, sources)
    return truth, blended


def _require_like(result: Reader, other: Reader, axes: tuple[Axis, ...]) -> None:
    """`axes` are those of the shots that `other` holds."""
    own, time = result.axes[0], axes[0]
    if time.n != own.n or long_lengths(axes) != long_lengths(result.axes):
        raise InputError(
            f"{other.name} has shots of {sizes(axes)} samples, but the result has "
            f"{sizes(result.axes)}; compare data of one shape"
        )
    if "d1" in other.header and not is_sampled_like(own, time):
        raise InputError(
            f"{other.name} has shots with o1={time.o:g} d1={time.d:g}, but the result has "
            f"o1={own.o:g} d1={own.d:g}; compare data on one time axis"
        )


def _window(options: QcOptions, time: Axis) -> slice | None:
    """The samples from tmin to tmax, both included."""
    if options.tmin is None and options.tmax is None:
        return None

    def position(moment: float) -> float:
        return min(max((moment - time.o) / time.d, -1), time.n)

    first = 0 if options.tmin is None else ceil(position(options.tmin) - SAME_TIME)
    last = time.n if options.tmax is None else floor(position(options.tmax) + SAME_TIME)
    window = slice(max(first, 0), min(last + 1, time.n))
    if window.start >= window.stop:
        raise InputError(
            f"no sample lies from tmin= to tmax=; the shots run from {time.o:g} to "
            f"{time.o + (time.n - 1) * time.d:g} s"
        )
    return window


def _gathers(
    reader: Reader | None, layout: Layout, finite: bool = True
) -> Iterator[Samples | None]:
    return read_gathers(reader, layout, finite) if reader else repeat(None, layout.count)
