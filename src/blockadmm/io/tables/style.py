"""How a column writes its numbers, so that a new one looks like the rest."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from blockadmm.io.tables.numbers import spelled
from blockadmm.io.tables.units import quantity

_AFTER = re.compile(r"\d[.,]?(\s?[^\d\s.,)-][^\s)]*(?: [CF])?)\s*$")


class Style(NamedTuple):
    """The signs around the digits, the decimals that all cells have, and the separators."""

    before: str
    after: str
    decimals: int | None
    decimal: str
    group: str

    def spell(self, number: float) -> str:
        """The number as a cell. Zeros are added, but no digit is dropped."""
        size, places = abs(number), self.decimals or 0
        digits = f"{size:.{places}f}"
        if size >= 1e16 or not math.isclose(float(digits), size, rel_tol=1e-13):
            digits = spelled(size)
        whole, point, rest = digits.partition(".")
        if self.group and whole.isdecimal():
            whole = f"{int(whole):,}".replace(",", self.group)
        digits = whole + (point and self.decimal) + rest
        return "-" * (number < 0) + self.before + digits + self.after


def style_of(cells: Sequence[str], decimal: str) -> Style:
    """The style of these cells, each of which holds a number."""
    parts = {cell: part for cell in cells if (part := quantity(cell)) and not part.bound}
    signs = Counter((parts[cell].before, parts[cell].after) for cell in cells if cell in parts)
    before, after = signs.most_common(1)[0][0] if signs else ("", "")
    if after:
        # As the user types it: reading turns m² into m2.
        typed = _AFTER.search(next(cell for cell, part in parts.items() if part.after == after))
        after = typed[1] if typed else after
    split = [part.digits.strip("+-()").partition(decimal) for part in parts.values()]
    places = {None if "e" in (a + b).lower() else len(b) for a, _, b in split}
    groups = {re.sub(r"\d", "", a)[:1] for a, _, _ in split if len(a) > 3 and "e" not in a.lower()}
    group = groups.pop() if len(groups) == 1 else ""
    return Style(before, after, places.pop() if len(places) == 1 else None, decimal, group)
