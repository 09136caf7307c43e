"""A text table as people save it: finds its header and its rows, and gives out columns."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.logs import cells as cutting
from rsfdeblend.logs.cells import SPACES, is_value
from rsfdeblend.logs.names import bare_keys, full_keys, key_of
from rsfdeblend.logs.numbers import Mark, evident_mark, is_number, read_numbers
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.text import lines_of
from rsfdeblend.logs.timestamps import is_date, is_timestamp

_SAMPLE_ROWS = 64
# A row may begin with a spreadsheet's error, such as #N/A or #DIV/0!
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)+')
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")+$')
_CELL_END = re.compile(r'(?:[^"]|"")*?(?<![,;\t])"(?:$|[,;\t])')
_MOST_LINES_OF_A_CELL = 20
_END_REMARK = re.compile(r'\s+#(?:\s[^"]*)?$')
_FILLING = ' \t\f\v,;|"-=_+:`'  # a line of nothing else is an empty row, or a rule
_SPACED_NAME = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')
_BRACKETED = re.compile(r"[(\[].*[)\]]")


class Table:
    """`names` is empty if there is no header. Columns and rows count from 0; lines from 1."""

    def __init__(self, raw: bytes | bytearray, name: str, decimal: Mark | None = None) -> None:
        self.name, self._decimal = name, decimal
        lines = lines_of(raw, name)
        _join_broken_cells(lines)
        used = [k for k, line in enumerate(lines) if _has_content(line)]
        if not used:
            raise InputError(f"{name} has no rows; give one line per shot")
        for k in used:
            if "#" in lines[k]:
                lines[k] = _END_REMARK.sub("", lines[k])
        sample, above = _last_rows([lines[k] for k in used[-_SAMPLE_ROWS:]])
        separator = cutting.likely_separator(sample, above)
        if separator == "," and cutting.commas_may_be_decimal(sample):
            separator = self._comma_or_spaces(lines, used, sample)
        self._separator, self._cut = separator, cutting.cutter(separator)
        self.width = cutting.usual_width(sample, separator)
        sample = [line for line in sample if len(self._cut(line)) == self.width]
        self._sample = [[cell.strip() for cell in self._cut(line)] for line in sample]
        self.names, first = self._find_header(lines, used)
        # Logs that were joined repeat their header.
        heading = {lines[k].strip() for k in used[:first] if self._is_text(lines[k])}
        body = [k for k in used[first:] if lines[k].strip() not in heading]
        self._rows = [lines[k] for k in body]
        self._lines = np.array(body) + 1

    def __len__(self) -> int:
        return len(self._rows)

    def where(self, row: int) -> str:
        return f"line {self._lines[row]} of {self.name}"

    def label(self, column: int) -> str:
        """What names the column in a message, and in tcolumn=."""
        return self.names[column] if self.names and self.names[column] else str(column + 1)

    def example(self, column: int) -> str:
        """A cell of the column, not an empty one if that can be helped."""
        return next((row[column] for row in self._sample if is_value(row[column])), "")

    def matching(self, *names: str) -> list[int]:
        """The columns that have any of these names, with or without a unit after it."""
        keys = set(map(key_of, names))
        return [
            k for k, name in enumerate(self.names) if keys & (full_keys(name) | bare_keys(name))
        ]

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that there is."""
        for name in filter(key_of, names):
            found = self.matching(name)
            found = [k for k in found if key_of(name) in full_keys(self.names[k])] or found
            if len(found) > 1:
                raise InputError(
                    f"columns {found[0] + 1} and {found[1] + 1} of {self.name} are both named "
                    f"{name}; rename one"
                )
            if found:
                return found[0]
        return None

    def cells(self, column: int) -> list[str]:
        found = []
        for row, line in enumerate(self._rows):
            cells = self._cut(line)
            if len(cells) != self.width:
                cells = self._mended(cells, row, column)
            found.append(cells[column].strip())
        return found

    def numbers(self, column: int) -> NDArray[Any]:
        """int64 or float64."""
        marks = {evident_mark(cell) for row in self._sample for cell in row} - {None}
        elsewhere = marks.pop() if len(marks) == 1 else None
        cells = self.cells(column)
        if self._separator == ";" and not marks and not elsewhere and "," in "".join(cells):
            elsewhere = "comma"  # the reason why spreadsheets separate by semicolons
        return read_numbers(cells, self.where, self._decimal, elsewhere)

    def _mended(self, cells: list[str], row: int, column: int) -> list[str]:
        """A row may differ in width only by text or empty cells after its last value."""
        last = max(k for k in range(self.width) if k == column or self.example(k))
        rest = [cell.strip() for cell in cells[last + 1 :]]
        # A remark may hold numbers, but a row that has slipped by a cell goes on with one.
        sound = not any(map(is_value, rest[:1] if self._separator == SPACES else rest))
        if len(cells) > last and sound and self._fits([cell.strip() for cell in cells]):
            return cells
        raise InputError(
            f"{self.where(row)} has {len(cells)} cells where other rows have {self.width}: "
            f"{self._rows[row].strip()[:60]!r}; correct it, or start it with # if it is a remark"
        )

    def _fits(self, cells: Sequence[str]) -> bool:
        """Whether they hold values wherever the rows always do."""
        always = (k for k in range(self.width) if all(is_value(row[k]) for row in self._sample))
        return all(k < len(cells) and is_value(cells[k]) for k in always)

    def _is_text(self, line: str) -> bool:
        return not any(is_value(cell.strip()) for cell in self._cut(line))

    def _find_header(self, lines: list[str], used: list[int]) -> tuple[list[str], int]:
        """The names, and the place in `used` of the first row.

        Whatever follows the header is a row, so that a damaged first row is not lost in silence.
        """
        rows = (k for k, number in enumerate(used) if self._is_row(lines[number]))
        first = next(rows, None)
        if first is None:
            raise InputError(
                f"{self.name} has no row of numbers or times; its last, line {used[-1] + 1}, is "
                f"{lines[used[-1]].strip()[:60]!r}"
            )
        units: list[str] = []
        for place in range(first - 1, -1, -1):
            names = self._names_in(lines[used[place]])
            if names and place and not units and all(map(_is_unit, names)):
                units = names
            elif names:
                start = place + 1 + bool(units)
                for k, unit in enumerate(units):
                    names[k] += f" ({unit.strip('([])')})" if unit else ""
                return names, start
        if units:
            return units, first
        for place in range(first):
            cells = [cell.strip() for cell in self._cut(lines[used[place]])]
            values = [is_number(cell) or is_timestamp(cell) for cell in cells]
            if values[0] or (any(values) and len(cells) == self.width):
                return [], place
        # As numpy.savetxt writes it.
        above = [line for line in lines[used[first - 1] if first else 0 : used[first]] if line]
        mark = _COMMENT.match(above[-1]) if above else None
        return (self._names_in(above[-1][mark.end() :]) if mark else []), first

    def _is_row(self, line: str) -> bool:
        cells = [cell.strip() for cell in self._cut(line)]
        return any(map(is_value, cells)) and self._fits(cells)

    def _names_in(self, line: str) -> list[str]:
        """Empty unless the line can be the header."""
        if self._separator != SPACES:
            names = [name.strip() for name in self._cut(line)]
            while len(names) > self.width and not names[-1]:
                names.pop()
            unnamed = range(len(names), self.width)
            if len(names) > 1 and not any(map(self.example, unnamed)):
                names += [""] * len(unnamed)
            ways = [names[: self.width]]  # rows may leave their last cells out
        else:
            ways = [
                [a or b for a, b in _SPACED_NAME.findall(line)],
                re.split(r"\s\s+|\t", line.strip()),
                [line.strip()],
            ]
            ways += [self._spread(names) for names in ways]
        for names in ways:
            over_values = [name for k, name in enumerate(names[: self.width]) if self.example(k)]
            if len(names) == self.width and any(names) and not any(map(is_value, over_values)):
                return names
        return []

    def _spread(self, names: list[str]) -> list[str]:
        """One name over a date and a time of day, which spaces have made two cells."""
        for k in range(min(self.width - 1, len(names))):
            if is_timestamp(self.example(k + 1)) and is_date(self.example(k)):
                return [*names[:k], "date", *names[k:]]
        return []

    def _comma_or_spaces(self, lines: list[str], used: list[int], sample: list[str]) -> str:
        """12,5 is one number or two. The header tells, or else the shape of the rows."""
        if self._decimal:
            return SPACES if self._decimal == "comma" else ","
        start = next(k for k in used if lines[k] == sample[0])
        above = (line for line in reversed(lines[:start]) if line.strip(_FILLING))
        header = next((line for line in above if not _holds_value(line)), "").strip("#% \t")
        by_commas = cutting.cutter(",")(header)
        if len(by_commas) == cutting.usual_width(sample, ","):
            has_unit = ", " in header and any(unit_named(name.strip()) for name in by_commas[1:])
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
            f"line {start + 1} of {self.name} has {sample[0].strip()[:40]!r}, which "
            "may be one number or two; add a header line, or give decimal=comma or decimal=point"
        )


