"""Times that are packed into one number, such as hhmmss, and told from counts of seconds."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.logs.days import HOUR
from rsfdeblend.logs.table import Table

_FEWEST_TO_JUDGE = 20  # times that pass for hhmmss by chance: 1 in 27,000
_SAME_PACE, _CLEARLY = np.log(2.5), np.log(2)  # ratios of intervals
_DATED = re.compile(r"(?:19|20)\d\d(?:[0-3]\d\d|[01]\d[0-3]\d)\d{6}(?:[.,]\d*)?")
_DIGITS = re.compile(r"\d+(?:[.,]\d*)?")


def is_packed(table: Table, column: int, has_dates: bool) -> bool:
    """For numbers without a stated unit. It refuses those that may be either."""
    if _DATED.fullmatch(example := table.example(column)):
        return True
    if not (_DIGITS.fullmatch(example) and len(re.split("[.,]", example)[0]) <= 9):
        return False
    numbers = table.numbers(column)
    if _has_milliseconds(numbers):
        return True
    if not _is_valid(numbers):
        return False
    cells = table.cells(column)
    six_digits = all(re.match(r"\d{6}(?!\d)", cell) for cell in cells)
    verdict = _skips_forty(numbers)
    if not (six_digits or numbers.max() >= 10_000):
        # A spreadsheet may have dropped the zeros of the first hour.
        if not (verdict and numbers.min() >= 100):
            return False
    elif verdict is not None:
        return verdict
    many = verdict or (len(numbers) >= _FEWEST_TO_JUDGE and np.ptp(numbers) > 100)
    if six_digits or many or (has_dates and numbers.max() < 240_000):
        raise InputError(
            f"{table.where(0)} has {cells[0]!r}, which may be seconds or a time of day; give "
            "tunit=s, or name the column hhmmss"
        )
    return False


def unpacked(table: Table, column: int) -> list[str]:
    """As timestamps. Spreadsheets drop the leading zeros."""
    cells = table.cells(column)
    if all(map(str.isdecimal, cells)) and _has_milliseconds(table.numbers(column)):
        cells = [f"{cell[:-3] or 0}.{cell[-3:]:0>3}" for cell in cells]
    parts = (cell.replace(",", ".").partition(".") for cell in cells)
    return [
        whole and f"{whole[:-6]} {whole[-6:]:0>6}{point if rest else ''}{rest}".lstrip()
        for whole, point, rest in parts
    ]


def _has_milliseconds(numbers: NDArray[Any]) -> bool:
    """As in 101558250."""
    if numbers.dtype.kind != "i" or not 10**7 <= numbers.max() < 24 * 10**7:
        return False
    return _is_valid(numbers / 1000) and bool(_skips_forty(numbers / 1000))


def _is_valid(numbers: NDArray[Any]) -> bool:
    """As hhmmss, after a day of the year or not."""
    fits = (numbers % 100 < 60) & (numbers % 10**4 < 6000) & (numbers % 10**6 < 240_000)
    return bool((fits & (numbers >= 0) & (numbers < 367 * 10**6)).all())


def _skips_forty(numbers: NDArray[Any]) -> bool | None:
    """Whether the shots keep their pace from 59 to 100; None if the numbers do not show it."""
    counts = np.unique(numbers)
    if counts[0] < 10_000 and 230_000 <= counts[-1] < 240_000 and np.diff(counts).max() > 120_000:
        counts = np.sort(np.where(counts < 120_000, counts + 240_000, counts))  # past midnight
    seconds = counts // 10**4 * HOUR + counts // 100 % 100 * 60 + counts % 100
    turns = np.diff(counts // 100) != 0
    if turns.all() or not turns.any():
        return None
    pace = np.median(np.diff(counts)[~turns])
    packed, plain = (
        abs(np.log(np.median(np.diff(one)[turns]) / pace)) for one in (seconds, counts)
    )
    if abs(packed - plain) < _CLEARLY or min(packed, plain) > _SAME_PACE:
        return None
    return bool(packed < plain)
