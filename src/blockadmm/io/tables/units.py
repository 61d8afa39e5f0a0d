"""Numbers with a unit or a bound, such as 45 kg and <0.5. Only a whole column shows what is one."""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from blockadmm.io.tables.numbers import MISSING, WORD, Meaning, is_number, meaning, tidy
from blockadmm.io.tables.table import Cell

_QUANTITY = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<sign>[-+(]?)"
    r"(?P<before>[A-Z]{0,2}[$€£¥₹] *|(?:USD|EUR|GBP|CHF) ?)?"
    r"(?P<number>[-+(]?[.,]?\d(?:[\d.,']| \d)*(?:[eE][-+]?\d+)?\)?-?)"
    r"(?P<after> ?(?:[%‰$€£¥₹]|° ?[CF]?|[^\W\d_]+[23]?)(?:/\w+)*\.?)?(?P<close>\)?)"
)
# These count as units even with no space before them, which codes such as 3A and 1st do not.
_KNOWN = re.compile(
    r"(?i)(?:[kmμun]?g|[kcmμun]?m[23]?|[mdcμ]l|[mμn]s|lbs?|kgs|oz|ft|in|yd|mi|mph|kph|sec|min|hrs?"
    r"|yrs?|[kmg]?hz|[kmg]wh?|wh|[km]v|mah?|[hkm]?pa|m?bar|psi|mmhg|m?mol|pp[mb]|[br]pm|k?cal|kj"
    r"|db|[kmgt]b|px|sqft|usd|eur|gbp|chf|[%‰$€£¥₹]|° ?[cf]?)(?:/\w+)*"
)
_DATED = re.compile(
    r"(?i)[ap]m|st|nd|rd|th|jan|feb|mar|apr|may|june?|july?|aug|sept?|oct|nov|dec|january|february"
    r"|march|april|august|september|october|november|december|[qh][23]"
)
# Beside plain numbers, these may multiply.
_MULTIPLE = re.compile(r"(?i)[kmb]|mn|bn|mio|thousand|[mb]illion")
# A street, or a part of section 1.1.
_NAME = re.compile(r" [A-Z][a-z]{3,}|[a-c]")
_CURRENCY = re.compile(r"[$€£¥₹]")


class Quantity(NamedTuple):
    """The parts of a cell. `before` and `after` keep the space that parts them from the digits."""

    found: Meaning
    bound: str
    before: str
    digits: str
    after: str

    @property
    def unit(self) -> str:
        """One spelling for kg and Kg, or day and days; mW and MW stay apart."""
        word = self.after.strip().rstrip(".")
        if word.lower() in ("lbs", "kgs", "hrs", "yrs") or (len(word) > 3 and "/" not in word):
            word = word.lower().removesuffix("s")
        elif not re.fullmatch(r"[mM].{0,2}|[kKGT][bB].*", word):
            word = word.lower()
        return self.before.strip() + word

    @property
    def is_plain_unit(self) -> bool:
        """Whether the unit is a well-known one."""
        word = self.after.strip().rstrip(".")
        return not word or (word not in ("G", "M") and bool(_KNOWN.fullmatch(word)))


class Measured(NamedTuple):
    """A column read with its unit.

    Attributes:
        said: What each cell means.
        units: The first record in each unit. With several, the column is not one quantity.
        bare: The first record that lacks the unit, where that leaves a doubt.
        bounded: The records that give only a bound.
    """

    said: list[Meaning]
    units: dict[str, int]
    bare: int | None
    bounded: list[int]


@functools.lru_cache(maxsize=1 << 16)
def quantity(cell: Cell) -> Quantity | None:
    """The parts of a cell that holds one number, and perhaps a unit and a bound."""
    if (
        not isinstance(cell, str)
        or len(cell) > 60
        or not (parts := _QUANTITY.fullmatch(tidy(cell)))
    ):
        return None
    found, after = meaning(parts["sign"] + parts["number"] + parts["close"]), parts["after"] or ""
    if not is_number(found) or _DATED.fullmatch(after.strip(" .")):
        return None
    if (bound := parts["bound"] or "").startswith(("<", "≤")):
        point, comma = (x / 2 if x is not None and x > 0 else x for x in found)
        found = point, comma
    return Quantity(found, bound, re.sub(" +", " ", parts["before"] or ""), parts["number"], after)


def measured(raw: Sequence[Cell], said: list[Meaning], *, forced: bool = False) -> Measured:
    """Read the cells with a unit or a bound as numbers, if the column is one of numbers."""
    unchanged = Measured(said, {}, None, [])
    parts = {
        k: part
        for k, cell in enumerate(raw)
        if isinstance(cell, str) and said[k] is not MISSING and not _is_digits(cell)
        if (part := quantity(cell)) and (part.unit or part.bound)
    }
    if not parts:
        return unchanged
    bare = [k for k, found in enumerate(said) if is_number(found) and k not in parts]
    if not forced and not _are_units(list(parts.values()), len(bare)):
        parts = {k: part for k, part in parts.items() if part.is_plain_unit}
    exact = len(bare) + sum(not part.bound for part in parts.values())
    words = sum(found == WORD and k not in parts for k, found in enumerate(said))
    # Ranges such as <18, 18-65 and >65 are categories.
    if not forced and exact <= words:
        return unchanged
    units = {part.unit: k for k, part in reversed(parts.items()) if part.unit}
    bare = [k for k in bare if meaning(raw[k]) != (0, 0)]
    if bare and any(_MULTIPLE.fullmatch(part.after.strip()) for part in parts.values()):
        units[""] = bare[0]
    doubt = bare[0] if bare and not all(map(_CURRENCY.fullmatch, units)) else None
    read = [parts[k].found if k in parts else found for k, found in enumerate(said)]
    return Measured(read, units, doubt, [k for k, part in parts.items() if part.bound])


def _is_digits(cell: str) -> bool:
    return not cell.strip("0123456789.,- ")


def _are_units(parts: list[Quantity], bare: int) -> bool:
    """Whether words that are not known as units are used as such."""
    others = [part for part in parts if not part.is_plain_unit]
    spaced = all(part.after.startswith(" ") for part in others)
    fractions = any(part.before or not part.digits.isdecimal() for part in others)
    alike = len({part.unit for part in others}) == 1
    named = any(_NAME.fullmatch(part.after) for part in others)
    return len(parts) > bare and not named and (fractions or (spaced and alike))


def with_quantities(rows: list[list[Cell]], cells: list[list[Meaning]]) -> list[list[Meaning]]:
    """The cells with likely quantities as numbers, to tell the records from the header."""
    marked = [list(row) for row in cells]
    for j, column in enumerate(zip(*cells, strict=True)):
        words = [i for i, found in enumerate(column) if found == WORD]
        parts = {i: part for i in words if (part := quantity(rows[i][j]))}
        if not parts:
            continue
        top = next(i for i, found in enumerate(column) if found is not MISSING)
        bare = sum(map(is_number, column))
        usual = Counter(part.unit for part in parts.values()).most_common(1)[0][0]
        many = len(parts) > max(bare, 1)
        if bare + len(parts) < len(words) - len(parts):
            continue
        for i, part in parts.items():
            # A header may be "10 m" or "<5" too.
            if (many and part.unit == usual) or (i > top and (many or part.bound)):
                marked[i][j] = part.found
    return marked