def _join_broken_cells(lines: list[str]) -> None:
    """A remark in quotes may go on over several lines. Those are left empty, to keep the count."""
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_CELL.search(line) and not _COMMENT.match(line):
            following = lines[first + 1 : first + _MOST_LINES_OF_A_CELL]
            count = next((k + 1 for k, one in enumerate(following) if one.count('"') % 2), 0)
            rest = " ".join(following[:count])
            # Rows after a stray quote must not vanish into it.
            if (end := _CELL_END.match(rest)) and not re.search(r"\d[,;\t]|[,;\t]\d", end[0]):
                lines[first : first + count + 1] = [f"{line} {rest}", *[""] * count]


def _has_content(line: str) -> bool:
    return line[:1].isdigit() or bool(line.strip(_FILLING) and not _COMMENT.match(line))


def _last_rows(lines: list[str]) -> tuple[list[str], str]:
    """The last lines with values, and the line of text above them. They show what a row is like."""
    end = next((k + 1 for k in reversed(range(len(lines))) if _holds_value(lines[k])), len(lines))
    start = next((k + 1 for k in reversed(range(end - 1)) if not _holds_value(lines[k])), 0)
    return lines[start:end], lines[start - 1] if start else ""


def _holds_value(line: str) -> bool:
    return any(is_value(word) for word in re.split(r'[\s,;|"]+', line))


def _is_unit(name: str) -> bool:
    return bool(not name or unit_named(name) or _BRACKETED.fullmatch(name) or name in ("-", "m"))
