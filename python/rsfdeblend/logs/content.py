"""Tells the lines of a table that hold something from comments, rules and empty rows."""

import re

from rsfdeblend.errors import InputError

# A row may begin with a spreadsheet's error, such as #N/A or #DIV/0!
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)+')
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")+$')
_CELL_END = re.compile(r'(?:[^"]|"")*?(?<![,;\t])"(?:$|[,;\t])')
_MOST_LINES_OF_A_CELL, _LONGEST_CELL = 20, 4096
_END_REMARK = re.compile(r'\s#(?:\s[^"]*)?$')
FILLING = ' \t\f\v,;|"-=_+:`'  # a line of nothing else is an empty row, or a rule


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
