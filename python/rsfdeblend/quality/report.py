"""Figures of quality as text or JSON, a gather at a time so that none need be kept."""

import json
import math
from collections.abc import Mapping
from typing import Protocol

from rsfdeblend.quality.tally import Figures

_WIDTH = 11
_FORMATS = {"misfit": ".3g", "similarity": ".3f", "removed": ".3f", "share": ".4f"}
_FORMATS |= dict.fromkeys(("db", "window_db", "input_db"), ".2f")


class Report(Protocol):
    """Each method returns the next piece of the report."""

    def gather(self, number: int, figures: Figures) -> str:
        """Gathers come in order, counted from 1."""

    def ending(self, overall: Figures, bands: list[Figures], window: Figures | None) -> str: ...


class TextReport:
    def gather(self, number: int, figures: Figures) -> str:
        heading = _line("gather", *figures) if number == 1 else ""
        return heading + _line(str(number), *_cells(figures))

    def ending(self, overall: Figures, bands: list[Figures], window: Figures | None) -> str:
        text = _line("all", *_cells(overall))
        for table in bands, [window] if window else []:
            if table:
                text += "\n" + _line(*table[0]) + "".join(_line(*_cells(row)) for row in table)
        return text


class JsonReport:
    """JSON has no infinity, so it is a string that Python's float and JavaScript's Number read."""

    def gather(self, number: int, figures: Figures) -> str:
        opening = '{"gathers": [' if number == 1 else ","
        return f"{opening}\n  {_json_object({'gather': number} | figures)}"

    def ending(self, overall: Figures, bands: list[Figures], window: Figures | None) -> str:
        parts = ["\n ]", f'"overall": {_json_object(overall)}']
        if bands:
            parts.append('"bands": [\n  ' + ",\n  ".join(map(_json_object, bands)) + "\n ]")
        if window:
            parts.append(f'"window": {_json_object(window)}')
        return ",\n ".join(parts) + "}\n"


def _line(*cells: str) -> str:
    return " ".join(cell.rjust(_WIDTH - 1) for cell in cells) + "\n"


def _cells(figures: Figures) -> list[str]:
    return [
        "-" if value is None else format(value, _FORMATS.get(name, "g"))
        for name, value in figures.items()
    ]


def _json_object(figures: Mapping[str, float | None]) -> str:
    spelled: dict[float | None, str] = {math.inf: "Infinity", -math.inf: "-Infinity"}
    values = {name: spelled.get(value, value) for name, value in figures.items()}
    return json.dumps(values, allow_nan=False)
