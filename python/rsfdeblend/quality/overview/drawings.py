"""The pictures of the page. Their size does not follow that of the survey. Needs matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rsfdeblend.arrays import Indices, Points
from rsfdeblend.quality.layout import LabelledAxis, Scale, caption
from rsfdeblend.quality.overview.strips import Strip
from rsfdeblend.quality.overview.summary import MEASURES, WORST, Column, Roster, Summary, goodness
from rsfdeblend.quality.panels import AS_TEXT, drawable, new_figure, show_image

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.figure import Figure

_WIDTH = 11.0  # inches
_CELLS = 160  # on each side of a map; of the points in one, only the worst is drawn
# Fixed, so that a colour means the same on every page. Red is bad, also to the colour-blind.
_DECIBELS: dict[str, Any] = {"cmap": "RdYlBu", "vmin": 0, "vmax": 40}
_SIMILARITY: dict[str, Any] = {"cmap": "RdYlBu_r", "vmin": 0, "vmax": 1}
_MOST_DB = 100  # drawn in the place of an exact result's infinity
_LARGEST = 130  # square points, of a dot on a map
_LABEL = 0.15  # of a map's side
_TICKS = 5


def draw_maps(summary: Summary, measure: str) -> "Figure":
    """Above, maps of receivers and shots, if either has one. Below, the same by their numbers."""
    kind = "Gather" if summary.receivers is summary.gathers else "Receiver"
    rosters = {kind: summary.receivers, "Shot": summary.shots}
    has_maps = any(_is_areal(roster.places) for roster in rosters.values())
    heights = [4.2, 1.9] if has_maps else [2.9]
    figure = new_figure(_WIDTH, sum(heights))
    plots = figure.subplots(len(heights), 2, squeeze=False, height_ratios=heights)
    plots[-1, 1].sharey(plots[-1, 0])
    for column, (noun, roster) in zip(plots.T, rosters.items(), strict=True):
        values = roster.figures[measure].clip(-_MOST_DB, _MOST_DB)
        column[0].set_title("Shots" if noun == "Shot" else "Receivers")
        if has_maps:
            _map(column[0], roster, values, measure, "o" if noun == "Shot" else "v")
        dots = _dots(column[-1], roster.numbers + 1j * values, values, measure, "o", 30)
        column[-1].set(
            xlabel=f"{noun} number", ylabel="Similarity" if measure == "similarity" else "dB"
        )
        column[-1].locator_params("x", nbins=_TICKS, integer=True, min_n_ticks=1)
        column[-1].grid(alpha=0.3)
    figure.colorbar(dots, ax=plots, label=MEASURES[measure], aspect=10 + 4 * sum(heights), pad=0.02)
    return figure


def _is_areal(places: Points) -> bool:
    known = places[np.isfinite(places)]
    return bool(known.size and np.ptp(known.real) and np.ptp(known.imag))


def _map(plot: "Axes", roster: Roster, values: Column, measure: str, marker: str) -> None:
    unjudged = roster.places[np.isnan(values)]
    unjudged = unjudged[_thinned(unjudged, np.zeros(len(unjudged)))]
    plot.plot(unjudged.real, unjudged.imag, "x", color="0.6", markersize=3, zorder=0)
    _dots(plot, roster.places, values, measure, marker, _LARGEST)
    ringed = _apart(roster.places, roster.worst(measure)[: min(WORST, len(roster) // 4)])
    _dots(plot, roster.places[ringed], values[ringed], measure, marker, _LARGEST)
    for index in ringed:
        at = roster.places[index].real, roster.places[index].imag
        plot.plot(*at, "o", markersize=15, markerfacecolor="none", color="black")
        box = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}
        label = str(roster.numbers[index])
        plot.annotate(label, at, (9, 7), textcoords="offset points", size="small", bbox=box)
    plot.set_xlabel(drawable(roster.captions[0]), **AS_TEXT)
    plot.set_ylabel(drawable(roster.captions[1]), **AS_TEXT)
    plot.ticklabel_format(useOffset=False, scilimits=(-6, 9))
    plot.locator_params(nbins=_TICKS)
    plot.margins(0.08)
    if roster.is_to_scale:
        plot.set_aspect("equal", adjustable="datalim")


def _apart(places: Points, ranked: Indices) -> list[int]:
    """Those whose labels would not lie on that of a worse one."""
    room = _LABEL * max(np.ptp(places.real), np.ptp(places.imag))
    kept: list[int] = []
    for index in ranked.tolist():
        if (np.abs(places[kept] - places[index]) > room).all():
            kept.append(index)
    return kept


def _dots(
    plot: "Axes", places: Points, values: Column, measure: str, marker: str, largest: float
) -> "PathCollection":
    shown = _thinned(places, goodness(measure, values))
    size = float(np.clip(300 * largest / max(len(shown), 1), 8, largest))
    return plot.scatter(
        places[shown].real, places[shown].imag, size, values[shown], marker=marker,
        edgecolors="0.3", linewidths=0.3 * (size > 12),
        **_SIMILARITY if measure == "similarity" else _DECIBELS,
    )  # fmt: skip


def _thinned(places: Points, ranks: Column) -> Indices:
    """The worst point of each cell, so that none hides. The worst of all come last, on top."""
    order = np.argsort(ranks, kind="stable")
    order = order[np.isfinite(places[order]) & ~np.isnan(ranks[order])]
    if not order.size:
        return order
    x, y = (
        np.rint((part - part.min()) / (np.ptp(part) or 1) * (_CELLS - 1))
        for part in (places[order].real, places[order].imag)
    )
    return order[np.sort(np.unique(x * _CELLS + y, return_index=True)[1])[::-1]]


def draw_amplitudes(summary: Summary) -> "Figure":
    figure = new_figure(_WIDTH, 2.9)
    captions = {
        "time": caption(summary.time.label, summary.time.unit),
        "offset": summary.offset_caption,
        "frequency": "Frequency (Hz)",
    }
    plots = figure.subplots(1, len(captions), sharey=True)
    for plot, (against, text) in zip(plots, captions.items(), strict=True):
        plot.axhline(1, color="0.4", linewidth=0.8)
        for found, style in zip(summary.amplitudes, ("o-", "s--", "^:"), strict=False):
            plot.plot(*found.curves[against], style, markersize=3, label=found.legend)
        plot.set_xlabel(drawable(text), **AS_TEXT)
        plot.locator_params("x", nbins=_TICKS)
        plot.grid(alpha=0.3)
    low, high = plots[0].get_ylim()
    plots[0].set(ylabel="Amplitude kept", ylim=(min(low, 0.5), max(high, 1.1)))
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def draw_strip(strip: Strip, time: LabelledAxis) -> "Figure":
    numbers = strip.shots
    figure = new_figure(_WIDTH, 4.0)
    plots = figure.subplots(1, len(strip.panels), sharey=True)
    named = np.flatnonzero(numbers)
    is_by_shot = len(np.unique(numbers[named])) > 1
    for plot, (title, panel) in zip(plots, strip.panels.items(), strict=True):
        across = Scale(1, 1, "Shot number" if is_by_shot else "Trace")
        show_image(plot, panel, time, across, "gray", (-1, 1))
        plot.set_title(title)
        if is_by_shot:
            ticks = named[len(named) // (2 * _TICKS) :: len(named) // _TICKS + 1]
            plot.set_xticks(ticks + 1, [str(number) for number in numbers[ticks]])
        plot.label_outer()
    return figure
