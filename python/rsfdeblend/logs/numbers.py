"""A column of numbers, with decimal points or commas."""

import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.logs.calendar import Where, require

Mark = Literal["point", "comma"]


def _grammar(decimal: str, groups: str) -> re.Pattern[str]:
    """Narrower than float(), which also takes 1_000, nan and digits of other scripts."""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{groups} '\u2019]\d{{3}})+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII
    )


_GRAMMARS: dict[Mark, re.Pattern[str]] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans("", "", ", '\u2019"),
    "comma": str.maketrans(",", ".", ". '\u2019"),
}
_INTEGER = re.compile(r"[+-]?\d{1,19}", re.ASCII)


def is_number(text: str) -> bool:
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def evident_mark(text: str) -> Mark | None:
    """The decimal mark of a number that can be read in one way only."""
    marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def read_numbers(
    cells: Sequence[str], where: Where, given: Mark | None = None, elsewhere: Mark | None = None
) -> NDArray[Any]:
    """int64 if all are whole, so that none loses a digit; else float64.

    `given` is the decimal mark that the user names, and `elsewhere` the one that the rest of the
    table uses. That settles a column in which every number looks like 1,234.
    """
    mark = given or _mark_of(cells, where, elsewhere)
    other = "comma" if mark == "point" else "point"

    def problem(row: int) -> str:
        if is_number(cells[row]):
            return f"has {cells[row]!r}, with a decimal {other}; write all with a decimal {mark}"
        found = f"{cells[row][:40]!r}" if cells[row] else "an empty cell"
        return f"has {found} where a number belongs; correct it, or remove the row"

    require(np.fromiter(map(_GRAMMARS[mark].fullmatch, cells), bool, len(cells)), where, problem)
    plain = "\n".join(cells).translate(_TO_PLAIN[mark]).split("\n")
    numbers = np.fromiter(map(float, plain), np.float64, len(plain))
    require(np.isfinite(numbers), where, lambda row: f"has {cells[row][:40]!r}, which is too large")
    if np.abs(numbers).max() < 2.0**63 and all(map(_INTEGER.fullmatch, plain)):
        return np.fromiter(map(int, plain), np.int64, len(plain))
    return numbers


def _mark_of(cells: Sequence[str], where: Where, elsewhere: Mark | None) -> Mark:
    marked = (row for row, cell in enumerate(cells) if "," in cell or "." in cell)
    doubtful = []
    for row in marked:
        if mark := evident_mark(cells[row]):
            # 1.234 among decimal commas is more often a slip than a thousand.
            slip = "." if mark == "comma" else ","
            odd = (k for k, cell in enumerate(cells) if slip in cell and not evident_mark(cell))
            doubtful = [k for k in odd if is_number(cells[k])]
            if not doubtful or any(map(_shows_groups, cells)):
                return mark
            break
        if is_number(cells[row]):
            doubtful.append(row)
    else:
        commas = [row for row in doubtful if "," in cells[row]]
        if not doubtful or (not commas and elsewhere != "comma"):
            return "point"
        if len(commas) == len(doubtful) and elsewhere == "comma":
            return "comma"
    raise InputError(
        f"{where(doubtful[0])} has {cells[doubtful[0]]!r}, in which the mark may set off decimals "
        "or thousands; give decimal=point or decimal=comma"
    )


def _shows_groups(text: str) -> bool:
    return ("," in text and "." in text) or text.count(",") > 1 or text.count(".") > 1
