"""The names of the columns, from a header of one row or of several."""

from collections import Counter
from collections.abc import Sequence

from blockadmm.io.tables.numbers import MISSING, WORD, Meaning, is_blank, meaning, shown
from blockadmm.io.tables.table import Grid

_YEARS = range(1800, 2101)


def header_rows(
    grid: Grid,
    cells: list[list[Meaning]],
    header: int,
    above: list[int],
    first: int | None,
    numeric: list[int],
) -> list[int]:
    """The header and the rows beside it that are part of it. `first` is the first record."""
    rows = [header]
    # The row labels of a DataFrame have no name.
    named = [j for j in numeric if j or not is_blank(grid.at(header, 0))]

    def lack(rows: list[int]) -> int:
        names = joined(grid, rows, len(cells[0]))
        return len(named) - len({names[j] for j in named} - {""})

    while (i := rows[0] - 1) in above and (
        lack([i, *rows]) < lack(rows) or _is_groups(grid, i, header, numeric)
    ):
        rows.insert(0, i)
    while (i := rows[-1] + 1) in above and lack([*rows, i]) < lack(rows):
        rows.append(i)
    if first is not None and first == rows[-1] + 1:
        texts = [j for j in range(len(cells[0])) if not is_blank(grid.at(first, j))]
        # pandas gives the name of the index a row of its own.
        index = len(rows) > 1 and texts == [0] and cells[first][0] == WORD
        if (index and not joined(grid, rows, 1)[0]) or (
            lack(rows) and not lack([*rows, first]) and _is_numbered(cells[first], named)
        ):
            rows.append(first)
    return rows


def _is_groups(grid: Grid, i: int, header: int, numeric: list[int]) -> bool:
    """Names that each span several number columns, unlike a title or a line of details."""
    texts = {j: cell for j, cell in enumerate(grid.rows[i]) if not is_blank(cell)}
    starts = [j for j in texts if texts[j] != texts.get(j - 1)]
    whole = len(grid.rows[i]) >= len(grid.rows[header])
    spanning = len(starts) > 1 and starts[1] - starts[0] > 1
    return whole and spanning and set(texts) <= set(numeric)


def _is_numbered(row: list[Meaning], named: list[int]) -> bool:
    """Years, or 1, 2, 1, 2, under names that span them, with no label beside them."""
    found = [row[j][0] for j in named if row[j] is not MISSING]
    if WORD in row or len(found) < 2 or not all(x is not None and x.is_integer() for x in found):
        return False
    period = len(set(found))
    repeating = 1 < period < len(found) and found == found[:period] * (len(found) // period)
    return repeating or all(x in _YEARS for x in found)


def joined(grid: Grid, rows: Sequence[int], width: int) -> list[str]:
    """The names. One in an upper row also holds for the empty cells on its right."""
    names, spans = [], [""] * len(rows)
    for j in range(width):
        parts = [shown(grid.at(i, j)).removeprefix("# ") for i in rows]
        for level, part in enumerate(parts):
            if part:
                spans[level:] = [part, *[""] * (len(rows) - level - 1)]
        last = max((level for level, part in enumerate(parts) if part), default=-1)
        names.append(" ".join(dict.fromkeys(filter(None, spans[: last + 1]))))
    return names


def heads_of(grid: Grid, header: list[int], records: list[int], width: int) -> list[str]:
    """The name that the file gives each column, once no record proves longer than the header."""
    usual = Counter(len(grid.rows[i]) for i in records if grid.rows[i]).most_common(1)[0][0]
    heads = joined(grid, header, max((len(grid.rows[i]) for i in header), default=0))
    if 1 < len(heads) == usual - 1 and not any(is_blank(grid.rows[i][-1]) for i in records):
        # R writes no name above the row labels.
        first = [meaning(grid.rows[i][0])[0] for i in records]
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


def unique(names: list[str]) -> list[str]:
    """Names that repeat get their position."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({j + 1})" for j, name in enumerate(names)]
