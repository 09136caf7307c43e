"""The picture of quality control: gathers above their f-k spectra. Needs matplotlib."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples
from rsfdeblend.quality.comparison import rated
from rsfdeblend.quality.curves import line_style
from rsfdeblend.quality.layout import LabelledAxis, Scale, amplified, gained, span
from rsfdeblend.quality.lines import Line
from rsfdeblend.quality.panels import AS_TEXT, PANEL_WIDTH, entitle, new_figure, show_image, wrapped
from rsfdeblend.quality.spectra import fk_amplitude
from rsfdeblend.quality.tally import Figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_FK_RANGE = 60  # dB
_HEADING_LETTERS = 100
_HEIGHT = 6.8  # inches, of one line
_PRINTED = {
    "db": "SNR {:.1f} dB",
    "window_db": "in the window {:.1f} dB",
    "input_db": "input {:.1f} dB",
    "estimated_db": "estimated SNR {:.1f} dB",
    "cautious_db": "cautiously {:.1f} dB",
    "misfit": "misfit {:.3g}",
    "similarity": "similarity {:.3f}",
    "removed": "energy removed {:.1%}",
}


def sheet_size(columns: int, lines: int) -> tuple[float, float]:
    """In inches."""
    return PANEL_WIDTH * columns + 1.5, _HEIGHT * lines


def draw_sheet(
    lines: Sequence[Line],
    time: LabelledAxis,
    spaces: Sequence[LabelledAxis],
    clip: float,
    gain: float = 1,
) -> "Figure":
    """Draws the `lines`, each on its axis in `spaces`, from -clip to clip, and errors times `gain`.

    The spectra share one scale too, in dB below the strongest of them all.
    """
    ranges.CLIP.require(clip=clip)
    figure = new_figure(*sheet_size(len(lines[0].planes), len(lines)))
    time = Scale(time.o, time.d, time.label or "Time", time.unit or "s")
    spectra = [{name: fk_amplitude(one) for name, one in line.panels.items()} for line in lines]
    peak = max(float(spectrum.max()) for own in spectra for spectrum in own.values()) or 1.0
    blocks = figure.subfigures(len(lines), squeeze=False)[:, 0]
    for number, (line, space, own) in enumerate(zip(lines, spaces, spectra, strict=True)):
        space = Scale(space.o, space.d or 1.0, space.label or "Trace", space.unit)
        relative = {name: spectrum / peak for name, spectrum in own.items()}
        _draw_line(blocks[number], number, line, relative, time, space, clip, gain)
    return figure


def _draw_line(
    block: "SubFigure",
    number: int,
    line: Line,
    spectra: dict[str, NDArray[np.float64]],
    time: Scale,
    space: Scale,
    clip: float,
    gain: float,
) -> None:
    count, columns = len(line.panels), len(line.planes)
    heading = f"{line.title}\n{_printed(line.figures)}".strip("\n")
    block.suptitle(wrapped(heading, PANEL_WIDTH * columns + 1), fontsize="medium", **AS_TEXT)
    upper, lower = block.subplots(2, columns, sharey="row", squeeze=False, height_ratios=(3, 2))
    first = 2 * columns * number

    traces, nt = line.panels["Result"].shape
    frequency = Scale(0, 1 / (nt * time.d) if time.d else 0, "Frequency", "Hz")
    step = 1 / (traces * space.d)
    per = f"1/{space.unit or 'unit'}"
    wavenumber = Scale(-(traces // 2) * step, step, "Wavenumber", per)
    for column, (name, gather) in enumerate(line.panels.items()):
        factor = gain if name == "Error" else 1
        shown, title = amplified(gather, factor), gained(name, factor)
        grey = show_image(upper[column], shown, time, space, "gray", (-clip, clip))
        scored = rated(title, line.snr[name]) if name in line.snr else title
        entitle(upper[column], scored, first + column)
        level = _level(factor * spectra[name])
        fk = show_image(lower[column], level, frequency, wavenumber, "magma", (-_FK_RANGE, 0))
        entitle(lower[column], title, first + columns + column)
        lower[column].locator_params("x", nbins=3)
    block.colorbar(grey, ax=upper[count - 1], label="Amplitude", aspect=30)
    block.colorbar(fk, ax=lower[count - 1], label="f-k amplitude (dB)", aspect=20)
    if line.similarity is not None:
        image = show_image(upper[count], line.similarity, time, space, "viridis", (0, 1))
        entitle(upper[count], "Similarity of result\nand removed", first + count)
        block.colorbar(image, ax=upper[count], label="Local similarity", aspect=30)
        _draw_mean_spectra(lower[count], line.panels, frequency)
        entitle(lower[count], "Mean spectra", first + columns + count)
    for plot in *upper[1:], *lower[1:]:
        plot.set_ylabel("")


def _draw_mean_spectra(plot: "Axes", panels: dict[str, Samples], frequency: Scale) -> None:
    """Without a taper or the error's gain, so that the gap between two curves is their ratio."""
    means = {
        name: np.linalg.norm(np.fft.rfft(gather.astype(np.float64)), axis=0)
        for name, gather in panels.items()
    }
    peak = max(mean.max() for mean in means.values()) or 1.0
    for number, (name, mean) in enumerate(means.items()):
        edges = np.linspace(*span(frequency, len(mean))[:2], len(mean) + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        level = _level(mean / peak, 2 * _FK_RANGE)
        plot.plot(level, middles, label=name, linewidth=1, **line_style(number))
    plot.set(xlabel="Amplitude (dB)", xlim=(-_FK_RANGE - 20, 3))
    plot.legend(loc="best", fontsize="x-small", handlelength=1.5, borderpad=0.3)


def _level(amplitude: NDArray[np.float64], depth: float = _FK_RANGE) -> Samples:
    return np.asarray(20 * np.log10(np.maximum(amplitude, 10 ** (-depth / 20))), np.float32)


def _printed(figures: Figures) -> str:
    if figures.get("cautious_db") == figures.get("estimated_db"):
        figures = figures | {"cautious_db": None}
    known = ((form, figures.get(name)) for name, form in _PRINTED.items())
    parts = [form.format(value) for form, value in known if value is not None]
    return textwrap.fill(f"Whole gather: {', '.join(parts)}", _HEADING_LETTERS) if parts else ""
