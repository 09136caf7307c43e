"""Finds the header of a table among its titles, and where its rows begin."""

import re

from rsfdeblend.errors import InputError
from rsfdeblend.logs.cells import SPACES, is_value
from rsfdeblend.logs.content import COMMENT
from rsfdeblend.logs.layout import Layout
from rsfdeblend.logs.names import key_of
from rsfdeblend.logs.numbers import is_number
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.timestamps import is_date, is_timestamp

_SPACED_NAME = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')
_BRACKETED = re.compile(r"[(\[].*[)\]]")


def find_header(
    layout: Layout, lines: list[str], used: list[int], name: str
) -> tuple[list[str], int]:
    """The names, and the place in `used` of the first row.

    Whatever follows the header is a row, so that a damaged first row is not lost in silence.
    """
    rows = (k for k, number in enumerate(used) if _is_row(layout, lines[number]))
    first = next(rows, None)
    if first is None:
        raise InputError(
            f"{name} has no row of numbers or times; its last, line {used[-1] + 1}, is "
            f"{lines[used[-1]].strip()[:60]!r}"
        )
    units: list[str] = []
    for place in range(first - 1, -1, -1):
        names = _names_in(layout, lines[used[place]])
        if names and place and not units and all(map(_is_unit, names)) and names != ["-"]:
            units = names
        elif place and layout.width == 1 and _is_time_over(lines[used[place - 1]], names):
            continue
        elif names:
            start = place + 1 + bool(units)
            for k, unit in enumerate(units):
                names[k] += f" ({unit.strip('([])')})" if unit else ""
            return names, start
    if units:
        return units, first
    for place in range(first):
        cells = layout.cells(lines[used[place]])
        values = [is_number(cell) or is_timestamp(cell) for cell in cells]
        if any(values[:1]) or (any(values) and len(cells) == layout.width):
            return [], place
    named = len(layout.cut(lines[used[first - 1]])) if first else 0
    if 1 < named < layout.width and layout.separator != SPACES:
        raise InputError(
            f"line {used[first - 1] + 1} of {name} names {named} columns, but the rows "
            f"have {layout.width}; put numbers with decimal commas in quotes, name every "
            "column, or start a title with #"
        )
    # As numpy.savetxt writes it.
    above = [line for line in lines[used[first - 1] if first else 0 : used[first]] if line]
    mark = COMMENT.match(above[-1]) if above else None
    return (_names_in(layout, above[-1][mark.end() :]) if mark else []), first


def _is_row(layout: Layout, line: str) -> bool:
    cells = layout.cells(line)
    dated = is_date(cells[0]) and not is_number(cells[0]) if cells else False
    if dated and layout.width == 1 and is_number(layout.example(0)):
        return False  # a title
    return any(map(is_value, cells)) and layout.fits(cells)


def _names_in(layout: Layout, line: str) -> list[str]:
    """Empty unless the line can be the header."""
    if layout.separator != SPACES:
        names = layout.cells(line)
        while len(names) > layout.width and not names[-1]:
            names.pop()
        unnamed = range(len(names), layout.width)
        if len(names) > 1 and not any(map(layout.example, unnamed)):
            names += [""] * len(unnamed)
        ways = [names[: layout.width]]  # rows may leave their last cells out
    else:
        ways = [
            [a or b for a, b in _SPACED_NAME.findall(line)],
            re.split(r"\s\s+|\t", line.strip()),
            [line.strip()],
        ]
        ways += [_with_date_name(layout, names) for names in ways]
    for names in ways:
        over_values = [name for k, name in enumerate(names[: layout.width]) if layout.example(k)]
        if len(names) == layout.width and any(names) and not any(map(is_value, over_values)):
            return names
    return []


def _with_date_name(layout: Layout, names: list[str]) -> list[str]:
    """One name over a date and a time of day, which spaces have made two cells."""
    for k in range(min(layout.width - 1, len(names))):
        if is_timestamp(layout.example(k + 1)) and is_date(layout.example(k)):
            return [*names[:k], "date", *names[k:]]
    return []


def _is_time_over(line: str, names: list[str]) -> bool:
    """Whether the line is the header of a single column, whose first row holds a word."""
    return key_of(line) == "time" and "time" not in key_of("".join(names))


def _is_unit(name: str) -> bool:
    return bool(not name or unit_named(name) or _BRACKETED.fullmatch(name) or name in ("-", "m"))
