"""SCons rules that the chapters of the book share: inputs, pictures, and the closing table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from SCons.Errors import BuildError
from SCons.Script import ARGUMENTS, Action, DefaultEnvironment

from benchmark.processes import Workshop
from benchmark.tables import Row, Table
from rsfdeblend import rsf
from rsfdeblend.arrays import Samples
from rsfdeblend.flows import own_code
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.quality.panels import draw_panels, new_figure
from rsfdeblend.synthetic.events import Event, Points
from rsfdeblend.synthetic.surveys import record_events

SMALL = ARGUMENTS.get("small", "n") == "y"  # the size for tests


@dataclass(frozen=True)
class Score:
    """The dB of `result` against `truth`, less that of `before` if given. Names lack the .rsf."""

    case: str
    truth: str
    result: str
    least: float
    published: float | None = None
    before: str | None = None

    @property
    def files(self) -> list[str]:
        return [name for name in (self.truth, self.result, self.before) if name]

    def measure(self) -> float:
        truth, *others = map(read, self.files)
        first, *rest = (quality_db(truth, other) for other in others)
        return first - sum(rest)


@dataclass(frozen=True)
class Figure:
    """Like a `Score`, for dB that `measure` takes from the `files` in its own way."""

    case: str
    files: Sequence[str]
    measure: Callable[[], float]
    least: float
    published: float | None = None


def listed(values: Iterable[float]) -> str:
    """As a list parameter."""
    return ",".join(f"{value:.6g}" for value in values)


def Values(name: str, values: ArrayLike) -> Any:  # noqa: N802
    """An RSF file of these numbers, such as a mask."""
    array = np.asarray(values)
    return Rule(f"{name}.rsf", [], array.tolist(), lambda path: rsf.write(path, array))


def Modelled(  # noqa: N802
    name: str,
    events: Sequence[Event],
    coordinates: Sequence[ArrayLike],
    axes: Sequence[rsf.Axis],
    frequency: float,
) -> Any:
    """Traces on `axes`, time first. The `coordinates` sx, sy, gx and gy broadcast to them."""
    shape = rsf.shape_of(axes)
    sx, sy, gx, gy, z = (np.broadcast_to(one, shape[:-1]).ravel() for one in (*coordinates, 0.0))

    def write(path: str) -> None:
        ends = Points(sx, sy, z), Points(gx, gy, z)
        traces = record_events(events, *ends, axes[0].n, axes[0].d, frequency)
        rsf.write(path, traces.reshape(shape), axes)

    settings = events, axes, frequency, np.concatenate([sx, sy, gx, gy]).tolist()
    return Rule(f"{name}.rsf", [], settings, write)


def Timed(name: str, source: str, command: str, files: Mapping[str, str]) -> Any:  # noqa: N802
    """`command < source > name` for one program, with `files` by their keys.

    Its seconds and megabytes go to name-cost.rsf.
    """
    command = " ".join([command, *(f"{key}={file}.rsf" for key, file in files.items())])

    def run(path: str) -> None:
        cost = Workshop(Path(), repeats=1).run(command, f"{source}.rsf", path)
        rsf.write(f"{name}-cost.rsf", np.array(cost))

    result = Rule(f"{name}.rsf", [source, *files.values()], command, run)
    project = DefaultEnvironment()
    project.Clean(result, [f"{name}-cost.rsf", "cost"])
    project.SideEffect("cost", result)  # so that `scons -j` times one program at a time
    return project.Depends(result, own_code())


def Masked(name: str, data: str, mask: str) -> Any:  # noqa: N802
    """`data` with zeros for the traces that `mask` does not call live."""

    def write(path: str) -> None:
        traces, header = rsf.read(f"{data}.rsf", "float32")
        rsf.write(path, traces * (read(mask) > 0)[..., None], header.axes)

    return Rule(f"{name}.rsf", [data, mask], None, write)


def Picture(name: str, truth: str, results: Mapping[str, str], errors: bool = False) -> Any:  # noqa: N802
    """The middle gather of `truth`, beside those of `results` by title, or their errors."""

    def draw(path: str) -> None:
        true, header = rsf.read(f"{truth}.rsf", "float32")
        middle = tuple(n // 2 for n in true.shape[:-2])
        panels = {"True": true[middle]}
        for title, result in results.items():
            found = read(result)
            shown, what = (true - found, "error at ") if errors else (found, "")
            panels[f"{title}\n{what}{quality_db(true, found):.1f} dB"] = shown[middle]
        draw_panels(panels, header.axis(1), header.axis(2), path)

    return Rule(f"{name}.png", [truth, *results.values()], (results, errors), draw)


def Panels(name: str, model: str, number: int = 3) -> Any:  # noqa: N802
    """A model's planes of its first two axes, side by side along the axis of that `number`.

    Other axes are cut in their middle.
    """

    def draw(path: str) -> None:
        planes, header = rsf.read(f"{model}.rsf", "float32")
        across, lengths = header.axis(number), enumerate(planes.shape[-3::-1], 3)
        planes = planes[tuple(slice(None) if k == number else n // 2 for k, n in lengths)[::-1]]
        titles = (
            f"{across.label} {across.o + k * across.d:g} {across.unit}" for k in range(across.n)
        )
        panels = dict(zip(titles, planes.reshape(-1, *planes.shape[-2:]), strict=False))
        draw_panels(panels, header.axis(1), header.axis(2), path, float(np.abs(planes).max()) / 20)

    return Rule(f"{name}.png", [model], number, draw)


def Graph(  # noqa: N802
    name: str,
    files: Sequence[str],
    curves: Callable[[], Mapping[str, tuple[ArrayLike, ArrayLike]]],
    across: str,
    up: str = "Quality (dB)",
) -> Any:
    """The `curves`, x and y by their legends, which are computed from the `files`."""

    def draw(path: str) -> None:
        figure = new_figure(8, 5)
        plot = figure.subplots()
        for legend, (x, y) in curves().items():
            plot.plot(x, y, ".-", label=legend)
        plot.set(xlabel=across, ylabel=up)
        plot.grid(alpha=0.3)
        plot.legend()
        figure.savefig(path)

    return Rule(f"{name}.png", files, (across, up), draw)


def Report(  # noqa: N802
    title: str,
    note: str,
    scores: Sequence[Score | Figure],
    more: Callable[[int], Row] = lambda _: {},
) -> Any:
    """Prints and saves results.md, and fails if a score is under its bound.

    `more` gives further columns for the score of that number.
    """

    def write(path: str) -> None:
        measured = [score.measure() for score in scores]
        rows: list[Row] = [
            {
                "Case": one.case,
                "dB": db,
                "Published": _as_printed(one.published),
                "Bound": _as_printed(one.least),
                **more(number),
            }
            for number, (one, db) in enumerate(zip(scores, measured, strict=True))
        ]
        page = Table(title, note, rows).markdown()
        print(page)
        for score, db in zip(scores, measured, strict=True):
            if not db >= score.least:
                raise BuildError(errstr=f"{score.case}: {db:.1f} dB is under {score.least:g}")
        Path(path).write_text(page)

    names = dict.fromkeys(name for score in scores for name in score.files)
    return DefaultEnvironment().AlwaysBuild(Rule("results.md", list(names), None, write))


def Rule(made: str, names: Sequence[str], settings: object, make: Callable[[str], None]) -> Any:  # noqa: N802
    """`make(path)` writes `made` from the RSF files `names`; again if they or `settings` change."""
    project = DefaultEnvironment(tools=[])
    # Not a closure: SCons would try to sign all that it holds.
    action = Action(lambda target, source, env: env["MAKE"](str(target[0])), "Making $TARGET")
    sources = [f"{name}.rsf" for name in names]
    return project.Command(
        made, [*sources, project.Value(repr(settings)), __file__], action, MAKE=make
    )


def _as_printed(figure: float | None) -> str:
    return "-" if figure is None else f"{figure:g}"


def read(name: str) -> Samples:
    return np.asarray(rsf.read(f"{name}.rsf", "float32")[0])
