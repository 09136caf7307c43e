"""Gathers side by side in one picture. Needs matplotlib: the `plot` extra."""

import re
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples
from rsfdeblend.drafts import replacing
from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import quality_db

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

_CLIP_PERCENTILE = 99  # as sfgrey's pclip
_LONGEST_TEXT = 100  # characters
_LEGACY_BYTES = re.compile(r"[\udc80-\udcff]+")  # what a header holds that is not UTF-8
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_SATURATED = 1e6  # colour ranges; matplotlib overflows on samples that lie far beyond
# An axis that matplotlib can put ticks on: the size of its ends, and its length beside them.
_DRAWN_ENDS, _LEAST_LENGTH = ranges.Range(least=1e-100, most=1e100), 1e-12

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # a $ in a header is a $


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
    path: str | PathLike[str] | BinaryIO | None = None,
    clip: float | None = None,
) -> "Figure":
    """Draws (trace, time) gathers under their titles, and saves the figure if given a path.

    All panels share one grey scale from -clip to clip, or a small error would look as strong as
    the data. The default clip is the 99th percentile of the first panel's magnitudes.
    """
    if not panels or any(gather.ndim != 2 or not gather.size for gather in panels.values()):
        raise InputError("each panel must be one gather, (trace, time); take a slice of the data")
    if clip is None:
        clip = default_clip(next(iter(panels.values())))
    ranges.CLIP.require(clip=clip)

    figure = new_figure(3 * len(panels) + 1, 5)
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for plot, (title, gather) in zip(row, panels.items(), strict=True):
        image = show_image(plot, gather, time, space, "gray", (-float(clip), float(clip)))
        plot.set_title(drawable(title), **AS_TEXT)
        plot.label_outer()
    figure.colorbar(image, ax=list(row), label="Amplitude", aspect=35, pad=0.015)
    if isinstance(path, str | PathLike):
        save_figure(figure, path)
    elif path is not None:
        figure.savefig(path)
    return figure


def save_figure(figure: "Figure", path: str | PathLike[str]) -> None:
    """In the format that the suffix names. A name without one gains .png, as in matplotlib."""
    file = Path(path) if Path(path).suffix else Path(f"{fspath(path)}.png")
    with replacing(file) as stream:
        figure.savefig(stream, format=file.suffix[1:].lower())


def drawable(text: str) -> str:
    """Text of a header as one line that the font can show. Draw it with `**AS_TEXT`.

    Bytes that are not UTF-8 are read as Windows-1252, which holds the letters of Latin-1.
    """
    _require_matplotlib()
    from matplotlib.font_manager import FontProperties, findfont, get_font

    text = _LEGACY_BYTES.sub(
        lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )
    text = _CONTROLS.sub(" ", text)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT - 3]}..."
    families = FontProperties().get_family()
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    return "".join(
        letter if any(font.get_char_index(ord(letter)) for font in fonts) else "?"
        for letter in text
    )


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of that many inches."""
    _require_matplotlib()
    from matplotlib.figure import Figure  # not pyplot, which wants a display and global state

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def default_clip(gather: Samples) -> float:
    magnitude = np.abs(gather[np.isfinite(gather)])
    if not magnitude.any():
        return 1.0
    clip = float(np.percentile(magnitude, _CLIP_PERCENTILE) or magnitude.max())
    return float(np.clip(clip, ranges.CLIP.least, ranges.CLIP.most))


def show_image(
    plot: "Axes",
    values: Samples,
    down: LabelledAxis,
    across: LabelledAxis,
    colours: str,
    limits: tuple[float, float],
) -> "AxesImage":
    """Draws values of the shape (across, down), and labels both axes."""
    left, right, across_caption = _span(across, values.shape[0])
    top, bottom, down_caption = _span(down, values.shape[1])
    plot.set_xlabel(across_caption, **AS_TEXT)
    plot.set_ylabel(down_caption, **AS_TEXT)
    reach = _SATURATED * (limits[1] - limits[0])
    return plot.imshow(
        values.T.astype(np.float64).clip(limits[0] - reach, limits[1] + reach),
        cmap=colours,
        vmin=limits[0],
        vmax=limits[1],
        aspect="auto",
        extent=(left, right, bottom, top),
    )


def _span(axis: LabelledAxis, count: int) -> tuple[float, float, str]:
    """The ends of the axis, with each sample in the middle of its pixel, and its caption.

    Where the coordinates are too large to draw, or do not tell the ends apart, samples are counted.
    """
    o, d, label = float(axis.o), float(axis.d), drawable(axis.label)
    first, last = o - d / 2, o + (count - 0.5) * d
    size = max(abs(first), abs(last))
    if size in _DRAWN_ENDS and abs(last - first) > _LEAST_LENGTH * size:
        return first, last, f"{label} ({drawable(axis.unit)})" if axis.unit else label
    return 0.5, count + 0.5, f"{label} (sample number)".lstrip()


def _require_matplotlib() -> None:
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError:
        raise InputError("pictures need matplotlib; run: pip install matplotlib") from None
