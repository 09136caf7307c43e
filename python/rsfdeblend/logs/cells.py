"""Finds what separates the cells of a table, and cuts lines there."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence

from rsfdeblend.logs.numbers import is_number
from rsfdeblend.logs.timestamps import is_date, is_timestamp

SPACES = " "  # as a separator, any run of whitespace

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_QUOTED = re.compile(r'"[^"]*"')
# What belongs to the cell before it, though a space comes between.
_TAIL = re.compile(r"[AP]M|UTC|GMT|GPS", re.IGNORECASE)
_VALUE = re.compile(
    r"(?!\d+(?:st|nd|rd|th)(?![a-z]))[+-]?[.,]?\d|"  # but "1st break" is a name
    r"(?:[+-]?inf|nan|na|n/a|#n/a|null|none)$|#\w+[!?]$",
    re.IGNORECASE,
)


def is_value(cell: str) -> bool:
    """Whether it is meant as a number or a time, even a damaged or an unknown one."""
    return bool(_VALUE.match(cell)) or is_date(cell) or is_timestamp(cell)


def cutter(separator: str) -> Callable[[str], list[str]]:
    """The function that cuts a line. Its cells may have whitespace around them."""

    def at_separator(line: str) -> list[str]:
        if '"' not in line:
            return line.split(separator)
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))

    return _at_spaces if separator == SPACES else at_separator


def likely_separator(lines: Sequence[str], header: str) -> str:
    """From some rows of values. Commas that could be decimal marks come back as commas too."""
    bare = [_QUOTED.sub("", line) for line in lines]
    for separator in sorted(";|\t,", key=lambda mark: mark not in header or mark == ","):
        if separator != "," and separator not in header and _has_names(header, bare):
            continue
        counts = [line.strip(" ").count(separator) for line in bare]
        if 2 * sum(map(bool, counts)) <= len(lines):
            continue
        if separator == "\t" and _only_aligns(bare):
            continue
        return separator
    return SPACES


def commas_may_be_decimal(lines: Sequence[str]) -> bool:
    """Whether every comma lies within a number or a time, if spaces separate the cells."""
    cells = (cell for line in lines for cell in _at_spaces(line) if "," in cell)
    return not any(_QUOTED.search(line) for line in lines) and all(
        cell[0] != "," and cell[-1] != "," and (is_number(cell) or _is_comma_time(cell))
        for cell in cells
    )


def usual_width(lines: Sequence[str], separator: str) -> int:
    return Counter(map(len, map(cutter(separator), reversed(lines)))).most_common(1)[0][0]


def _has_names(header: str, lines: Sequence[str]) -> bool:
    """Whether the header and the rows all have the same number of commas, and no other marks."""
    counts = {line.count(",") for line in (_QUOTED.sub("", header), *lines)}
    return len(counts) == 1 and "," in header.replace(", ", "") and not set(";|\t") & set(header)


def _is_comma_time(cell: str) -> bool:
    return cell.count(",") == 1 and cell.find(",") > cell.find(":") > 0 and is_timestamp(cell)


def _only_aligns(lines: Sequence[str]) -> bool:
    """Whether tabs pad the columns as spaces would, and do not count them."""
    if any(", " in line or ",\t" in line for line in lines):
        return all(cell.rstrip().endswith(",") for line in lines for cell in line.split("\t")[:-1])
    by_tabs = {line.count("\t") for line in lines}
    indented = all(line.startswith("\t") for line in lines)
    return (indented or len(by_tabs) > 1) and len({len(_at_spaces(line)) for line in lines}) == 1


def _at_spaces(line: str) -> list[str]:
    words = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
    if ":" in line:
        for place in range(len(words) - 1, 0, -1):
            if len(words[place]) <= 3 and ":" in words[place - 1] and _TAIL.fullmatch(words[place]):
                words[place - 1] += " " + words.pop(place)
    return words
