"""What the kinds of workbook share: the choice of a sheet, and its cells as rows."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, Self

from blockadmm.io.tables.limits import SHEET_CELL, require_cells, require_compact
from blockadmm.io.tables.numbers import is_number, meaning
from blockadmm.io.tables.table import Cell, listed
from blockadmm.io.tables.units import quantity

#: A row and a column, from 1.
Place = tuple[int, int]
LAST_ROW, LAST_COLUMN = 2**20, 2**14
# A sheet with fewer numbers is a cover or notes.
_LEAST_TABLE, _TOP = 4, 100


class Typed(str):
    """The text of a date or a truth value, which a new cell gets back in its own type."""

    value: Any

    def __new__(cls, text: str, value: Any) -> Self:
        cell = super().__new__(cls, text)
        cell.value = value
        return cell


def cell_of(value: Any) -> Cell:
    """A value of a sheet as a cell of a grid."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        # By way of text, a whole number that is too large becomes infinity.
        return value if isinstance(value, float) else float(str(value))
    if value is None or isinstance(value, str):
        return value or ""
    midnight = " 00:00:00" if isinstance(value, datetime.datetime) else ""
    return Typed(str(value).removesuffix(midnight), value)


def choose_sheet(
    sheets: Mapping[str, Mapping[Place, Cell]], hidden: Iterable[str], name: str, wanted: str | None
) -> str:
    """The title of the sheet that is asked for, or of the only one with a table."""
    if wanted is not None:
        if wanted not in sheets:
            raise ValueError(f"--sheet: {name} has no {wanted!r}, only {listed(list(sheets))}")
        return wanted
    sizes = {title: (_numbers(cells), len(cells)) for title, cells in sheets.items()}
    for title in hidden:
        del sizes[title]
    if len(full := [title for title, size in sizes.items() if size[0] >= _LEAST_TABLE]) > 1:
        raise ValueError(f"{name} has tables on the sheets {listed(full)}: choose with --sheet")
    if not sizes:
        raise ValueError(f"{name} shows no sheet of cells; see --sheet")
    return full[0] if full else max(sizes, key=lambda title: sizes[title][1])


def _numbers(cells: Mapping[Place, Cell]) -> int:
    top = (cell for (row, _), cell in cells.items() if row <= _TOP)
    return sum(is_number(meaning(cell)) or bool(quantity(cell)) for cell in top)


def rows_of(cells: Mapping[Place, Cell], name: str) -> list[list[Cell]]:
    """The rows as far as any cell has a value; one that has only a format does not count."""
    if not all(0 < row <= LAST_ROW and column <= LAST_COLUMN for row, column in cells):
        raise ValueError(f"{name} is damaged: it has a cell outside the sheet")
    widths = [0] * max((row for row, _ in cells), default=0)
    for row, column in cells:
        widths[row - 1] = max(widths[row - 1], column)
    require_compact(widths, lambda i: f"row {i + 1} of {name}")
    widest = max(widths, default=0)
    require_cells(name, widest * sum(map(bool, widths)), SHEET_CELL)
    rows: list[list[Cell]] = [[""] * widest if width else [] for width in widths]
    for (row, column), cell in cells.items():
        rows[row - 1][column - 1] = cell
    return rows
