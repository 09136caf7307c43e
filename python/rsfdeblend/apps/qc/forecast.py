"""A test line: blends unblended shots at planned times, and tries the separating programs on them.

The programs run as they would on the real survey, with their checks, from and to scratch files.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from rsfdeblend.acquisition.status import MISSING
from rsfdeblend.apps.delivery import Delivery
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.options import GatherOptions
from rsfdeblend.quality.report import json_text, table
from rsfdeblend.quality.tally import Figures, Tally, error_energies, window_errors
from rsfdeblend.rsf import Call, Reader
from rsfdeblend.rsf.program import deferred
from rsfdeblend.runner.io import read_gathers, write_gathers
from rsfdeblend.runner.scratch import Scratch

Method = Literal[
    "fourier", "fast", "best", "fxdecon", "ssa", "eigen", "hss", "radon", "stolt", "focal", "hybrid"
]

_UNSEPARATED = "blended"


@dataclass(frozen=True)
class Trial:
    method: str
    tally: Tally  # empty if there is a `refusal`
    refusal: str = ""


class PlannedLine(Delivery):
    """The shots on standard input, and their combed traces at the times of one `plan`."""

    def __init__(
        self, options: GatherOptions, call: Call, plan: Plan, windows: list[slice]
    ) -> None:
        super().__init__(call)
        self._options, self._plan, self._windows = options, plan, windows
        self._shots = self.seekable(call.stdin)

    def tried(self, methods: Sequence[Method]) -> list[Trial]:
        """The combed traces themselves come first."""
        like = self._shots
        with closing(Scratch(like.name, like.axes, np.float32, {})) as combed:
            combed.header = like.header
            write_gathers(combed, self._plan.output, self._blended())
            before = Trial(_UNSEPARATED, self._tally(combed, is_combed=True))
            return [before, *(self._trial(method, combed) for method in dict.fromkeys(methods))]

    def _gathers(self, reader: Reader) -> Iterator[tuple[Plan, Samples]]:
        reader.seek(0)
        for number, gather in enumerate(read_gathers(reader, self._plan.output)):
            own = self._plan.narrowed(number)
            yield own.for_gather(number, own.mask_of(number), None), gather

    def _blended(self) -> Iterator[Samples]:
        for plan, shots in self._gathers(self._shots):
            if plan.own_mask is not None:
                shots *= (plan.own_mask != MISSING)[..., None]
            yield plan.acquisition.data_of(shots)

    def _trial(self, method: Method, combed: Scratch) -> Trial:
        with Delivery(self._call) as own:  # the result takes room only until it is judged
            result = own.kept(None)
            combed.seek(0)
            self._call.read_instead(combed)
            try:
                kind, settings, run = _program(method)
                run(kind(**_shared(self._options, kind) | settings, verb=False), self._call)
            except InputError as error:
                return Trial(method, Tally(), str(error))
            return Trial(method, self._tally(result()))

    def _tally(self, result: Reader, is_combed: bool = False) -> Tally:
        from rsfdeblend.quality.reblending import combed_traces  # loads numba

        total: Tally | None = None
        pairs = zip(self._gathers(self._shots), self._gathers(result), strict=True)
        for (plan, truth), (_, shots) in pairs:
            found = combed_traces(shots, plan.acquisition) if is_combed else shots
            windows = window_errors(truth, found, self._windows)
            tally = Tally(overall=error_energies(truth, found), windows=windows)
            total = total + tally if total else tally
        assert total is not None
        return total


def _shared(options: GatherOptions, kind: type[Any]) -> dict[str, Any]:
    """What describes the line, for the options of a separating program."""
    keys = {field.name for field in fields(GatherOptions)}
    places = {key for key in ("sx", "sy") if getattr(options, key, None)}
    if places and not hasattr(kind, "sx"):
        raise InputError("it takes no sx=; put the coordinates in the log")
    return {key: getattr(options, key) for key in keys | places}


def _program(method: Method) -> tuple[type[Any], dict[str, Any], Callable[[Any, Call], None]]:
    """Its options, those that choose the method, and its run."""
    from rsfdeblend.apps import deblend, rank
    from rsfdeblend.apps.focal.options import FocalOptions, HybridOptions
    from rsfdeblend.apps.radon.options import RobustRadonOptions, StoltOptions
    from rsfdeblend.runner.separating import separating

    if method in ("radon", "stolt"):
        kind = RobustRadonOptions if method == "radon" else StoltOptions
        return kind, {}, deferred("rsfdeblend.apps.radon.run")
    if method in ("focal", "hybrid"):
        focal = FocalOptions if method == "focal" else HybridOptions
        return focal, {}, deferred("rsfdeblend.apps.focal.run")
    if method in ("ssa", "eigen", "hss"):
        run = separating(rank.reduce_rank, rank.plan_rank, estimate=rank.rank_memory)
        return rank.RankOptions, {"method": method}, run
    settings = {"effort" if method in ("fast", "best") else "method": method}
    default = separating(deblend.deblend, estimate=deblend.deblend_memory)
    return deblend.DeblendOptions, settings, default


def forecast_report(trials: Sequence[Trial], spans: Sequence[Figures], as_json: bool) -> str:
    """`spans` have the tmin and tmax of the windows."""
    rows: list[dict[str, Any]] = []
    for trial in trials:
        found = trial.tally.window_figures() or [{"db": None}] * len(spans)
        windows = [span | figures for span, figures in zip(spans, found, strict=True)]
        row = {"method": trial.method, "db": trial.tally.figures().get("db"), "windows": windows}
        rows.append(row | ({"refusal": trial.refusal} if trial.refusal else {}))
    if as_json:
        return '{"methods": [\n  ' + ",\n  ".join(map(json_text, rows)) + "\n ]}\n"
    flat = [
        {"method": given["method"], "db": given["db"]}
        | {f"{one['tmin']:g}-{one['tmax']:g}s": one["db"] for one in given["windows"]}
        for given in rows
    ]
    return table(flat, ".2f")


def require_success(trials: Sequence[Trial], least: float | None) -> None:
    """Every method must have run, and one must reach `least` dB."""
    if refused := [f"{trial.method} refused: {trial.refusal}" for trial in trials if trial.refusal]:
        raise InputError("; ".join(refused))
    if least is None:
        return
    if (errors := trials[0].tally.overall) is None or not errors[0]:
        raise InputError(f"least={least:g} is not met: the data are silent")
    if (best := max(trial.tally.figures()["db"] or 0.0 for trial in trials[1:])) < least:
        raise InputError(f"least={least:g} is not met by any method; the best gives {best:.1f} dB")
