"""Figures of quality as text or JSON, a gather at a time so that none need be kept."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from rsfdeblend.quality.tally import Figures
from rsfdeblend.quality.verdict import Verdict

_WIDTH = 10
_FORMATS = {"misfit": ".3g", "similarity": ".3f", "removed": ".3f", "share": ".4f"}
_FORMATS |= dict.fromkeys(("db", "window_db", "input_db", "nrms", "window_nrms"), ".2f")
_FORMATS |= dict.fromkeys(("estimated_db", "cautious_db", "window_estimated_db"), ".1f")


@dataclass(frozen=True)
class Ending:
    """What follows the gathers."""

    overall: Figures
    bands: Sequence[Figures] = ()
    window: Figures | None = None  # from tmin= to tmax=
    windows: Sequence[Figures] = ()
    verdict: Verdict | None = None


class Report(Protocol):
    """Each method returns the next piece of the report."""

    def gather(self, number: int, figures: Figures) -> str:
        """Gathers come in order, counted from 1."""

    def ending(self, ending: Ending) -> str: ...


class TextReport:
    def gather(self, number: int, figures: Figures) -> str:
        heading, row = table([{"gather": str(number), **figures}]).splitlines(keepends=True)
        return heading * (number == 1) + row

    def ending(self, ending: Ending) -> str:
        text = table([{"gather": "all", **ending.overall}]).splitlines(keepends=True)[1]
        for rows in ending.bands, ending.windows, [ending.window] if ending.window else []:
            if rows:
                text += "\n" + table(rows)
        if verdict := ending.verdict:
            text += f"\nverdict: {verdict.grade}. {verdict.text}\n"
        return text


class JsonReport:
    """JSON has no infinity, so it is a string that Python's float and JavaScript's Number read."""

    def gather(self, number: int, figures: Figures) -> str:
        opening = '{"gathers": [' if number == 1 else ","
        return f"{opening}\n  {json_text({'gather': number} | figures)}"

    def ending(self, ending: Ending) -> str:
        parts = ["\n ]", f'"overall": {json_text(ending.overall)}']
        for name, rows in ("bands", ending.bands), ("windows", ending.windows):
            if rows:
                parts.append(f'"{name}": [\n  ' + ",\n  ".join(map(json_text, rows)) + "\n ]")
        if ending.window:
            parts.append(f'"window": {json_text(ending.window)}')
        if ending.verdict:
            parts.append(f'"verdict": {json_text(vars(ending.verdict))}')
        return ",\n ".join(parts) + "}\n"


def table(rows: Sequence[Mapping[str, float | str | None]], numbers: str = "g") -> str:
    """With a heading. `numbers` is the format of the columns that have none of their own."""

    def cell(name: str, value: float | str | None) -> str:
        if value is None or isinstance(value, str):
            return value or "-"
        return format(value, _FORMATS.get(name, numbers))

    lines = [list(rows[0]), *([cell(*item) for item in row.items()] for row in rows)]
    widths = [max(_WIDTH, len(name)) for name in rows[0]]
    return "".join(" ".join(map(str.rjust, line, widths)) + "\n" for line in lines)


def json_text(value: object) -> str:
    def spelled(part: object) -> object:
        if isinstance(part, Mapping):
            return {name: spelled(one) for name, one in part.items()}
        if isinstance(part, list):
            return [*map(spelled, part)]
        return json.dumps(part) if isinstance(part, float) and math.isinf(part) else part

    return json.dumps(spelled(value), allow_nan=False)
