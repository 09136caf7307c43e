"""The picture of quality control: gathers above their f-k spectra. Needs matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples
from rsfdeblend.quality.panels import AS_TEXT, LabelledAxis, drawable, new_figure, show_image
from rsfdeblend.quality.spectra import fk_amplitude

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FK_RANGE = 60  # dB


@dataclass(frozen=True)
class _Scale:
    o: float
    d: float
    label: str
    unit: str


def draw_sheet(
    panels: Mapping[str, Samples],
    time: LabelledAxis,
    space: LabelledAxis,
    clip: float,
    *,
    similarity: Samples | None = None,
    title: str = "",
) -> "Figure":
    """Draws (trace, time) gathers from -clip to clip, and a map of `similarity` beside them.

    The spectra share one scale too, in dB below the strongest of them all.
    """
    ranges.CLIP.require(clip=clip)
    count = len(panels)
    columns = count + (similarity is not None)
    figure = new_figure(3 * columns + 1.5, 8.5)
    figure.suptitle(drawable(title), **AS_TEXT)
    upper, lower = figure.subplots(2, columns, sharey="row", squeeze=False, height_ratios=(3, 2))

    traces, nt = next(iter(panels.values())).shape
    spacing = space.d or 1.0
    space = _Scale(space.o, spacing, space.label or "Trace", space.unit)
    time = _Scale(time.o, time.d, time.label or "Time", time.unit or "s")
    frequency = _Scale(0, 1 / (nt * time.d) if time.d else 0, "Frequency", "Hz")
    step = 1 / (traces * spacing)
    per = f"1/{space.unit}" if space.unit else "cycles per unit"
    wavenumber = _Scale(-(traces // 2) * step, step, "Wavenumber", per)

    spectra = [fk_amplitude(gather) for gather in panels.values()]
    peak = max(spectrum.max() for spectrum in spectra) or 1.0
    for column, (name, gather) in enumerate(panels.items()):
        grey = show_image(upper[column], gather, time, space, "gray", (-clip, clip))
        upper[column].set_title(drawable(name), **AS_TEXT)
        level = 20 * np.log10(np.maximum(spectra[column] / peak, 10 ** (-_FK_RANGE / 20)))
        fk = show_image(lower[column], level, frequency, wavenumber, "magma", (-_FK_RANGE, 0))
    figure.colorbar(grey, ax=upper[count - 1], label="Amplitude", aspect=35)
    figure.colorbar(fk, ax=lower[count - 1], label="f-k amplitude (dB)", aspect=23)
    if similarity is not None:
        image = show_image(upper[count], similarity, time, space, "viridis", (0, 1))
        upper[count].set_title("Similarity of result and removed")
        figure.colorbar(image, ax=upper[count], label="Local similarity", aspect=35)
        lower[count].set_axis_off()
    for plot in *upper[1:], *lower[1:]:
        plot.set_ylabel("")
    return figure
