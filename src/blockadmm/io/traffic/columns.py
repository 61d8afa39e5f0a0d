"""The named columns of a table."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from blockadmm.engine.status import warn
from blockadmm.io.tables import numbers
from blockadmm.io.tables.layout import table_of
from blockadmm.io.tables.rows import find_rows
from blockadmm.io.tables.table import Cell, Grid, Reading
from blockadmm.io.tables.text import read_text
from blockadmm.io.tables.workbook import read_workbook
from blockadmm.io.traffic.rows import Rows

#: The headers that a column may have, the preferred one first.
Names = dict[str, tuple[str, ...]]

SUFFIXES = (".csv", ".tsv", ".xlsx")
_GAPS = {"nan", "null", "na", "n/a"}
# The table reader's advice names flags that only the table commands have.
_ADVICE = re.compile(r"[.;,:] [^.;:]*--\w.*")


def beside(path: Path, *stems: str) -> list[Path]:
    """The tables with these names in the folder of `path`."""
    cases = (case for stem in stems for case in (stem, stem.capitalize(), stem.upper()))
    files = (path.with_name(case + suffix) for case in cases for suffix in SUFFIXES)
    found = {file.name.lower(): file for file in reversed([*files]) if file.is_file()}
    return [file for file in reversed(found.values()) if file.stat().st_size and file != path]


def read_columns(path: Path, names: Names, required: tuple[str, ...], worded: str) -> Rows:
    """The numbers of `names`, and the words of the other columns whose header matches `worded`."""
    with _plain_messages():
        return _columns(_grid(path), names, required, worded)


def read_words(path: Path, *heads: str) -> list[dict[str, str]]:
    """The rows of a small table of text, below the first line that has one of `heads`."""
    with _plain_messages():
        rows = _grid(path).rows
    for i, cells in enumerate(rows):
        if set(heads) & set(header := _heads(cells)):
            below = (row for row in rows[i + 1 :] if not all(map(numbers.is_blank, row)))
            return [dict(zip(header, map(_word, row), strict=False)) for row in below]
    return []


@contextmanager
def _plain_messages() -> Iterator[None]:
    try:
        with warnings.catch_warnings(record=True, action="always") as raised:
            yield
    except ValueError as error:
        raise ValueError(_ADVICE.sub("", str(error))) from None
    for message in (str(warning.message) for warning in raised or ()):
        # No copy of these tables is written.
        if "apostrophe" not in message:
            warn(_ADVICE.sub("", message).replace(", and is copied", ""))


def _grid(path: Path) -> Grid:
    return (read_workbook if path.suffix.lower() == ".xlsx" else read_text)(path, Reading())


def _heads(cells: list[Cell]) -> list[str]:
    return ["_".join(str(cell or "").lower().replace("-", " ").split()) for cell in cells]


def _word(cell: Cell) -> str:
    word = numbers.shown(cell).lower()
    return "" if word in _GAPS else word


def _columns(grid: Grid, names: Names, required: tuple[str, ...], worded: str) -> Rows:
    needed = ", ".join(names[key][0] for key in required)
    for header, cells in enumerate(grid.rows[:50]):  # noqa: B007
        heads = _heads(cells)
        if all(set(names[key]) & set(heads) for key in required):
            break
    else:
        raise ValueError(
            f"{grid.name}, line 1: it needs a header with {needed}; are the files swapped?"
        )
    line = grid.lines[header]
    _, records = find_rows(grid, numbers.meanings(grid.rows, ()), line)
    own = [grid.rows[i] + [""] * len(heads) for i in records]
    filled = {}
    for key, aliases in names.items():
        named = [j for alias in aliases for j, head in enumerate(heads) if head == alias]
        if found := [j for j in named if any(_word(row[j]) for row in own)]:
            filled[key] = first = found[0]
            for j in found[1:]:
                if any(row[j] != row[first] for row in own):
                    warn(f"{grid.name}: {heads[j]} is not used, as {heads[first]} takes its place")
    if not set(required) <= set(filled):
        raise ValueError(f"{grid.name} has a column with no number; it needs {needed}")
    known = {alias for aliases in names.values() for alias in aliases}
    words = {
        head: [_word(row[j]) for row in own]
        for j, head in enumerate(heads)
        if head not in known and re.fullmatch(worded, head)
    }
    order = sorted(filled, key=filled.__getitem__)
    # Columns are chosen by position, which a header such as "3" would shadow.
    grid.rows[header][:] = [f"{head}_" if head.isdecimal() else head for head in heads]
    positions = [str(filled[key] + 1) for key in order]
    table = table_of(grid, Reading(columns=positions, header_row=line))
    if len(table.columns) != len(order):
        raise ValueError(f"{grid.name} has a column with no number; it needs {needed}")
    columns = dict(zip(order, table.values.T, strict=True))
    return Rows(grid.name, columns, np.array([grid.lines[i] for i in records]), words=words)
