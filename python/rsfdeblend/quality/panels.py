"""Gathers side by side in one picture. Needs matplotlib: the `plot` extra."""

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Protocol

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import quality_db

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    try:
        from matplotlib.figure import Figure  # not pyplot, which wants a display and global state
    except ImportError:
        raise InputError("pictures need matplotlib; run: pip install matplotlib") from None

    if not panels or any(gather.ndim != 2 for gather in panels.values()):
        raise InputError("each panel must be one gather, (trace, time); take a slice of the data")
    if clip is None:
        magnitude = np.abs(next(iter(panels.values())))
        clip = float(np.percentile(magnitude, _CLIP_PERCENTILE) or magnitude.max() or 1)

    figure = Figure(figsize=(3 * len(panels) + 1, 5), dpi=110, layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for plot, (title, gather) in zip(row, panels.items(), strict=True):
        left, right = _edges(space, gather.shape[0])
        top, bottom = _edges(time, gather.shape[1])
        image = plot.imshow(
            gather.T,
            cmap="gray",
            vmin=-clip,
            vmax=clip,
            aspect="auto",
            extent=(left, right, bottom, top),
        )
        plot.set(title=title, xlabel=_caption(space))
    row[0].set_ylabel(_caption(time))
    figure.colorbar(image, ax=list(row), label="Amplitude", aspect=35, pad=0.015)
    if path is not None:
        figure.savefig(path)
    return figure


def _edges(axis: LabelledAxis, count: int) -> tuple[float, float]:
    """The ends of the axis, with each sample in the middle of its pixel."""
    return axis.o - axis.d / 2, axis.o + (count - 0.5) * axis.d


def _caption(axis: LabelledAxis) -> str:
    return f"{axis.label} ({axis.unit})" if axis.unit else axis.label
