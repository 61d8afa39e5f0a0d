"""Which rows of a grid are the header and the records, and which are titles, units or totals."""

import itertools
import re

from blockadmm.engine.status import warn
from blockadmm.io.tables.headers import header_rows, joined
from blockadmm.io.tables.numbers import MISSING, WORD, Meaning, is_blank, is_number
from blockadmm.io.tables.table import Grid, listed

_TOP, _SAMPLE = 100, 2000
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|合计|合計):?", re.IGNORECASE)
_CORNER = re.compile(r"|id|name|label|sample|date|time|index|country|station", re.IGNORECASE)


def find_rows(
    grid: Grid, cells: list[list[Meaning]], header_row: int | None
) -> tuple[list[int], list[int]]:
    """The rows of the header, and the records."""
    filled = [i for i, row in enumerate(grid.rows) if not all(map(is_blank, row))]
    if header_row:
        given = next((i for i in filled if grid.lines[i] == header_row), None)
        if given is None:
            raise ValueError(f"--header-row: row {header_row} of {grid.name} holds nothing")
        filled = [i for i in filled if i > given]
    filled = [i for i in filled if not _is_remark(grid, cells, i)]
    numeric = _number_columns([cells[i] for i in filled[-_SAMPLE:]])
    numeric = numeric or _number_columns([cells[i] for i in filled])
    if not numeric:
        if len(filled) < 2:
            raise ValueError(f"{grid.name} has no rows of data")
        start = _first_of_words(grid, filled) if header_row is None else 0
    else:
        start = _first_record(grid, cells, filled, numeric)
    above, records = filled[:start], filled[start:]
    if header_row is not None:
        header = given if header_row else None
        records = records if header_row else filled
    elif not numeric:
        header = above[-1] if above else None
    elif named := [i for i in above if _is_wordy(cells[i], numeric)]:
        header = max(named, key=lambda i: len({c for c in grid.rows[i] if not is_blank(c)}))
    elif records and _numbers_are_names(grid, cells, records[0], numeric):
        header, records = records[0], records[1:]
    else:
        header = _commented_header(grid, records)
    heads = [] if header is None else [header]
    if header in above and header_row is None and records:
        heads = header_rows(grid, cells, heads[0], above, records[0], numeric)
        records = records[records[0] in heads :]
    if len(heads) > 1:
        names = [name for name in joined(grid, heads, len(cells[0])) if name]
        warn(
            f"the header is taken to have {len(heads)} rows from {grid.place(heads[0])}, which give"
            f" the names {listed(names, 4)}. For one row, give --header-row."
        )
    for i in above:
        if (not heads or i > heads[-1]) and i not in records:
            warn(f"{grid.place(i)} is not taken as data, and is copied")
    records = _without_footer(grid, cells, records)
    if not records:
        raise ValueError(f"{grid.name} has no rows of data")
    return heads, _with_gaps(grid, heads, records)


def _first_of_words(grid: Grid, filled: list[int]) -> int:
    """With no numbers to go by, the header is the first full row, unless its words come again."""
    rows = [[cell for cell in grid.rows[i] if not is_blank(cell)] for i in filled[:_TOP]]
    most = max(map(len, rows))
    k = next(k for k, row in enumerate(rows) if 2 * len(row) > most)
    top, below = filled[k], filled[k + 1 : _SAMPLE]
    again = [
        any(grid.at(i, j) == cell for i in below) for j, cell in enumerate(grid.rows[top]) if cell
    ]
    return k if 2 * sum(again) > len(again) else k + 1


def _with_gaps(grid: Grid, header: list[int], records: list[int]) -> list[int]:
    """In a table of one column, an empty row is a gap."""
    if any(not is_blank(cell) for i in (*header, *records) for cell in grid.rows[i][1:]):
        return records
    steps = {b - a for a, b in itertools.pairwise([*header, *records])}
    if len(records) > 2 and 1 not in steps and len(steps) == 1:
        # The file is double-spaced.
        return records
    first, last = header[-1] + 1 if header else records[0], records[-1]
    # A gap at the end is only known by the quotation marks that pandas writes for it.
    while last + 1 < len(grid.rows) and grid.rows[last + 1] == [""]:
        last += 1
    known = set(records)
    return [i for i in range(first, last + 1) if i in known or all(map(is_blank, grid.rows[i]))]


def _is_remark(grid: Grid, cells: list[list[Meaning]], i: int) -> bool:
    """A comment, a code fence, or the line that tells Excel the delimiter."""
    first = str(grid.rows[i][0])
    if first.startswith(("```", "sep=")):
        return True
    alone = len(grid.rows[i]) == 1 and cells[i][0] is not MISSING
    spaced = first == "#" and grid.form.get("delimiter") == " "
    return spaced or first.startswith("# ") or (first.startswith("#") and alone)


