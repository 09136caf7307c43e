"""Makes html=, json= and csv= of sfdeblendqc: sums by receiver and by shot, as the gathers pass."""

import io
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import __version__
from rsfdeblend.apps.qc.geometry import geometry_of
from rsfdeblend.apps.qc.sample import sample_of
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.options import GatherOptions
from rsfdeblend.quality.assessment import Assessment
from rsfdeblend.quality.kept import Kept, offset_bins
from rsfdeblend.quality.layout import one_line
from rsfdeblend.quality.overview.findings import findings_of
from rsfdeblend.quality.overview.page import write_page
from rsfdeblend.quality.overview.strips import Strip, cut_strip
from rsfdeblend.quality.overview.summary import MEASURES, Amplitudes, Column, Summary, goodness
from rsfdeblend.quality.overview.tables import write_csv, write_json
from rsfdeblend.quality.panels import require_matplotlib
from rsfdeblend.quality.report import Ending
from rsfdeblend.quality.tally import Figures
from rsfdeblend.rsf import Call, option
from rsfdeblend.rsf.placement import name_of_open_file

if TYPE_CHECKING:
    from rsfdeblend.apps.qc.correlated import SweepTable

Sums = NDArray[np.float64]  # a numerator and a denominator, on the first axis; three for nrms

_INJECTED = 3
_WORST_STRIPS = 2
_SOURCES = {
    "truth": ("Against the truth", "the factor on true= that fits the result best, in {}."),
    "injected": (
        "Injected events",
        "eight hyperbolas, which peak at the rms amplitude around them (at most 30 dB under its "
        "top), were blended at the same times and added to {}. Those were separated by "
        "sfdeblend with its defaults (method=fourier), with and without them. The curve is "
        "that of this method, whichever made the result.",
    ),
    "reseparated": (
        "This result against sfdeblend's",
        "the factor on that separation, without the events, that fits this result best, in {}. "
        "Where it is 1, the curve of the events is a guide to this result too.",
    ),
}


@dataclass(frozen=True, kw_only=True)
class OverviewOptions(GatherOptions):
    html: Path | None = option(
        None, "output: the survey on one page, with maps, the worst gathers and shots, and pictures"
    )
    json: Path | None = option(None, "output: that page's figures, with every gather and shot")
    csv: Path | None = option(None, "output: the same as one table")
    injected: int | None = option(
        None,
        "gathers that are separated with and without known events, for the amplitude kept",
        least=0,
        most=10**6,
        unset=f"{_INJECTED}, or 0 with true=",
    )

    @property
    def has_overview(self) -> bool:
        return bool(self.html or self.json or self.csv)


@dataclass(frozen=True)
class _Part:
    """Of one gather. `sums` has a column for each of its `receivers` and `shots`, by measure."""

    receivers: Indices
    shots: Indices
    sums: dict[str, Sums]
    figures: Figures
    mistimed: Indices  # shots
    is_dead: bool
    kept: dict[str, Kept]
    strip: Strip | None


