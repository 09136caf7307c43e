"""What the rows of a table look like, judged by the last ones: titles stand at the top."""

import re
from collections.abc import Sequence

from rsfdeblend.errors import InputError
from rsfdeblend.logs import cells as cutting
from rsfdeblend.logs.cells import SPACES, is_value
from rsfdeblend.logs.content import FILLING
from rsfdeblend.logs.numbers import Mark
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.timestamps import is_timestamp

_SAMPLE_ROWS = 64


class Layout:
    """`used` are the numbers of the `lines` that hold something."""

    def __init__(self, lines: list[str], used: list[int], name: str, decimal: Mark | None) -> None:
        sample, above = _last_rows([lines[k] for k in used[-_SAMPLE_ROWS:]])
        separator = cutting.likely_separator(sample, above)
        if separator == "," and cutting.commas_may_be_decimal(sample):
            by_mark = {"comma": SPACES, "point": ","}
            separator = by_mark[decimal] if decimal else _comma_or_spaces(lines, sample, name)
        self.separator, self.cut = separator, cutting.cutter(separator)
        self.width = cutting.usual_width(sample, separator)
        self.sample = [row for row in map(self.cells, sample) if len(row) == self.width]
        self._always = [k for k in range(self.width) if all(is_value(r[k]) for r in self.sample)]

    def cells(self, line: str) -> list[str]:
        return [cell.strip() for cell in self.cut(line)]

    def example(self, column: int) -> str:
        """A value in the column; empty if it holds text."""
        return next((row[column] for row in self.sample if is_value(row[column])), "")

    def fits(self, cells: Sequence[str]) -> bool:
        """Whether they hold values wherever the rows always do."""
        return all(k < len(cells) and is_value(cells[k]) for k in self._always)


def _last_rows(lines: list[str]) -> tuple[list[str], str]:
    """The last lines with values, and the line of text above them. They show what a row is like."""
    end = next((k + 1 for k in reversed(range(len(lines))) if _holds_value(lines[k])), len(lines))
    start = next((k + 1 for k in reversed(range(end - 1)) if not _holds_value(lines[k])), 0)
    return lines[start:end], lines[start - 1] if start else ""


def _holds_value(line: str) -> bool:
    return any(is_value(word) for word in re.split(r'[\s,;|"]+', line))


def _comma_or_spaces(lines: list[str], sample: list[str], name: str) -> str:
    """12,5 is one number or two. The header tells, or else the shape of the rows."""
    start = lines.index(sample[0])
    above = (line for line in reversed(lines[:start]) if line.strip(FILLING))
    header = next((line for line in above if not _holds_value(line)), "").strip("#% \t")
    by_commas = cutting.cutter(",")(header)
    if len(by_commas) == cutting.usual_width(sample, ","):
        has_unit = ", " in header and any(unit_named(one.strip()) for one in by_commas[1:])
        return SPACES if has_unit else ","
    cells = [cell.strip() for line in sample for cell in line.split(",")]
    if not all(is_timestamp(cell) or len(cell.split()) == 1 for cell in cells):
        return SPACES
    if any("." in cell or cell[0] in "+-" for line in sample for cell in line.split(",")[1:]):
        return ","
    if any(":" in line for line in sample) and not any(map(str.isdigit, cells[::2])):
        return SPACES
    if "," not in header and re.search(r"time|zeit|\b(t|s|ms|sec\w*)\b", header, re.IGNORECASE):
        return SPACES
    raise InputError(
        f"line {start + 1} of {name} has {sample[0].strip()[:40]!r}, which "
        "may be one number or two; add a header line, or give decimal=comma or decimal=point"
    )
