"""The rows of a table: which lines hold any, and how their cells are separated and look."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence

from rsfdeblend.errors import InputError
from rsfdeblend.logs.numbers import Mark, is_number
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.logs.timestamps import is_date, is_timestamp

# A row may begin with a spreadsheet's error, such as #N/A or #DIV/0!
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)+')
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")+$')
_CELL_END = re.compile(r'(?:[^"]|"")*?(?<![,;\t])"(?:$|[,;\t])')
_MOST_LINES_OF_A_CELL, _LONGEST_CELL = 20, 4096
_END_REMARK = re.compile(r'\s#(?:\s[^"]*)?$')
FILLING = ' \t\f\v,;|"-=_+:`'  # a line of nothing else is an empty row, or a rule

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

_SAMPLE_ROWS = 64


def lines_in_use(lines: list[str], name: str) -> list[int]:
    """Their numbers, from 0. They are rid of remarks at their ends, in place."""
    _join_broken_cells(lines)
    used = [k for k, line in enumerate(lines) if _has_content(line)]
    if not used:
        raise InputError(f"{name} has no rows; give one line per shot")
    for k in used:
        if "#" in lines[k]:
            lines[k] = _END_REMARK.sub("", lines[k])
    return used


def _join_broken_cells(lines: list[str]) -> None:
    """A remark in quotes may go on over several lines. Those are left empty, to keep the count."""
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_CELL.search(line) and not COMMENT.match(line):
            following = lines[first + 1 : first + _MOST_LINES_OF_A_CELL]
            count = next((k + 1 for k, one in enumerate(following) if one.count('"') % 2), 0)
            rest = " ".join(following[:count])
            if len(rest) > _LONGEST_CELL:
                continue
            # Rows after a stray quote must not vanish into it.
            if (end := _CELL_END.match(rest)) and not re.search(r"\d[,;\t]|[,;\t]\d", end[0]):
                lines[first : first + count + 1] = [f"{line} {rest}", *[""] * count]


def _has_content(line: str) -> bool:
    if line[:1].isdigit() or line.strip() == "-":  # a dash alone stands for a missing value
        return True
    return bool(line.strip(FILLING) and not COMMENT.match(line))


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


class RowLayout:
    """`used` are the numbers of the `lines` that hold something."""

    def __init__(self, lines: list[str], used: list[int], name: str, decimal: Mark | None) -> None:
        sample, above = _last_rows([lines[k] for k in used[-_SAMPLE_ROWS:]])
        separator = likely_separator(sample, above)
        if separator == "," and commas_may_be_decimal(sample):
            by_mark = {"comma": SPACES, "point": ","}
            separator = by_mark[decimal] if decimal else _comma_or_spaces(lines, sample, name)
        self.separator, self.cut = separator, cutter(separator)
        self.width = usual_width(sample, separator)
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
    by_commas = cutter(",")(header)
    if len(by_commas) == usual_width(sample, ","):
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
