"""Pictures: NAME.png, and with Madagascar also the result Fig/NAME.vpl."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chapter.rules import Rule, read
from rsfdeblend import rsf
from rsfdeblend.arrays import Samples
from rsfdeblend.proj import MADAGASCAR, Result
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.quality.panels import default_clip, draw_panels, middle_gather, new_figure


class Planes(NamedTuple):
    """Planes by their titles. They share the `clip`, by default that of the first."""

    planes: Mapping[str, Samples]
    down: rsf.Axis
    across: rsf.Axis
    clip: float | None = None


def Sheet(name: str, files: Sequence[str], settings: object, shown: Callable[[], Planes]) -> Any:  # noqa: N802
    """The planes `shown`, computed from the `files`: side by side, and as a movie of sfgrey."""

    def draw(path: str) -> None:
        planes, down, across, clip = shown()
        draw_panels(planes, down, across, path, clip)

    def frames(path: str) -> None:
        planes, down, across, clip = shown()
        cube = np.stack(list(planes.values()))
        title = "; ".join(planes).replace("\n", " ")
        # The clip is known only now, so the samples are scaled to that of the command.
        scaled = (cube / (clip or default_clip(cube[0]))).astype(np.float32)
        rsf.write(path, scaled, [down, across], {"title": title})

    _result(name, files, settings, frames, "grey clip=1")
    return Rule(f"{name}.png", files, settings, draw)


def Picture(name: str, truth: str, results: Mapping[str, str], errors: bool = False) -> Any:  # noqa: N802
    """The middle gather of `truth`, beside those of `results` by title, or their errors."""

    def shown() -> Planes:
        true, header = rsf.read(f"{truth}.rsf", "float32")
        middle = middle_gather(true)
        panels = {"True": true[middle]}
        for title, result in results.items():
            found = read(result)
            plane, what = (true - found, "error at ") if errors else (found, "")
            panels[f"{title}\n{what}{quality_db(true, found):.1f} dB"] = plane[middle]
        return Planes(panels, header.axis(1), header.axis(2))

    return Sheet(name, [truth, *results.values()], (results, errors), shown)


def Panels(name: str, model: str, number: int = 3) -> Any:  # noqa: N802
    """A model's planes of its first two axes, side by side along the axis of that `number`.

    Other axes are cut in their middle.
    """

    def shown() -> Planes:
        planes, header = rsf.read(f"{model}.rsf", "float32")
        across, lengths = header.axis(number), enumerate(planes.shape[-3::-1], 3)
        planes = planes[tuple(slice(None) if k == number else n // 2 for k, n in lengths)[::-1]]
        titles = (
            f"{across.label} {across.o + k * across.d:g} {across.unit}" for k in range(across.n)
        )
        panels = dict(zip(titles, planes.reshape(-1, *planes.shape[-2:]), strict=False))
        return Planes(panels, header.axis(1), header.axis(2), float(np.abs(planes).max()) / 20)

    return Sheet(name, [model], number, shown)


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

    def frames(path: str) -> None:
        # sfgraph takes x + iy, in traces of one length: a short curve stays at its last point.
        points = {key: np.asarray(x) + 1j * np.asarray(y) for key, (x, y) in curves().items()}
        longest = max(map(len, points.values()))
        traces = np.array([np.pad(one, (0, longest - len(one)), "edge") for one in points.values()])
        axes = rsf.Axis(longest, label=across), rsf.Axis(len(traces), label=up)
        rsf.write(path, traces.astype(np.complex64), axes, {"title": "; ".join(points)})

    _result(name, files, (across, up), frames, "graph")
    return Rule(f"{name}.png", files, (across, up), draw)


def _result(
    name: str, files: Sequence[str], settings: object, write: Callable[[str], None], flow: str
) -> None:
    """Without Madagascar, a Result would only be the same PNG with fewer titles."""
    if MADAGASCAR:
        Rule(f"{name}-frames.rsf", files, settings, write)
        Result(name, f"{name}-frames", flow)
