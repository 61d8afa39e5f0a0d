"""A table, and the choices that settle how a file is read."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from blockadmm._base.arrays import Array

# A workbook holds numbers as such; text files hold only text.
Cell = str | float
Changes = Iterable[tuple[int, int, Cell]]
Texts = Mapping[str, Mapping[int, str]]


@dataclass(frozen=True)
class Reading:
    """What the user says about a file. None leaves it to be detected.

    `header_row` counts from 1, and 0 means that there is no header. `columns`, `ignore`,
    `as_numbers` and `as_text` hold names, or positions counted from 1.
    """

    missing: Sequence[str] = ()
    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    variable: str | None = None
    as_numbers: Sequence[str] = ()
    as_text: Sequence[str] = ()


class Schema(NamedTuple):
    """The columns of a typed file: its index, those of no number type, and those not read."""

    index_columns: Sequence[int]
    categories: Sequence[int]
    opaque: Sequence[int]


class Grid(NamedTuple):
    """The cells of a text file or a sheet, before any has a meaning.

    `lines` is the line on which each row starts. `write` saves a copy in which some cells hold
    new numbers or text, given the decimal mark. With a `schema`, the first row has the names
    and all others are records.
    """

    name: str
    rows: list[list[Cell]]
    lines: Sequence[int]
    form: dict[str, Any]
    write: Callable[[Path, Changes, str], None]
    schema: Schema | None = None

    def at(self, row: int, column: int) -> Cell:
        """A cell, which is empty past the end of its row."""
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def place(self, row: int) -> str:
        """A row, as the user's editor numbers it."""
        return f"{'line' if 'delimiter' in self.form else 'row'} {self.lines[row]} of {self.name}"


class Writer(Protocol):
    """Saves a copy of a table's file."""

    def __call__(
        self, path: Path, values: Array, texts: Texts | None = None, *, styled: bool = False
    ) -> None:
        """A cell whose number is unchanged, or NaN, is copied as it was.

        `texts` holds new cells for text columns, by name and record. With `styled`, a new number
        has the unit and the decimals of its column.
        """


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The numbers of a file, with what is needed to name them and to write them back.

    Attributes:
        values: The number columns, as float64 with NaN where a cell is missing.
        columns: Their names.
        labels: The name of each row.
        form: How the file was read, for the summary.
        write: Saves a copy of the file with other numbers.
        others: The cells of the named columns that are not in `values`.
        names: All of `columns` and `others`, in the file's order.
        texts: Those of `others` that hold a value and are not excluded, with None for a gap.
        suffix: The suffix that a copy must have.
    """

    values: Array
    columns: list[str]
    labels: list[str]
    form: dict[str, Any]
    write: Writer
    others: dict[str, list[Cell]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    texts: dict[str, list[str | None]] = field(default_factory=dict)
    suffix: str = ".csv"

    @property
    def gaps(self) -> int:
        """The number of missing cells."""
        return int(np.isnan(self.values).sum())

    @property
    def empty_rows(self) -> list[str]:
        """The labels of the rows that hold no number."""
        return [self.labels[i] for i in np.flatnonzero(np.isnan(self.values).all(axis=1))]


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a message of one line."""
    shown = ", ".join(name if name.isprintable() else repr(name) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def chosen(
    wanted: Sequence[str], names: Sequence[str], flag: str, aliases: Sequence[Sequence[str]] = ()
) -> set[int]:
    """The positions of the columns that a flag names. One value may list several, by commas."""
    folded, found = [name.casefold() for name in names], set()
    for value in wanted:
        for part in [value] if value.casefold() in folded else map(str.strip, value.split(",")):
            if part in names:
                found.add(names.index(part))
            elif part.casefold() in folded:
                found.add(folded.index(part.casefold()))
            elif part and (other := [row for row in aliases if row.count(part) == 1]):
                found.add(other[0].index(part))
            elif part.isdecimal() and names[0] != "0" and 1 <= int(part) <= len(names):
                found.add(int(part) - 1)
            else:
                raise ValueError(f"{flag}: there is no column {part!r}, only {listed(names, 20)}")
    return found
