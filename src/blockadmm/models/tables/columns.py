"""The type of each column, from its name and its values."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.scales import scale_of
from blockadmm.models.tables.tuning import TUNING

_CODE = re.compile(
    r"(.* )?(id|uuid|zip|zipcode|postal|postcode|plz|phone|telephone|tel|fax|mobile|sku|ean|upc"
    r"|gtin|isbn|barcode|ssn|iban|vin)( (code|number|no|nr|num))?( \d)?|id .*"
)
# These may also be a category or a count, which the values tell.
_PERHAPS_CODE = re.compile(r"(.* )?(code|key|ref|serial|account)|.+ (number|no|nr|num)")
_TIME = re.compile(r"(.* )?(date|datum|datetime|timestamp|year)")
_CLOCK = re.compile(r"(.* )?(time|month|week|day|hour)")
_SHARE = re.compile(r".*(%|\b(pct|percent|percentage|share|fraction|proportion|probability)\b).*")
_DATE = re.compile(
    r"\d{4}-\d\d(-\d\d.*)?|\d{1,4}([./-])\d\d?\2\d{1,4}.*|\d\d?[:.]\d\d[:.]\d\d.*|\d\d?:\d\d.*"
)
_LADDERS = [
    ladder.split(",")
    for ladder in (
        "none,very low,low,medium,moderate,high,very high",
        "tiny,very small,small,medium,large,very large,huge",
        "xxs,xs,s,m,l,xl,xxl",
        "very poor,poor,bad,fair,average,good,very good,excellent",
        "never,rarely,sometimes,often,usually,always",
        "strongly disagree,disagree,neutral,agree,strongly agree",
        "none,mild,moderate,severe",
    )
]


class Kind(StrEnum):
    """The types of columns."""

    AMOUNT = "amount"
    SKEWED = "skewed"
    BOUNDED = "bounded"
    COUNT = "count"
    YES_NO = "yes-no"
    ORDERED = "ordered"
    CATEGORY = "category"
    TIME = "time"
    IDENTIFIER = "identifier"
    TEXT = "text"


MEASURED = Kind.AMOUNT, Kind.SKEWED, Kind.BOUNDED, Kind.COUNT
_UNFILLED = {
    Kind.TIME: "a time cannot be estimated",
    Kind.IDENTIFIER: "an identifier cannot be estimated",
    Kind.TEXT: "free text cannot be estimated",
}


@dataclass(frozen=True, eq=False)
class Column:
    """A column, with NaN for its gaps. If it has `levels`, its values are places in those."""

    name: Any
    kind: Kind
    values: Array
    levels: Sequence[Any] | None = None

    @property
    def seen(self) -> Array:
        """The values that are there."""
        return np.asarray(self.values[~np.isnan(self.values)])

    @property
    def unordered(self) -> bool:
        """Whether its values have no order, so that each needs an indicator."""
        return self.kind == Kind.CATEGORY

    @property
    def labelled(self) -> bool:
        """Whether an estimate is right or wrong, and never near."""
        return self.levels is not None or self.kind in (Kind.YES_NO, Kind.CATEGORY)

    @property
    def informs(self) -> bool:
        """Whether the models may read it."""
        told = self.kind not in _UNFILLED or (self.kind == Kind.TIME and self.levels is None)
        return told and bool(self.seen.size)

    @property
    def left_because(self) -> str:
        """Why its gaps are left; empty if they are filled."""
        return _UNFILLED.get(self.kind, "") if self.seen.size else "the column has no value"

    @property
    def bounds(self) -> tuple[float, float]:
        """What no value of the column can pass."""
        low, high = float(self.seen.min()), float(self.seen.max())
        if self.kind == Kind.BOUNDED:
            return min(low, 0.0), next((top for top in (1.0, 100.0) if high <= top), high)
        if self.kind not in MEASURED:
            return low, high
        return 0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf

    def nearest(self, values: Array) -> Array:
        """The nearest values that the column could hold."""
        seen, values = self.seen, np.clip(values, *self.bounds)
        if self.kind not in MEASURED:
            known = np.unique(seen)
            return np.asarray(known[np.searchsorted((known[1:] + known[:-1]) / 2, values)])
        places = 0 if self.kind == Kind.COUNT else decimals(seen)
        values = values if places is None else values.round(places)
        # Among positives, 0 is no value either.
        return np.where((values <= 0) & (seen.min() > 0), seen.min(), values) + 0.0


def decimals(seen: Array) -> int | None:
    """Those that the values were rounded to, if any. Single precision is allowed for."""
    single = np.abs(seen).max() < 1e30 and np.array_equal(seen.astype(np.float32), seen)
    for places in range(9 if np.abs(seen).max() < 1e15 else 0):
        rounded = seen.round(places)
        if np.array_equal(rounded.astype(np.float32) if single else rounded, seen):
            return places
    return None


def kind_named(text: str) -> Kind:
    """The type with this name."""
    word = re.sub(r"[/_ ]", "-", str(text).strip().lower()).removesuffix("-amount")
    word = {"id": "identifier", "free-text": "text", "yesno": "yes-no"}.get(word, word)
    if word not in list(Kind):
        raise ValueError(f"{text!r} is no type of column; choose from {', '.join(Kind)}")
    return Kind(word)


def kinds_of(given: Mapping[Any, str] | None, names: Sequence[Any]) -> dict[Any, Kind]:
    """The types that a caller gives by name, checked."""
    found = {}
    for name, text in (given or {}).items():
        if name not in names:
            raise ValueError(f"a type is given for {name!r}, but no column has that name")
        found[name] = kind_named(text)
    return found


def of_numbers(name: Any, values: Array, kind: Kind | None = None) -> Column:
    """A column of numbers, of this type or of the one that it seems to have."""
    column = Column(name, kind or Kind.AMOUNT, values)
    if (seen := column.seen).size and kind is None:
        return replace(column, kind=_kind_of_numbers(_words(name), seen, len(values)))
    if kind == Kind.YES_NO and len(np.unique(seen)) > 2:
        raise ValueError(f"column {name!r} has over two values, so it cannot be yes-no")
    if kind == Kind.COUNT and seen.size and seen.min() < 0:
        raise ValueError(f"column {name!r} has negative values, so it cannot be a count")
    return column


def _kind_of_numbers(words: str, seen: Array, rows: int) -> Kind:
    distinct, low, high = np.unique(seen), seen.min(), seen.max()
    whole = bool((seen == seen.round()).all())
    few = len(distinct) <= min(TUNING.most_levels, len(seen) / TUNING.least_repeats)
    if whole and low >= 0:
        if _CODE.fullmatch(words) and not (few and high < 100):
            return Kind.IDENTIFIER
        if _PERHAPS_CODE.fullmatch(words) and np.median(seen) >= 1000:
            return Kind.IDENTIFIER
        if few and len(distinct) > 2 and (words.endswith("code") or _CODE.fullmatch(words)):
            return Kind.CATEGORY
        if _TIME.fullmatch(words) and low >= 1000 and (high < 2200 or not words.endswith("year")):
            return Kind.TIME
        shuffled = len(distinct) == len(seen) > 20 and np.ptp(np.sign(np.diff(seen))) > 0
        if words and shuffled and high - low < 1.02 * rows:
            return Kind.IDENTIFIER
    if len(distinct) == 2 and (few or (low, high) == (0, 1)):
        return Kind.YES_NO
    if few and len(distinct) > 1 and not (whole and low == 0):
        return Kind.ORDERED
    if low >= 0 and not whole and (0.9 < high <= 1 or (high <= 100 and _SHARE.fullmatch(words))):
        return Kind.BOUNDED
    if whole and low >= 0 and high <= 100 and _SHARE.fullmatch(words):
        return Kind.BOUNDED
    if whole and low >= 0 and np.median(seen) < TUNING.largest_count:
        return Kind.COUNT
    return Kind.AMOUNT if scale_of(seen).power == 1 else Kind.SKEWED


def without_codes(columns: Sequence[Column], given: Collection[Any]) -> list[Column]:
    """Long whole numbers of one length are identifiers, unless another column bears on them."""
    numbers = [c for c in columns if c.kind in MEASURED and c.seen.size]

    def is_code(column: Column) -> bool:
        seen = column.seen
        if len(seen) < 20 or seen.min() < 10 ** (TUNING.code_digits - 1) or decimals(seen) != 0:
            return False
        alike = np.ptp(np.floor(np.log10(seen))) == 0 and len(np.unique(seen)) > 0.9 * len(seen)
        others = (np.roll(column.values, 1), *(c.values for c in numbers if c is not column))
        return bool(alike and np.mean(seen % 10 == 0) < 0.5) and not any(
            _are_related(column.values, other) for other in others
        )

    codes = {id(c) for c in numbers if c.name not in given and _words(c.name) and is_code(c)}
    return [replace(c, kind=Kind.IDENTIFIER) if id(c) in codes else c for c in columns]


def _are_related(first: Array, second: Array) -> bool:
    both = ~np.isnan(first + second)
    a, b = (np.unique(v[both], return_inverse=True)[1] for v in (first, second))
    if both.sum() < 3 or not (a.any() and b.any()):
        return False
    return bool(abs(np.corrcoef(a, b)[0, 1]) > 3.5 / math.sqrt(both.sum()))


def of_labels(
    name: Any, cells: Sequence[Any], kind: Kind | None = None, order: Sequence[Any] | None = None
) -> Column:
    """A column of text or other labels, with None for its gaps. `order` is theirs, if known."""
    counts = Counter(cell for cell in cells if cell is not None)
    ladder = order or _ladder(list(counts))
    levels = [level for level in ladder if level in counts] if ladder else sorted(counts, key=str)
    kind = kind or _kind_of_labels(_words(name), counts, len(cells), ordered=bool(ladder))
    if kind in MEASURED or (kind == Kind.YES_NO and len(levels) > 2):
        raise ValueError(
            f"column {name!r} holds such values as {levels[-1]!r}, so it cannot be {kind}"
        )
    if kind == Kind.TIME and all(str(level).isdecimal() for level in levels):
        return Column(name, kind, np.array([np.nan if c is None else float(c) for c in cells]))
    if kind == Kind.ORDERED and not ladder:
        # Indicators serve any order.
        kind = Kind.CATEGORY
    places = {level: float(k) for k, level in enumerate(levels)}
    return Column(name, kind, np.array([places.get(cell, np.nan) for cell in cells]), levels)


def _kind_of_labels(words: str, counts: Counter[Any], rows: int, *, ordered: bool) -> Kind:
    texts, total = [str(level) for level in counts][:1000], counts.total()
    numbers = all(re.fullmatch(r"[-+]?[\d.,]+", text) for text in texts)
    dated = sum(bool(_DATE.fullmatch(text)) for text in texts) > 0.9 * len(texts)
    if _CODE.fullmatch(words):
        return Kind.IDENTIFIER
    if dated or (numbers and (_TIME.fullmatch(words) or _CLOCK.fullmatch(words))):
        return Kind.TIME
    if len(counts) == 1 or total < TUNING.least_filled * rows:
        # Beside a rare remark or a single mark, an empty cell is no gap.
        return Kind.TEXT
    coded = numbers or all(sum(map(str.isdigit, text)) >= 4 for text in texts)
    length = np.mean([len(text.split()) for text in texts] or [0])
    repeated = len(counts) <= min(TUNING.most_categories, max(total / 2, min(total - 1, 3)))
    if ordered or (repeated and length <= TUNING.most_words and not coded):
        return Kind.YES_NO if len(counts) == 2 else Kind.ORDERED if ordered else Kind.CATEGORY
    return Kind.TEXT if length > 2.5 and not coded else Kind.IDENTIFIER


def _ladder(levels: list[Any]) -> list[Any] | None:
    """The levels in order, if they are words of a known scale."""
    folded = {str(level).casefold(): level for level in levels}
    if len(folded) == len(levels) > 2:
        for ladder in _LADDERS:
            if folded.keys() <= set(ladder):
                return [folded[word] for word in ladder if word in folded]
    return None


def _words(name: Any) -> str:
    """A name in lower case with spaces between its words; empty if it is only a number."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", str(name))
    words = " ".join(re.findall(r"[^\W_]+|%", spaced.lower()))
    return "" if words.isdecimal() else words