class Overview:
    """Holds a few numbers for each gather and shot, and three strips of traces.

    Any thread may `look` at a gather. One must then `count` them in order, so that the sums do
    not depend on the threads.
    """

    @classmethod
    def if_wanted(
        cls, options: OverviewOptions, plan: Plan, call: Call, has_truth: bool, has_blended: bool
    ) -> Self | None:
        if not options.has_overview:
            options.refuse(("injected",), "is for html=, json= or csv=")
            return None
        if not (can_inject := bool(has_blended and plan.survey)) and options.injected:
            raise InputError(
                "injected= needs the blended data and their times; give blended=, times="
            )
        usual = _INJECTED if can_inject and not has_truth else 0
        return cls(options, plan, call, usual if options.injected is None else options.injected)

    def __init__(self, options: OverviewOptions, plan: Plan, call: Call, injected: int) -> None:
        self._options, self._plan, self._call = options, plan, call
        if options.html:
            require_matplotlib()
        self._geometry = geometry_of(options, plan, call)
        self._writers = {
            write: path
            for write, path in (
                (write_page, options.html), (write_json, options.json), (write_csv, options.csv)
            )
            if path
        }  # fmt: skip
        for path in self._writers.values():
            call.reserve(path)
        self.injected = sample_of(plan.output.count, str(injected))
        self._waiting: dict[int, _Part] = {}
        self._by_gather: dict[str, Column] = {}
        self._by_receiver: dict[str, Sums] = {}
        self._by_shot: dict[str, Sums] = {}
        self._has_trace = np.zeros(len(self._geometry.shot_numbers), bool)
        self._mistimed = np.zeros(len(self._has_trace))
        self._dead: list[int] = []
        self._kept: dict[str, tuple[Kept, list[int]]] = {}
        self._worst: list[tuple[tuple[int, float], int, Strip]] = []
        self._middle: dict[int, tuple[str, Strip]] = {}

    def look(
        self,
        number: int,
        own: Plan,
        shots: Samples,
        truth: Samples | None,
        data: Samples | None,
        found: Assessment,
        sweeps: "SweepTable | None" = None,
        base: Samples | None = None,
    ) -> None:
        """At the gather with that `number`, from 0, whose plan is `own`."""
        receivers, cells, offsets = self._geometry.of_gather(own, number)
        held = ~np.isnan(offsets)
        bins = np.where(held, offset_bins(offsets, self._geometry.offset_span), -1)
        sums, kept = _by_trace(shots, truth, base, found), {}
        if truth is not None:
            kept["truth"] = Kept.of(truth, shots, bins)
        if number in self.injected and data is not None:
            from rsfdeblend.apps.qc.reference import DefaultSeparation  # these load numba
            from rsfdeblend.quality.injection import injection_test

            separate = DefaultSeparation(shots.shape, own.along, sweeps=sweeps)
            both = injection_test(data, own.acquisition, shots, bins, own.mask_of(number), separate)
            kept |= zip(("injected", "reseparated"), both, strict=False)
        gathers = {"After": shots, "Before": found.combed, "True": truth}
        given = {name: one for name, one in gathers.items() if one is not None}
        strip = None
        if self._options.html:
            measure, (signal, error) = next(iter(sums.items()))
            worst = signal if measure == "similarity" else error  # what they share, or the error
            axis = next((k for k in own.along if shots.shape[k] > 1), own.along[0])
            numbers = self._geometry.shot_numbers[cells]
            strip = cut_strip(given, numbers, axis, int(np.argmax(np.where(held, worst, -1))))
        late = found.estimate.mistimed if found.estimate else np.zeros(0, np.int64)
        self._waiting[number] = _Part(
            receivers[held], cells[held], {name: one[:, held] for name, one in sums.items()},
            found.tally.figures(), own.survey_cells.ravel()[late],
            not shots.any() and any(one.any() for one in given.values()), kept, strip,
        )  # fmt: skip

    def count(self, number: int) -> None:
        part, total = self._waiting.pop(number), self._plan.output.count
        for name, value in part.figures.items():
            if name not in self._by_gather:
                self._by_gather[name] = np.full(total, np.nan)
            self._by_gather[name][number] = np.nan if value is None else value
        for name, sums in part.sums.items():
            if name not in self._by_shot:
                self._by_shot[name] = np.zeros((len(sums), len(self._has_trace)))
                self._by_receiver[name] = np.zeros((len(sums), self._geometry.receiver_count))
            if not part.is_dead:  # it would drag all its shots down alike, and hide the bad ones
                np.add.at(self._by_shot[name].T, part.shots, sums.T)
            np.add.at(self._by_receiver[name].T, part.receivers, sums.T)
        self._has_trace[part.shots] = True
        self._mistimed[part.mistimed] += 1
        self._dead += [number] * part.is_dead
        for source, kept in part.kept.items():
            before, gathers = self._kept.get(source, (None, []))
            gathers.append(number + 1)
            self._kept[source] = (before + kept if before else kept), gathers
        if part.strip:
            self._offer(number, part, part.strip)

    def _offer(self, number: int, part: _Part, strip: Strip) -> None:
        """A dead gather has nothing to show, and one outside the sample ranks after all in it."""
        if number == self._plan.output.count // 2:
            self._middle[number] = "the middle one", strip
        measure = next(iter(part.sums))
        if not part.is_dead and (value := part.figures.get(measure)) is not None:
            rank = [*MEASURES].index(measure), float(goodness(measure, np.array([value]))[0])
            self._worst = sorted([*self._worst, (rank, number, strip)])[:_WORST_STRIPS]

    def write(self, ending: Ending) -> None:
        summary = self._summary(ending)
        findings = findings_of(summary)
        for write, path in self._writers.items():
            stream = io.BufferedWriter(self._call.open_file(path))
            with io.TextIOWrapper(stream, "utf-8", "replace", newline="") as text:
                write(summary, findings, text)

    def _summary(self, ending: Ending) -> Summary:
        geometry, time = self._geometry, self._plan.output.cube.time
        time = time if time.label else replace(time, label="Time", unit=time.unit or "s")
        fired = np.flatnonzero(self._has_trace)
        gathers, receivers, shots = geometry.rosters(fired)
        gathers = replace(gathers, figures=self._by_gather)
        receivers = replace(receivers, figures=_figures(self._by_receiver, slice(None)))
        counted = {"mistimed": self._mistimed[fired]} if "estimated_db" in self._by_shot else {}
        shots = replace(shots, figures=_figures(self._by_shot, fired) | counted)
        amplitudes = []
        for source, (kept, numbers) in self._kept.items():
            legend, method = _SOURCES[source]
            where = f"{len(numbers):,} of {len(gathers):,} gathers"
            curves = kept.curves(time.o, time.d, geometry.offset_span)
            amplitudes.append(Amplitudes(source, legend, method.format(where), curves))
        reasons = "the worst", "the second worst"
        strips = {one[1]: (why, one[2]) for one, why in zip(self._worst, reasons, strict=False)}
        return Summary(
            self._inputs(), ending.overall, ending.windows, ending.verdict, gathers,
            gathers if len(gathers) == len(receivers) else receivers,
            shots, np.array(self._dead, np.int64),
            amplitudes, time, geometry.offset_caption, strips | self._middle | strips,
        )  # fmt: skip

    def _inputs(self) -> dict[str, str]:
        """As the readers call them, since SEG-Y and recordings pass through scratch files."""
        result = self._call.stdin.name
        if result == "standard input":
            with suppress(OSError):
                result = name_of_open_file(os.fstat(0)) or result
        provided = (
            reader.name.rpartition("the combed ") for reader in self._call.provided.values()
        )
        tapes = dict(name.split("=", 1) for *_, name in provided if "=" in name)
        named = {"result": result.removeprefix("tape=")} | tapes | self._call.inputs
        named.pop("tape", None)
        named["program"] = f"sfdeblendqc of rsfdeblend {__version__}"
        return {key: one_line(str(text)) for key, text in named.items()}


