"""Which formulas still give their saved value once some cells of a sheet have changed."""

import bisect
import re
from collections.abc import Iterable, Mapping

from blockadmm.io.tables.sheets import LAST_ROW, Place

_CELL = r"\$?([A-Z]{1,3})\$?(\d+)"
_RANGE = re.compile(rf"(?<![\w.]){_CELL}(?::{_CELL})?(?![\w(])")
_HARMLESS = re.compile(r"[A-Za-z_][\w.]*\(|\b(?:TRUE|FALSE)\b|\d+\.?\d*(?:[eE][-+]?\d+)?")
# These reach cells that they do not name, or change by themselves.
_UNSURE = re.compile(r"(?i)INDIRECT|OFFSET|RAND|NOW|TODAY|SUMIF\(|AVERAGEIF\(")


class Changed:
    """The cells of a sheet that get new values."""

    def __init__(self, places: Iterable[Place]) -> None:
        self._rows: dict[int, list[int]] = {}
        for row, column in sorted(places):
            self._rows.setdefault(column, []).append(row)

    def may_alter(self, formula: str) -> bool:
        """Whether a formula in A1 notation reads one of them, or anything but plain ranges."""
        formula = re.sub(r'"[^"]*"', "", formula)
        rest = _HARMLESS.sub("", _RANGE.sub("", formula))
        if _UNSURE.search(formula) or re.search(r"[\w!:\[#]", rest):
            return True
        for left, top, right, bottom in _RANGE.findall(formula):
            first, last = sorted(map(_column, (left, right or left)))
            low, high = sorted(min(int(row[:9]), LAST_ROW) for row in (top, bottom or top))
            for column, rows in self._rows.items():
                if first <= column <= last and bisect.bisect_left(rows, low) < bisect.bisect(
                    rows, high
                ):
                    return True
        return False


def outdated(
    sheets: Mapping[str, Mapping[Place, str]], changed: str, names: Iterable[str]
) -> dict[str, set[Place]]:
    """The formulas on other sheets that may read the changed one, if only through a name."""
    found: dict[str, set[Place]] = {}
    # The last two are a range of sheets and a reference that is built from text.
    signs = [*(rf"\b{re.escape(name)}\b" for name in names), r":[^:!(),]+!", "INDIRECT"]
    fresh = [changed]
    while fresh:
        signs += [re.escape(title.replace("'", "''")) + "'?!" for title in fresh]
        reads = re.compile("|".join(signs), re.IGNORECASE).search
        fresh = [
            t for t, cells in sheets.items() if t not in found and any(map(reads, cells.values()))
        ]
        for title in fresh:
            computed = Changed(sheets[title])
            found[title] = {at for at, text in sheets[title].items() if computed.may_alter(text)}
    return found


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters)))
