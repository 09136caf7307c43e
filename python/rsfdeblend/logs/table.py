"""A text table as people save it, which gives out its columns."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.logs.cells import SPACES, is_value
from rsfdeblend.logs.content import lines_in_use
from rsfdeblend.logs.heading import find_header
from rsfdeblend.logs.layout import Layout
from rsfdeblend.logs.names import bare_keys, full_keys, key_of, keys_without_clock
from rsfdeblend.logs.numbers import Mark, evident_mark, read_numbers
from rsfdeblend.logs.text import lines_of


class Table:
    """`names` is empty if there is no header. Columns and rows count from 0; lines from 1."""

    def __init__(self, raw: bytes | bytearray, name: str, decimal: Mark | None = None) -> None:
        self.name, self._decimal = name, decimal
        lines = lines_of(raw, name)
        used = lines_in_use(lines, name)
        self._layout = layout = Layout(lines, used, name, decimal)
        self.width = layout.width
        self.names, first = find_header(layout, lines, used, name)
        # Logs that were joined repeat their header.
        above = (lines[k] for k in used[:first])
        heading = {line.strip() for line in above if not any(map(is_value, layout.cells(line)))}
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
        return self._layout.example(column)

    def examples(self, column: int) -> list[str]:
        """The cells of the last rows."""
        return [row[column] for row in self._layout.sample]

    def matching(self, *names: str, any_clock: bool = False) -> list[int]:
        """The columns that have any of these names, with or without a unit after it."""
        keys, shortened = set(map(key_of, names)), keys_without_clock if any_clock else full_keys
        return [
            k
            for k, name in enumerate(self.names)
            if keys & (full_keys(name) | bare_keys(name) | shortened(name))
        ]

    def chosen(self, name: str, key: str) -> int:
        """The column that the parameter `key` gives by its name, or by its number from 1."""
        column = self.find(name)
        if column is None and re.fullmatch(r"[1-9][0-9]{0,5}", name) and int(name) <= self.width:
            return int(name) - 1
        if column is None:
            raise InputError(f"{self.name} has no column {name}; choose {key}= from {self.listing}")
        return column

    @property
    def listing(self) -> str:
        numbers = f"the numbers 1 to {self.width}"
        return f"{', '.join(filter(None, self.names))}, or {numbers}" if self.names else numbers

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
            cells = self._layout.cut(line)
            if len(cells) != self.width:
                cells = self._mended(cells, row, column)
            found.append(cells[column].strip())
        return found

    def numbers(self, column: int) -> NDArray[Any]:
        """int64 or float64."""
        marks = {evident_mark(cell) for row in self._layout.sample for cell in row} - {None}
        elsewhere = marks.pop() if len(marks) == 1 else None
        cells = self.cells(column)
        if self._layout.separator == ";" and not marks and not elsewhere and "," in "".join(cells):
            elsewhere = "comma"  # the reason why spreadsheets separate by semicolons
        return read_numbers(cells, self.where, self._decimal, elsewhere)

    def _mended(self, cells: list[str], row: int, column: int) -> list[str]:
        """A row may differ in width only by text or empty cells after its last value."""
        last = max(k for k in range(self.width) if k == column or self.example(k))
        rest = [cell.strip() for cell in cells[last + 1 :]]
        # A remark may hold numbers, but a row that has slipped by a cell goes on with one.
        sound = not any(map(is_value, rest[:1] if self._layout.separator == SPACES else rest))
        if len(cells) > last and sound and self._layout.fits([cell.strip() for cell in cells]):
            return cells
        raise InputError(
            f"{self.where(row)} has {len(cells)} cells where other rows have {self.width}: "
            f"{self._rows[row].strip()[:60]!r}; correct it, or start it with # if it is a remark"
        )