def _by_trace(
    shots: Samples, truth: Samples | None, base: Samples | None, found: Assessment
) -> dict[str, Sums]:
    """In the order of `MEASURES`."""
    sums = {}
    if truth is not None:
        parts = truth, truth - shots
        sums["db"] = np.array([np.einsum("...i,...i", one, one, dtype=float) for one in parts])
    if found.estimate:
        sums["estimated_db"] = found.estimate.by_trace
    if like := found.similarity:
        parts = like.shared, like.strength
        sums["similarity"] = like.scale * np.array([one.sum(-1, float) for one in parts])
    if base is not None:
        three = base, shots, shots - base
        sums["nrms"] = np.array([np.einsum("...i,...i", one, one, dtype=float) for one in three])
    return sums


def _figures(sums: dict[str, Sums], chosen: Indices | slice) -> dict[str, Column]:
    with np.errstate(divide="ignore", invalid="ignore"):  # 0/0 is what is not known
        return {name: _figure(name, sums[name][:, chosen]) for name in MEASURES if name in sums}


def _figure(name: str, sums: Sums) -> Column:
    if name == "nrms":
        base, shots, difference = np.sqrt(sums)
        return np.asarray(200 * difference / (base + shots))
    ratio = np.divide(*sums)
    return np.asarray(ratio if name == "similarity" else 10 * np.log10(ratio))
