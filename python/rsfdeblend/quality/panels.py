"""Gathers side by side in one picture. Needs matplotlib: the `plot` extra."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Protocol

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import quality_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_CLIP_PERCENTILE = 99  # as sfgrey's pclip


class LabelledAxis(Protocol):
    """An axis of an RSF header or of a synthetic survey."""

    @property
    def o(self) -> float: ...
    @property
    def d(self) -> float: ...
    @property
    def label(self) -> str: ...
    @property
    def unit(self) -> str: ...


def middle_gather(traces: Samples) -> tuple[int, ...]:
    """The index that leaves (trace, time), in the middle of every slower axis."""
    return tuple(n // 2 for n in traces.shape[:-2])


def separation_panels(truth: Samples, combed: Samples, deblended: Samples) -> dict[str, Samples]:
    """The four gathers by which a separation is judged, by their titles."""
    return {
        "True": truth,
        f"Pseudo-deblended, {quality_db(truth, combed):.1f} dB": combed,
        f"Deblended, {quality_db(truth, deblended):.1f} dB": deblended,
        "Difference": truth - deblended,
    }


def draw_panels(
    panels: Mapping[str, Samples],
    time: LabelledAxis,
    space: LabelledAxis,
    path: str | PathLike[str] | None = None,
    clip: float | None = None,
) -> "Figure":
    """Draws (trace, time) gathers under their titles, and saves the figure if given a path.

    All panels share one grey scale from -clip to clip, or a small error would look as strong as
    the data. The default clip is the 99th percentile of the first panel's magnitudes.
    """
    if not panels or any(gather.ndim != 2 for gather in panels.values()):
        raise InputError("each panel must be one gather, (trace, time); take a slice of the data")
    if clip is None:
        clip = default_clip(next(iter(panels.values())))

    figure = new_figure(3 * len(panels) + 1, 5)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for plot, (title, gather) in zip(row, panels.items(), strict=True):
        image = show_image(plot, gather, time, space, "gray", (-clip, clip))
        plot.set_title(title)
        plot.label_outer()
    figure.colorbar(image, ax=list(row), label="Amplitude", aspect=35, pad=0.015)
    if path is not None:
        figure.savefig(path)
    return figure


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of that many inches."""
    try:
        from matplotlib.figure import Figure  # not pyplot, which wants a display and global state
    except ImportError:
        raise InputError("pictures need matplotlib; run: pip install matplotlib") from None
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def default_clip(gather: Samples) -> float:
    magnitude = np.abs(gather)
    return float(np.percentile(magnitude, _CLIP_PERCENTILE) or magnitude.max() or 1)


def show_image(
    plot: "Axes",
    values: Samples,
    down: LabelledAxis,
    across: LabelledAxis,
    colours: str,
    limits: tuple[float, float],
) -> "AxesImage":
    """Draws values of the shape (across, down), and labels both axes."""
    left, right = _edges(across, values.shape[0])
    top, bottom = _edges(down, values.shape[1])
    plot.set_xlabel(_caption(across), parse_math=False)  # a $ in a header is a $
    plot.set_ylabel(_caption(down), parse_math=False)
    return plot.imshow(
        values.T,
        cmap=colours,
        vmin=limits[0],
        vmax=limits[1],
        aspect="auto",
        extent=(left, right, bottom, top),
    )


def _edges(axis: LabelledAxis, count: int) -> tuple[float, float]:
    """The ends of the axis, with each sample in the middle of its pixel."""
    return axis.o - axis.d / 2, axis.o + (count - 0.5) * axis.d


def _caption(axis: LabelledAxis) -> str:
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label
