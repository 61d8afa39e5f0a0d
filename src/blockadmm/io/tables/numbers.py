"""What a cell says: a number under either decimal mark, nothing, or a word."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence

from blockadmm.io.tables.table import Cell

# The number with a decimal point and with a decimal comma: NaN if missing, None if unreadable.
Meaning = tuple[float | None, float | None]
WORD: Meaning = (None, None)
MISSING: Meaning = (math.nan, math.nan)

_MISSING = {
    *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "<na>", "null", "none", "nil", "missing"),
    *("-", "--", "---", "—", "?", ".", "..", "...", "\\n", "#n/a", "#na"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\0": None, "\u200b": None, "\ufeff": None})
_UNIT = re.compile(r"^([+-]?)[$€£¥₹] *| *[$€£¥₹%]$")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_ACCOUNTING = re.compile(r"[$€£¥₹] *(?:[-—]+|\((.+)\))|[-—]+ *[$€£¥₹]")
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are how India writes them.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,)"
    whole = grouped if point == "." else grouped.partition("|")[0]
    return re.compile(rf"[+-]?(?:(?:{whole}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d+)?")


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")
_PLAIN = re.compile(r"-?\d+\.(?:\d\d?|\d{4,})")


def meaning(cell: Cell) -> Meaning:
    """Read one cell."""
    if not isinstance(cell, str):
        return (cell, cell) if cell == cell else MISSING
    if _PLAIN.fullmatch(cell):
        return float(cell), None
    text = tidy(cell).lower()
    if text in _MISSING:
        return MISSING
    if books := _ACCOUNTING.fullmatch(text):
        text = f"({books[1]})" if books[1] else "0"
    sign = 1.0
    if negative := _NEGATIVE.fullmatch(text):
        sign, text = -1.0, negative[1] or negative[2]
    if _INFINITY.fullmatch(text):
        return math.inf, math.inf
    text = _UNIT.sub(lambda match: match[1] or "", text)
    return (
        sign * float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None,
        sign * float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None,
    )


def meanings(rows: list[list[Cell]], missing: Sequence[str]) -> list[list[Meaning]]:
    """Read every cell, and fill short rows up. `missing` holds more words for "missing"."""
    words = {tidy(word).lower() for word in missing if meaning(word) == WORD}
    width = max(map(len, rows))

    @functools.lru_cache(maxsize=1 << 16)
    def read(cell: Cell) -> Meaning:
        found = meaning(cell)
        return MISSING if found == WORD and tidy(str(cell)).lower() in words else found

    blank = [MISSING] * width
    return [[*map(read, row), *blank[len(row) :]] if row else blank for row in rows]


def missing_numbers(missing: Sequence[str], decimal: str = ".") -> list[float]:
    """Those values of --missing that are numbers, so that -200 also matches -200,0."""
    found = [meaning(word)[:: 1 if decimal == "." else -1] for word in missing]
    numbers = [other if first is None else first for first, other in found]
    infinite = [-math.inf] if math.inf in numbers else []
    return [number for number in numbers if number is not None] + infinite


def is_number(found: Meaning) -> bool:
    """Whether the cell is a number under some decimal mark."""
    return found is not MISSING and found != WORD


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, but for the commas that a second export leaves."""
    return isinstance(cell, str) and not cell.strip().strip(",\0\x1a")


def shown(cell: Cell) -> str:
    """A cell as a name or a category."""
    if isinstance(cell, str):
        return "" if is_blank(cell) else unicodedata.normalize("NFC", cell.strip())
    return repr(cell).removesuffix(".0")


def tidy(text: str) -> str:
    """Text without padding and typography."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return text.strip().rstrip(",")


def spelled(number: float, decimal: str = ".") -> str:
    """A computed number, to more digits than the computation has."""
    return f"{number + 0.0:.12g}".replace(".", decimal)
