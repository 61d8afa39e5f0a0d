"""Columns that measure nothing: which they are, their text, and the names that they give rows."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from blockadmm.engine.status import warn
from blockadmm.io.tables.numbers import (
    MISSING,
    WORD,
    Meaning,
    is_blank,
    is_number,
    missing_numbers,
    shown,
    tidy,
)
from blockadmm.io.tables.table import Cell

ID = re.compile(r"(?i:(.*[ _.-])?id|id[ _].*|index|idx|key|row|#|nr|zip|unnamed: 0)|.*[a-z]I[Dd]")
TIME = re.compile(r"(?i)(.*[ _])?(date|datum|datetime|time|timestamp|year|month|week|day|hour)")
_CALENDAR = re.compile(r"(?i)date|datum|timestamp|year|month|day|hour")
_PADDED = re.compile(r"0\d+")
# No garage, or North America.
_ALSO_WORDS = {"none", "nil", "missing", "-", "na"}
# Among dates, times and truth values they can only be gaps.
_NO_CATEGORY = re.compile(r"(?i)\d+[-/.:]\d+[-/.:]|\d+:\d|(true|false)$")


def is_label(head: str, raw: list[Cell], said: list[Meaning], leading: bool) -> bool:
    """Whether a column is text, or numbers that name rows and measure nothing."""
    count, words = sum(map(is_number, said)), said.count(WORD)
    if ID.fullmatch(head) or (words and TIME.fullmatch(head) and count <= words):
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
    if TIME.fullmatch(head):
        return rising or (whole and bool(_CALENDAR.fullmatch(head)))
    if any(isinstance(cell, str) and _PADDED.fullmatch(cell) for cell in raw):
        return whole
    counting = len(found) > 9 and whole and bool((found[1:] == found[:-1] + 1).all())
    return leading and (counting or (not head and whole))


def text_of(
    raw: list[Cell], said: list[Meaning], marks: set[str], missing: Sequence[str], decimal: str
) -> list[str | None]:
    """The text of each cell, or None. `marks` is what the number columns have in their gaps."""
    cells = [shown(cell) for cell in raw]
    given, numbers = {tidy(word).lower() for word in missing}, missing_numbers(missing, decimal)
    wordy = any(
        found == WORD and not _NO_CATEGORY.match(cell)
        for cell, found in zip(cells, said, strict=True)
    )
    gaps = marks if all(cells) else set()

    def is_gap(cell: str, found: Meaning) -> bool:
        if found is not MISSING:
            return found[decimal == ","] in numbers
        word = tidy(cell).lower()
        return not wordy or word not in _ALSO_WORDS or word in given or cell in gaps

    return [None if is_gap(cell, found) else cell for cell, found in zip(cells, said, strict=True)]


def gap_marks(raw: list[Cell], said: list[Meaning]) -> set[str]:
    """The words in the gaps of a number column."""
    gaps = {cell for cell, found in zip(raw, said, strict=True) if found is MISSING}
    return {shown(cell) for cell in gaps if not is_blank(cell)}


def row_names(labels: list[list[Cell]], numbers: Sequence[int]) -> list[str]:
    """The first label columns, as many as tell the rows apart: a date and a time, say."""
    best = names = [""] * len(numbers)
    for column in labels[:3]:
        names = [f"{name} {shown(cell)}".strip() for name, cell in zip(names, column, strict=True)]
        if len(set(names)) > len(set(best)):
            best = names
    seen = Counter(best)
    if 2 * len(seen) < len(numbers):
        # Categories name no row.
        best = [""] * len(numbers)
    return [
        name if name and seen[name] == 1 else f"{name} ({i})" if name else str(i)
        for i, name in zip(numbers, best, strict=True)
    ]
