"""From a grid of cells to a table: its columns, their kinds and their numbers."""

import math
import re
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.io.tables import numbers
from blockadmm.io.tables.numbers import MISSING, WORD, Meaning, is_blank, is_number
from blockadmm.io.tables.rows import find_rows
from blockadmm.io.tables.table import Cell, Grid, Reading, Table, Texts, chosen, listed

_ID = re.compile(r"(?i:(.*[ _.-])?id|id[ _].*|index|idx|key|row|#|nr|zip|unnamed: 0)|.*[a-z]I[Dd]")
_TIME = re.compile(r"(?i)(.*[ _])?(date|datum|datetime|time|timestamp|year|month|week|day|hour)")
_CALENDAR = re.compile(r"(?i)date|datum|timestamp|year|month|day|hour")
_PADDED = re.compile(r"0\d+")


def table_of(grid: Grid, reading: Reading) -> Table:
    """Find the numbers in a grid. Whatever else it holds is copied when the table is written."""
    if all(is_blank(cell) for row in grid.rows for cell in row):
        raise ValueError(f"{grid.name} is empty")
    cells = numbers.meanings(grid.rows, reading.missing)
    header, records = find_rows(grid, cells, reading.header_row)
    width = len(cells[0])
    heads = _heads(grid, header, records, width)
    unnamed = "{}" if header is None else "column {}"
    names = _unique([head or unnamed.format(j + 1) for j, head in enumerate(heads)])
    raw = [[_at(grid.rows[i], j) for i in records] for j in range(width)]
    said = [[cells[i][j] for i in records] for j in range(width)]

    wanted = chosen(reading.columns, names, "--columns")
    ignored = chosen(reading.ignore, names, "--ignore")
    forced = chosen(reading.as_numbers, names, "--type")
    worded = chosen(reading.as_text, names, "--type")
    worded |= {j for j in wanted - forced if said[j].count(WORD) > sum(map(is_number, said[j]))}
    labels = [
        j
        for j in range(width)
        if j in worded
        or (
            j not in wanted | forced
            and _is_label(heads[j], raw[j], said[j], j == 0 and header is not None)
        )
    ]
    candidates = sorted((wanted or set(range(width))) - set(labels) - ignored)
    decimal = _decimal(grid, records, {j: said[j] for j in candidates}, reading.decimal)
    read = {j: _column(grid, records, j, names[j], said[j], decimal, reading) for j in candidates}
    used = [j for j in candidates if not np.isnan(read[j]).all()]
    texts = {
        names[j]: [None if m is MISSING else _text(c) for c, m in zip(raw[j], said[j], strict=True)]
        for j in labels
        if j not in ignored and (j in wanted or not wanted)
    }
    texts = {name: column for name, column in texts.items() if any(column)}
    if not used and not texts:
        raise ValueError(f"{grid.name} has no column of numbers to work on; see --columns")
    unused = set(range(width)) - set(used)
    if empty := [names[j] for j in candidates if j in unused and heads[j]]:
        message = f"these columns hold no value, and stay as they are: {listed(empty)}"
        warn(message)
    if short := [i for i in records if len(grid.rows[i]) <= max(used, default=-1)]:
        message = f"{grid.place(short[0])} ends early ({len(short)} in all); the rest is missing"
        warn(message)
    values = np.column_stack([np.empty((len(records), 0)), *(read[j] for j in used)])
    old = values

    def write(
        path: Path, values: Array, texts: Texts | None = None, *, styled: bool = False
    ) -> None:
        new = values
        changed = (new != old) & ~np.isnan(new)
        places = zip(np.argwhere(changed).tolist(), new[changed].tolist(), strict=True)
        changes = [(records[i], used[j], number) for (i, j), number in places]
        for name, column in (texts or {}).items():
            changes += [(records[i], names.index(name), text) for i, text in column.items()]
        grid.write(path, changes, decimal)

    others = {
        names[j]: raw[j]
        for j in range(width)
        if j in unused and (heads[j] or not all(map(is_blank, raw[j])))
    }
    form = grid.form | {
        "decimal": decimal,
        "header_row": None if header is None else grid.lines[header],
        "counted_from": 1,
    }
    row_names = _row_names([raw[j] for j in labels], len(records))
    every = [name for j, name in enumerate(names) if j in used or name in others]
    return Table(values, [names[j] for j in used], row_names, form, write, others, every, texts)


def _at(row: list[Cell], j: int) -> Cell:
    return row[j] if j < len(row) else ""


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return "" if is_blank(cell) else unicodedata.normalize("NFC", cell.strip())
    return repr(cell).removesuffix(".0")


def _heads(grid: Grid, header: int | None, records: list[int], width: int) -> list[str]:
    lengths = Counter(len(grid.rows[i]) for i in records)
    usual = lengths.most_common(1)[0][0]
    heads = [] if header is None else [_text(c).removeprefix("# ") for c in grid.rows[header]]
    if 1 < len(heads) == usual - 1 and not any(is_blank(grid.rows[i][-1]) for i in records):
        # R writes no name above the row labels.
        first = [numbers.meaning(grid.rows[i][0])[0] for i in records]
        if set(first) == {None} or first == list(range(1, len(first) + 1)):
            heads.insert(0, "")
    room = len(heads) or usual
    for i in records:
        if not all(map(is_blank, grid.rows[i][room:])):
            raise ValueError(
                f"{grid.place(i)} has {len(grid.rows[i])} fields where {room} are expected. Quote"
                " text or numbers that hold the delimiter, or give --delimiter or --header-row."
            )
    return heads + [""] * (width - len(heads))


def _unique(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({j + 1})" for j, name in enumerate(names)]


def _is_label(head: str, raw: list[Cell], said: list[Meaning], leading: bool) -> bool:
    """Whether a column is text, or numbers that name rows and measure nothing."""
    count, words = sum(map(is_number, said)), said.count(WORD)
    if _ID.fullmatch(head) or (words and _TIME.fullmatch(head) and count <= words):
        return True
    if words > count:
        if count > words / 4:
            warn(
                f"column {head!r} has more words than numbers, so it is copied as text."
                " If a word means missing, give it with --missing."
            )
        return True
    if words or MISSING in said:
        return False
    found = np.array([comma if point is None else point for point, comma in said])
    whole, rising = bool((found == found.round()).all()), bool((found[1:] >= found[:-1]).all())
    if _TIME.fullmatch(head):
        return rising or (whole and bool(_CALENDAR.fullmatch(head)))
    if any(isinstance(cell, str) and _PADDED.fullmatch(cell) for cell in raw):
        return whole
    counting = len(found) > 9 and whole and bool((found[1:] == found[:-1] + 1).all())
    return leading and (counting or (not head and whole))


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


def _row_names(labels: list[list[Cell]], count: int) -> list[str]:
    """The first label columns, as many as tell the rows apart: a date and a time, say."""
    best = names = [""] * count
    for column in labels[:3]:
        names = [f"{name} {_text(cell)}".strip() for name, cell in zip(names, column, strict=True)]
        if len(set(names)) > len(set(best)):
            best = names
    seen = Counter(best)
    return [
        name if name and seen[name] == 1 else f"{name} ({i})" if name else str(i)
        for i, name in enumerate(best, 1)
    ]
