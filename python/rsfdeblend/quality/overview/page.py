"""The overview as one HTML page, which holds its pictures and has no script."""

import base64
import io
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO
from xml.etree.ElementTree import Element, SubElement, tostring  # it escapes every text

import numpy as np

from rsfdeblend.arrays import Indices
from rsfdeblend.quality.overview.drawings import draw_amplitudes, draw_maps, draw_strip
from rsfdeblend.quality.overview.findings import Finding
from rsfdeblend.quality.overview.summary import MEASURES, Roster, Summary
from rsfdeblend.quality.panels import save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 120
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; color: #1c1c1c; background: white;
  max-width: 1100px; margin: 1em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: 0 0 .5em }
h2 { font-size: 1.15em; margin: 1.2em 0 .3em; border-bottom: 1px solid #ccc; break-after: avoid }
h3 { font-size: 1em; margin: 1em 0 0; break-after: avoid }
p { margin: .3em 0 } ul { margin: .3em 0; padding-left: 1.2em } img { width: 100% }
.note, dt { color: #555; font-size: .9em }
.clear, .doubt { padding: .5em 1em; border-left: 6px solid #2c6fad; background: #eaf2fa }
.doubt { border-color: #c0392b; background: #fcefec }
dl { display: flex; flex-wrap: wrap; gap: .5em 2.5em; margin: .8em 0 }
dd { margin: 0; font-size: 1.5em }
table { border-collapse: collapse; font-size: .9em; break-inside: avoid }
th, td { padding: .15em 1em; text-align: right; white-space: nowrap }
.wide { overflow-x: auto }
.worst :is(th, td):nth-child(2) { text-align: left; white-space: normal }
th { border-bottom: 1px solid #999 } tr:nth-child(even) { background: #f5f5f5 }
"""
_FORMATS = {"place": ".9g", "misfit": ".2g", "mistimed": ".0f"}
_TITLES = {
    "mistimed": "Mistimed in gathers",
    "window_estimated_db": "Estimated SNR in the window (dB)",
    "nrms": "NRMS (%)",
    "window_nrms": "NRMS in the window (%)",
    "db": "SNR (dB)",
    "estimated_db": "Estimated SNR (dB)",
    "cautious_db": "Cautious SNR (dB)",
    "input_db": "SNR before (dB)",
    "window_db": "SNR in the window (dB)",
}


def write_page(summary: Summary, findings: Sequence[Finding], stream: TextIO) -> None:
    page, title = Element("html", lang="en"), f"Separation QC: {summary.inputs['result']}"
    head, body = SubElement(page, "head"), SubElement(page, "body")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", {"http-equiv": "Content-Security-Policy"}, content=_POLICY)
    SubElement(head, "meta", name="viewport", content="width=device-width")
    _add(head, "title", title)
    _add(head, "style", _STYLE)
    _add(body, "h1", title)
    _opening(body, summary, findings)
    _maps(body, summary)
    _windows(body, summary)
    _amplitudes(body, summary)
    _worst(body, "gather", summary.gathers, summary.worst_gathers, summary.measure)
    _worst(body, "shot", summary.shots, summary.worst_shots, summary.measure)
    _strips(body, summary)
    _add(body, "h2", "Inputs")
    for key, text in summary.inputs.items():
        _add(body, "p", f"{key}: {text}", "note")
    stream.write(f"<!DOCTYPE html>\n{tostring(page, 'unicode', 'html')}\n")


def _opening(body: Element, summary: Summary, findings: Sequence[Finding]) -> None:
    verdict, quality = summary.verdict, summary.overall[summary.measure]
    is_judged = summary.measure != "similarity" and quality is not None
    box = _add(body, "div", style="clear" if is_judged and not findings else "doubt")
    count = f"{len(findings)} finding{'s' * (len(findings) != 1)} to look into"
    _add(_add(box, "p"), "strong", count if findings else "No findings")
    points = _add(box, "ul")
    for finding in findings:
        _add(_add(points, "li", f"{finding.text} "), "em", finding.remedy)
    if not is_judged:
        _add(box, "p", "There is no SNR, and the similarity alone cannot pass a result.")
    elif verdict and verdict.grade == "good":  # any other is among the findings
        _add(box, "p", "Judged by whole gathers: " * bool(findings) + verdict.text)
    names = sorted(summary.overall, key=lambda name: name != summary.measure)
    cells = {_title(name): _shown(name, summary.overall[name]) for name in names}
    cells |= {"Gathers": f"{len(summary.gathers):,}", "Shots": f"{len(summary.shots):,}"}
    figures = _add(body, "dl")
    for name, value in cells.items():
        pair = _add(figures, "div")
        _add(pair, "dt", name)
        _add(pair, "dd", value)


def _maps(body: Element, summary: Summary) -> None:
    for measure in summary.maps:
        _add(body, "h2", MEASURES[measure])
        _picture(body, draw_maps(summary, measure), f"Receivers and shots: {MEASURES[measure]}")
        known = np.count_nonzero(~np.isnan(summary.gathers.figures[measure]))
        note = f"From {known:,} of {len(summary.gathers):,} gathers. "
        if measure == "similarity":
            note += "This cheap figure is no SNR: it shows gross faults only, and low is good. "
        note += "On a map, rings mark the worst and crosses have no figure. The worst lie on top."
        _add(body, "p", note, "note")


def _windows(body: Element, summary: Summary) -> None:
    if not (windows := summary.windows):
        return
    _add(body, "h2", "SNR by time" if "nrms" not in windows[0] else "By time")
    table = _add(_add(body, "div", style="wide"), "table")
    _row(table, "th", ["Time (s)", *(f"{one['tmin']:g} to {one['tmax']:g}" for one in windows)])
    for name in MEASURES:
        if any(one.get(name) is not None for one in windows):
            _row(table, "td", [_title(name), *(_shown(name, one[name]) for one in windows)])


def _amplitudes(body: Element, summary: Summary) -> None:
    _add(body, "h2", "Amplitude kept")
    if not summary.amplitudes:
        _add(body, "p", "Not measured. It needs true=, or times= and injected= above 0.", "note")
        return
    _picture(body, draw_amplitudes(summary), "Amplitude against time, offset and frequency")
    for found in summary.amplitudes:
        _add(body, "p", f"{found.legend}: {found.method}", "note")


def _worst(body: Element, noun: str, roster: Roster, worst: Indices, measure: str) -> None:
    _add(body, "h2", f"Worst {noun}s")
    names = sorted(roster.figures, key=lambda name: name != measure)
    parts = zip(roster.captions, (roster.places.real, roster.places.imag), strict=True)
    places = {text: values for text, values in parts if text and text not in roster.keys}
    table = _add(_add(body, "div", style="wide"), "table", style="worst")
    _row(table, "th", [noun.capitalize(), "Name", *places, *map(_title, names)])
    for index in worst.tolist():
        where = (_shown("place", values[index]) for values in places.values())
        figures = (_shown(name, roster.figures[name][index]) for name in names)
        _row(table, "td", [str(roster.numbers[index]), roster.name(index), *where, *figures])


def _strips(body: Element, summary: Summary) -> None:
    _add(body, "h2", "Before, after and removed")
    gathers, measure = summary.gathers, summary.measure
    for index, (reason, strip) in summary.strips.items():
        value = f"{_title(measure)}: {_shown(measure, gathers.figures[measure][index])}"
        title = f"Gather {gathers.numbers[index]}, {reason}: {gathers.name(index)}"
        _add(body, "h3", title if len(gathers) > 1 else "")
        _picture(body, draw_strip(strip, summary.time), title, "jpeg")
        note = f"{value}. The traces around the worst, with one clip, and one gain that rises by "
        note += f"{strip.gain_db:.0f} dB."
        _add(body, "p", note, "note")


def _add(parent: Element, tag: str, text: str = "", style: str = "") -> Element:
    child = SubElement(parent, tag, {"class": style} if style else {})
    child.text = text
    return child


def _row(table: Element, tag: str, cells: Iterable[str]) -> None:
    row = _add(table, "tr")
    for cell in cells:
        _add(row, tag, cell)


def _picture(parent: Element, figure: "Figure", text: str, kind: str = "png") -> None:
    save_figure(figure, drawn := io.BytesIO(), _DPI, kind)
    encoded = base64.b64encode(drawn.getvalue()).decode()
    SubElement(parent, "img", alt=text, src=f"data:image/{kind};base64,{encoded}")


def _title(name: str) -> str:
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def _shown(name: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "\N{EN DASH}"
    return format(value, ".1f" if name.endswith("db") else _FORMATS.get(name, ".3f"))
