"""A table's columns with their types, and what is written of their fills."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.io.tables.numbers import spelled
from blockadmm.io.tables.table import Table, chosen
from blockadmm.io.tables.text import as_text
from blockadmm.models.tables.columns import Column, Kind
from blockadmm.models.tables.detect import of_labels, of_numbers, without_codes
from blockadmm.models.tables.fill import Fills
from blockadmm.models.tables.frames import shown

FILLED = "filled.csv"


def typed_columns(table: Table, types: Mapping[str, Kind], named: Sequence[str]) -> list[Column]:
    """Those that are not excluded, in the file's order. Numbers that are `named` are measures."""
    given = {
        table.names[j]: kind
        for name, kind in types.items()
        for j in chosen([name], table.names, "--type")
    }
    numbers, found = dict(zip(table.columns, table.values.T, strict=True)), []
    wanted = {name for name in table.columns if named}
    for name in table.names:
        if name in numbers:
            column = of_numbers(name, numbers[name], given.get(name))
            if name in wanted and name not in given and column.left_because:
                column = of_numbers(name, numbers[name], Kind.AMOUNT)
            found.append(column)
        elif name in table.texts:
            found.append(of_labels(name, table.texts[name], given.get(name)))
    return without_codes(found, {*given, *wanted})


def with_numbers(table: Table, columns: Mapping[str, Array]) -> Array:
    """The table's values, with these in place of some of its columns."""
    values = table.values.copy()
    for j, name in enumerate(table.columns):
        values[:, j] = columns.get(name, values[:, j])
    return values


def write_completed(target: Path, table: Table, fills: Sequence[Fills]) -> None:
    """A copy of the table with these fills."""
    numbers = {own.column.name: own.whole for own in fills if own.column.levels is None}
    texts = {
        own.column.name: dict(zip(own.rows.tolist(), shown(own.column, own.values), strict=True))
        for own in fills
        if own.column.levels is not None and own.rows.size
    }
    table.write(target, with_numbers(table, numbers), texts, styled=True)


def write_filled(folder: Path, table: Table, fills: Sequence[Fills]) -> None:
    """Write plain UTF-8 CSV, row by row, whatever the form of the input."""
    rows, lines = [], []
    for own in fills:
        parts = (map(_spelled, shown(own.column, part)) for part in (own.values, own.low, own.high))
        rows += own.rows.tolist()
        lines += [(as_text(own.column.name), *cells) for cells in zip(*parts, strict=True)]
    with (folder / FILLED).open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["row", "column", "value", "low", "high"])
        for k in np.argsort(rows, kind="stable").tolist():
            writer.writerow([as_text(table.labels[rows[k]]), *lines[k]])


def _spelled(cell: str | float | None) -> str:
    return "" if cell is None else as_text(cell) if isinstance(cell, str) else spelled(cell)
