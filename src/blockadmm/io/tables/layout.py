"""From a grid of cells to a table: its columns, their kinds and their numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.io.tables import numbers
from blockadmm.io.tables.headers import heads_of, joined, unique
from blockadmm.io.tables.labels import gap_marks, is_label, row_names, text_of
from blockadmm.io.tables.numbers import MISSING, WORD, Meaning, is_blank, is_number, shown
from blockadmm.io.tables.rows import find_rows
from blockadmm.io.tables.style import style_of
from blockadmm.io.tables.table import Cell, Grid, Reading, Table, Texts, chosen, listed
from blockadmm.io.tables.units import Measured, measured, with_quantities


def table_of(grid: Grid, reading: Reading, *, mixed: bool = False) -> Table:
    """Find the numbers in a grid. Whatever else it holds is copied when the table is written.

    With `mixed`, numbers may have a unit or a bound, and a column that is asked for may be text.
    """
    if all(is_blank(cell) for row in grid.rows for cell in row):
        raise ValueError(f"{grid.name} is empty")
    cells = numbers.meanings(grid.rows, reading.missing)
    if grid.schema:
        header, records = [0], list(range(1, len(cells)))
    else:
        likely = with_quantities(grid.rows, cells) if mixed else cells
        header, records = find_rows(grid, likely, reading.header_row)
    every = range(len(cells[0]))
    heads = heads_of(grid, header, records, len(every))
    unnamed = "column {}" if header else "{}"
    names = unique([head or unnamed.format(j + 1) for j, head in enumerate(heads)])
    raw = [[grid.at(i, j) for i in records] for j in every]
    said = [[cells[i][j] for i in records] for j in every]

    # A column under a header of several rows also answers to its name in one of them.
    short = [joined(grid, [i], len(every)) for i in header] if len(header) > 1 else []
    wanted = chosen(reading.columns, names, "--columns", short)
    ignored = chosen(reading.ignore, names, "--ignore", short)
    forced = chosen(reading.as_numbers, names, "--type", short)
    worded = chosen(reading.as_text, names, "--type", short)
    if both := sorted(forced & worded):
        raise ValueError(f"--type: column {names[both[0]]!r} cannot be both numbers and text")
    index, categories, opaque = grid.schema or ((), (), ())
    worded |= {*categories, *opaque} - forced | set(index) - forced - wanted
    included = (wanted or set(every)) - ignored
    columns = {
        j: measured(raw[j], said[j], forced=j in forced)
        for j in every
        if mixed and j in included - worded
    }
    for j, column in columns.items():
        if len(column.units) < 2:
            said[j] = column.said
        else:
            _note_mixed_units(grid, records, j, names[j], column, forced=j in forced)
            worded.add(j)

    def is_text(j: int) -> bool:
        if j in worded or j in forced:
            return j in worded
        if j in wanted:
            return mixed and said[j].count(WORD) > sum(map(is_number, said[j]))
        return is_label(heads[j], raw[j], said[j], j == 0 and bool(header))

    labels = [j for j in every if is_text(j)]
    candidates = sorted(included - set(labels))
    decimal = _decimal(grid, records, {j: said[j] for j in candidates}, reading.decimal)
    read = {j: _column(grid, records, j, names[j], said[j], decimal, reading) for j in candidates}
    used = [j for j in candidates if not np.isnan(read[j]).all()]
    marks = {mark for j in set(every) - set(labels) for mark in gap_marks(raw[j], said[j])}
    texts = {
        names[j]: text
        for j in labels
        if j in included and j not in opaque
        if any(text := text_of(raw[j], said[j], marks, reading.missing, decimal))
    }
    if not used and not (mixed and texts):
        raise ValueError(f"{grid.name} has no column of numbers to work on; see --columns")
    if not used and len(every) == 1:
        _require_split(grid, raw[0])
    unused = set(every) - set(used)
    if empty := [names[j] for j in candidates if j in unused and heads[j]]:
        warn(f"these columns hold no value, and stay as they are: {listed(empty)}")
    if early := [i for i in records if 0 < len(grid.rows[i]) <= max(used, default=0)]:
        warn(f"{grid.place(early[0])} ends early ({len(early)} in all); the rest is missing")
    for j in used:
        if j in columns:
            _note_guesses(grid, records, j, names[j], columns[j])
    values = np.column_stack([np.empty((len(records), 0)), *(read[j] for j in used)])

    copied = [j for j in sorted(unused) if heads[j] or not all(map(is_blank, raw[j]))]
    form = grid.form | {
        "decimal": decimal,
        "header_row": grid.lines[header[0]] if header and not grid.schema else None,
        "counted_from": 1,
    }
    top = header[-1] if header else -1
    naming = [j for j in (*index, *(j for j in labels if j not in index)) if j in labels]
    return Table(
        values,
        [names[j] for j in used],
        row_names([raw[j] for j in naming if j not in opaque], [i - top for i in records]),
        form,
        _Copy(grid, records, used, names, values, decimal),
        {names[j]: raw[j] for j in copied},
        [names[j] for j in sorted(used + copied)],
        texts,
    )


@dataclass(frozen=True, eq=False)
class _Copy:
    """The writer of a table that was found in a grid."""

    grid: Grid
    records: list[int]
    used: list[int]
    names: list[str]
    old: Array
    decimal: str

    def __call__(
        self, path: Path, values: Array, texts: Texts | None = None, *, styled: bool = False
    ) -> None:
        self.grid.write(path, self._changes(values, texts or {}, styled), self.decimal)

    def _changes(self, new: Array, texts: Texts, styled: bool) -> Iterator[tuple[int, int, Cell]]:
        changed = (new != self.old) & ~np.isnan(new)
        for k in np.flatnonzero(changed.any(axis=0)).tolist():
            j, style = self.used[k], None
            if styled:
                seen = np.flatnonzero(~np.isnan(self.old[:, k])).tolist()
                cells = [self.grid.at(self.records[i], j) for i in seen]
                if 2 * len(typed := [cell for cell in cells if isinstance(cell, str)]) > len(cells):
                    style = style_of(typed, self.decimal)
                if style and "sheet" in self.grid.form and not (style.before or style.after):
                    style = None
            for i in np.flatnonzero(changed[:, k]).tolist():
                number = float(new[i, k])
                yield self.records[i], j, style.spell(number) if style else number
        for name, column in texts.items():
            j = self.names.index(name)
            # A sheet holds a code such as 3 as a number, and so does its new cell.
            own = {shown(cell): cell for cell in (self.grid.at(i, j) for i in self.records)}
            for i, text in column.items():
                cell = own.get(text, text)
                yield self.records[i], j, text if type(cell) is str else cell


def _note_mixed_units(
    grid: Grid, records: list[int], j: int, name: str, column: Measured, *, forced: bool
) -> None:
    first, second = (records[k] for k in sorted(column.units.values())[:2])
    message = (
        f"column {name!r} mixes units, as in {shown(grid.at(first, j))!r} and, on"
        f" {grid.place(second)}, {shown(grid.at(second, j))!r}"
    )
    if forced:
        raise ValueError(f"{message}. Convert it to one unit.")
    warn(f"{message}, so it is taken as text. To use its numbers, convert it to one unit.")


def _note_guesses(grid: Grid, records: list[int], j: int, name: str, column: Measured) -> None:
    if column.bare is not None:
        i = records[column.bare]
        warn(
            f"column {name!r} has numbers in {next(iter(column.units))} and numbers with no unit,"
            f" such as {shown(grid.at(i, j))!r} on {grid.place(i)}. All are read as that unit."
        )
    if column.bounded:
        i = records[column.bounded[0]]
        warn(
            f"column {name!r} has bounds, such as {shown(grid.at(i, j))!r} on {grid.place(i)}"
            f" ({len(column.bounded)} in all). <x counts as half of x, or as x if that is"
            " negative, and >x as x."
        )


def _require_split(grid: Grid, column: list[Cell]) -> None:
    """One column of text that is full of numbers is a table with an unknown delimiter."""
    if "delimiter" in grid.form and all(
        re.search(r"\d[^\w./-]+-?\d", str(cell)) for cell in column if cell
    ):
        raise ValueError(
            f"{grid.name} holds no column of numbers; if its fields are split wrongly, give"
            " --delimiter"
        )


def _decimal(
    grid: Grid, records: list[int], columns: dict[int, list[Meaning]], given: str | None
) -> str:
    """The decimal mark that more cells need. 1,234 alone fits both."""
    if given is not None:
        if (mark := {"point": ".", "comma": ","}.get(given, given)) not in (".", ","):
            raise ValueError(f"--decimal must be point or comma, not {given!r}")
        return mark
    points = commas = 0
    unclear = None
    for j, column in columns.items():
        for i, found in zip(records, column, strict=True):
            if found is not MISSING and found[0] != found[1]:
                points, commas = points + (found[1] is None), commas + (found[0] is None)
                unclear = unclear or (i, str(grid.rows[i][j]))
    if points or commas or not unclear:
        return "," if commas > points else "."
    (i, text), delimiter = unclear, grid.form.get("delimiter")
    if delimiter != ";" and "." in text:
        return "."
    doubt = f"{text!r} on {grid.place(i)} may have a decimal mark or a thousands separator"
    if delimiter != ",":
        raise ValueError(f"{doubt}: give --decimal point or --decimal comma")
    warn(f"{doubt}. It is read as thousands; if not, give --decimal comma.")
    return "."


def _column(
    grid: Grid,
    records: list[int],
    j: int,
    name: str,
    said: list[Meaning],
    decimal: str,
    reading: Reading,
) -> Array:
    gaps = numbers.missing_numbers(reading.missing, decimal)
    read = [found[decimal == ","] for found in said]
    read = [math.nan if number in gaps else number for number in read]
    if bad := [k for k, number in enumerate(read) if number is None or math.isinf(number)]:
        i, text = records[bad[0]], str(grid.rows[records[bad[0]]][j]).strip()
        more = f" (the first of {len(bad)})" if len(bad) > 1 else ""
        where = f"{grid.place(i)} has {text[:40]!r} in the number column {name!r}{more}"
        if said[bad[0]] != WORD and read[bad[0]] is None:
            raise ValueError(f"{where}, but the decimal mark is {decimal!r}; see --decimal")
        flags = f"--missing {text[:40]!r} or --ignore {name!r}"
        if bad == [0] and name == str(j + 1):
            flags += f", or --header-row {grid.lines[i]} if that is the header"
        raise ValueError(f"{where}. Correct it, or add {flags}.")
    return np.array(read, dtype=np.float64)
