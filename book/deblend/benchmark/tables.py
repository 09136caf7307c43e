"""Results, and their Markdown."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

Cell = str | int | float | None
Row = dict[str, Cell]  # by column heading

_PAGE_WIDTH = 100


@dataclass(frozen=True)
class Bound:
    """A figure that the project promises. `measured` is None if it was too small to tell."""

    figure: str
    measured: float | None
    relation: Literal["at least", "at most"]
    limit: float
    holds: bool | None

    @classmethod
    def at_least(cls, limit: float, figure: str, measured: float | None) -> Self:
        holds = None if measured is None else measured >= limit
        return cls(figure, measured, "at least", limit, holds)

    @classmethod
    def at_most(cls, limit: float, figure: str, measured: float | None) -> Self:
        holds = None if measured is None else measured <= limit
        return cls(figure, measured, "at most", limit, holds)

    def row(self) -> Row:
        return {
            "Figure": self.figure,
            "Measured": self.measured,
            "Bound": f"{self.relation} {self.limit:g}",
            "Holds": {True: "yes", False: "**no**", None: "not measurable"}[self.holds],
        }


@dataclass(frozen=True)
class Table:
    """`note` says what was measured and how."""

    title: str
    note: str
    rows: Sequence[Row]
    bounds: Sequence[Bound] = ()

    def markdown(self) -> str:
        note = textwrap.fill(self.note, _PAGE_WIDTH, break_on_hyphens=False)
        grids = (_grid(rows) for rows in (self.rows, [one.row() for one in self.bounds]) if rows)
        return "\n\n".join([f"## {self.title}", note, *grids]) + "\n"


def ratio(numerator: float, denominator: float) -> float | None:
    """None where subtracting a baseline has left nothing but the noise of the measurement."""
    return numerator / denominator if min(numerator, denominator) > 0 else None


def _grid(rows: Sequence[Row]) -> str:
    headings = list(rows[0])
    rules = ["---" if isinstance(rows[0][heading], str) else "---:" for heading in headings]
    body = ([_spell(row[heading], heading) for heading in headings] for row in rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rules, *body))


def _spell(cell: Cell, heading: str) -> str:
    if cell is None:
        return "-"
    if not isinstance(cell, float):
        return str(cell)
    if heading == "dB":
        return f"{cell:.1f}"
    return f"{cell:.0f}" if abs(cell) >= 99.95 else f"{cell:#.3g}"
