"""Makes plot= and panels= of sfdeblendqc: a line of traces for each source of a gather."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.quality.assessment import Assessment
from rsfdeblend.quality.layout import GAIN
from rsfdeblend.quality.lines import Line, Lines, choose, require_few, scales
from rsfdeblend.quality.panels import DPI, require_matplotlib, require_pixels, save_figure
from rsfdeblend.quality.sheet import draw_sheet, sheet_size
from rsfdeblend.rsf import Axis, Call, option
from rsfdeblend.rsf.header import Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg")
_OF_SOURCES = re.compile(r"source|vessel|gun|vibrator", re.IGNORECASE)
_MOST_COLUMNS = 5


@dataclass(frozen=True, kw_only=True)
class PictureOptions:
    plot: Path | None = option(None, "output: a picture of one gather; .png, .pdf or .svg")
    panels: Path | None = option(
        None, "output: the gathers of that picture, without gain; time, trace, panel, line"
    )
    gather: tuple[int, ...] | None = option(
        None, "the gathers to draw", within=ranges.COUNT, unset="the middle one"
    )
    line: tuple[int, ...] | None = option(
        None,
        "the lines to draw, if a gather has several",
        within=ranges.COUNT,
        unset="the middle one of each source",
    )
    clip: float | None = option(
        None,
        "amplitude of black and white in plot=",
        within=ranges.CLIP,
        unset="the result's 99th percentile",
    )
    gain: float | None = option(
        None,
        "factor on the error in plot=",
        within=GAIN,
        unset="the largest of 1, 2, 5, 10, ... within the clip",
    )
    dpi: float | None = option(
        None, "resolution of plot=", unit="dots per inch", within=DPI, unset="150; 300 unless .png"
    )


class Picture:
    """Keeps the chosen lines while the gathers pass. Refuses what it can before the work."""

    def __init__(self, options: PictureOptions, plan: Plan, call: Call) -> None:
        self._options, self._call, self._count = options, call, plan.output.count
        counting = plan.output.counting_axes[::-1]
        sources = [bool(_OF_SOURCES.search(axis.label)) for axis in counting]
        self._lines: dict[int, Lines] = {}
        self._spaces: list[Axis] = []
        self._kept: dict[int, list[Line]] = {}
        for gather in choose("gather", options.gather, [axis.n for axis in counting], sources):
            own = plan.narrowed(gather - 1)
            layout = own.output
            shot_axes = [layout.numbers.index(number) for number in layout.cube.block_numbers]
            lines = Lines(layout.shape, own.along, layout.to_file_order, shot_axes, options.line)
            self._lines[gather], self._time = lines, layout.axes[-1]
            self._spaces += [layout.axes[lines.axis]] * len(lines.chosen)
            require_few(len(self._spaces))
        if options.plot:
            reserve_plot(options.plot, call)
            if options.dpi:
                require_pixels(*sheet_size(_MOST_COLUMNS, len(self._spaces)), options.dpi)
        if options.panels:
            if len(set(self._spaces)) > 1:
                raise InputError("these gathers have different shots; give panels= one gather=")
            call.reserve(options.panels)

    def keep(self, gather: int, shots: Samples, truth: Samples | None, found: Assessment) -> None:
        """`gather` counts from 1."""
        if gather in self._lines:
            title = f"Gather {gather} of {self._count}" if self._count > 1 else ""
            self._kept[gather] = self._lines[gather].of(shots, truth, found, title)

    def write(self) -> None:
        options, lines = self._options, [one for key in self._lines for one in self._kept[key]]
        clip, gain = scales(lines, options.clip, options.gain)
        if options.plot:
            figure = draw_sheet(lines, self._time, self._spaces, clip, gain)
            write_plot(figure, options.plot, options.dpi, self._call)
        if options.panels:
            cube, axes, keys = stacked(lines, self._time, self._spaces[0], clip, gain)
            self._call.output(axes, keys=keys, path=options.panels).write(cube)


def reserve_plot(path: Path, call: Call) -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"plot={path} must end in .png, .pdf or .svg")
    require_matplotlib()
    call.reserve(path)


def write_plot(figure: "Figure", path: Path, dpi: float | None, call: Call) -> None:
    save_figure(figure, drawn := io.BytesIO(), dpi, path.suffix[1:].lower())
    call.write_file(path, drawn.getvalue())


def stacked(
    lines: Sequence[Line], time: Axis, space: Axis, clip: float, gain: float
) -> tuple[Samples, list[Axis], dict[str, Value]]:
    """The samples, axes and header keys of panels=."""
    cube = np.array([list(line.planes.values()) for line in lines])
    panel = Axis(cube.shape[1], 1, 1, "Panel")
    keys: dict[str, Value] = {f"panel{k}": name for k, name in enumerate(lines[0].planes, 1)}
    keys |= {"plot_clip": clip, "plot_gain": gain}
    return cube, [time, space, panel, replace(panel, n=len(lines), label="Line")], keys