def _commented_header(grid: Grid, records: list[int]) -> int | None:
    """np.savetxt puts "# " before the header."""
    if not records or records[0] == 0:
        return None
    row = grid.rows[records[0] - 1]
    fits = len(row) == len(grid.rows[records[0]]) and str(row[0]).startswith("# ")
    return records[0] - 1 if fits else None


def _number_columns(rows: list[list[Meaning]]) -> list[int]:
    return [
        j
        for j, column in enumerate(zip(*rows, strict=True))
        if sum(map(is_number, column)) >= max(column.count(WORD) - 1, 1)
    ]


def _is_wordy(row: list[Meaning], numeric: list[int]) -> bool:
    words = sum(row[j] == WORD for j in numeric)
    numbers = sum(is_number(row[j]) for j in numeric)
    # One word among gaps is a stray word in a record.
    return words > numbers and (words > 1 or len(numeric) <= 2)


def _first_record(
    grid: Grid, cells: list[list[Meaning]], filled: list[int], numeric: list[int]
) -> int:
    """Skip what comes above the records, even a line such as "Rows:,120" above the header."""
    top = filled[:_TOP]
    sizes = [sum(not is_blank(cell) for cell in grid.rows[i]) for i in top]
    start, narrow = 0, min(2, max(sizes) - 1)
    for k, i in enumerate(top):
        if (sizes[k] > narrow or sizes[k] >= len(numeric) - 1) and _is_wordy(cells[i], numeric):
            start = k + 1
        elif not start and k + 1 < len(top) and _repeats(grid, cells, top[k + 1], numeric):
            # Years may stand above names that repeat for each.
            continue
        elif sizes[k] > narrow and any(is_number(cells[i][j]) for j in numeric):
            break
    while start < len(top) and sizes[start] == 1 and WORD in cells[top[start]]:
        # Below the header, a lone label is a record whose numbers are all missing.
        if any(_is_wordy(cells[i], numeric) for i in top[:start]):
            break
        start += 1
    if 0 < start < len(top) - 1 and _is_rule(grid, cells, top[start], top[start + 1]):
        start += 1
    return start


def _repeats(grid: Grid, cells: list[list[Meaning]], i: int, numeric: list[int]) -> bool:
    names = {grid.at(i, j) for j in numeric}
    return all(cells[i][j] == WORD for j in numeric) and 1 < len(names) <= len(numeric) / 2


def _is_rule(grid: Grid, cells: list[list[Meaning]], i: int, below: int) -> bool:
    """Dashes or signs of units under the header, where a record would have a label."""
    dashes = all(not str(cell).strip(" -=:$€£¥₹%") for cell in grid.rows[i])
    return dashes and WORD in cells[below]


def _numbers_are_names(grid: Grid, cells: list[list[Meaning]], i: int, numeric: list[int]) -> bool:
    """Years, wavelengths, or the 0, 1, 2 … of a DataFrame without names."""
    corner = str(grid.rows[i][0]).strip()
    found = [cells[i][j] for j in numeric if j or is_number(cells[i][0])]
    if len(found) < 2 or not all(map(is_number, found)):
        return False
    numbers = [point if point is not None else comma or 0.0 for point, comma in found]
    steps = {b - a for a, b in itertools.pairwise(numbers)}
    counting = steps == {1} and (numbers[0] == 0 or 1800 <= numbers[0] <= 2100)
    labelled = 0 not in numeric and any(row[0] == WORD for row in cells[i + 1 :])
    headed = bool(_CORNER.fullmatch(corner)) and (labelled or bool(corner))
    if counting or headed:
        warn(f"{grid.place(i)} is taken as the header. If it is data, add --no-header.")
    elif labelled:
        warn(
            f"{grid.place(i)} is taken as data. If it is the header, add"
            f" --header-row {grid.lines[i]}."
        )
    return counting or headed


def _without_footer(grid: Grid, cells: list[list[Meaning]], records: list[int]) -> list[int]:
    records = list(records)
    while len(records) > 1:
        i = records[-1]
        texts = [str(cell).strip() for cell in grid.rows[i] if not is_blank(cell)]
        apart = len(grid.rows[i]) == 1 or records[-2] < i - 1
        words = len(cells[i]) == 1 and cells[records[-2]][0] == WORD
        note = len(texts) == 1 and WORD in cells[i] and apart and not words
        if not note and not _TOTAL.fullmatch(texts[0]):
            break
        warn(f"{grid.place(i)} ({texts[0][:40]!r}) is not taken as data, and is copied")
        records.pop()
    return records
