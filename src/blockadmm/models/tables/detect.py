"""The type of each column, from its name and its values."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.columns import MEASURED, Column, Kind, decimals
from blockadmm.models.tables.scales import scale_of
from blockadmm.models.tables.tuning import TUNING

_THING = (
    "customer|client|user|member|patient|student|employee|order|invoice|product|item|part|ticket"
    "|policy|account|serial|store"
)
_CODE = re.compile(
    r"(.* )?(id|uuid|zip|zipcode|postal|postcode|plz|sku|ean|upc|gtin|isbn|barcode|ssn|iban|vin)"
    rf"( (code|number|no|nr|num))?( \d)?|id .*|(.* )?({_THING}) ?(id|number|no|nr|num|code)"
)
# These also end the names of measures, such as visits_mobile, so the digits must agree.
_PHONE = re.compile(r"(.* )?(phone|telephone|tel|fax|mobile)( ?(number|no|nr|num))?( \d)?")
_PERHAPS_CODE = re.compile(r"(.* )?(code|key|ref|serial|account)|.+ (number|no|nr|num)")
_TIME = re.compile(r"(?!.*\b(per|to|this|last) )(.* )?(date|datum|datetime|timestamp|year)")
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
        phone = _PHONE.fullmatch(words) and _usual_digits(seen, 0.6) >= 6
        if phone or (_PERHAPS_CODE.fullmatch(words) and _usual_digits(seen, 0.9) >= 4):
            return Kind.IDENTIFIER
        if few and len(distinct) > 2 and (words.endswith("code") or _CODE.fullmatch(words)):
            return Kind.CATEGORY
        # Years, dates without separators, and the seconds since 1970.
        timely = 1800 <= np.median(seen) < 2200 if words.endswith("year") else low >= 1.8e7
        if _TIME.fullmatch(words) and timely:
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
        if len(seen) < 20 or seen.min() < 0 or decimals(seen) != 0:
            return False
        digits, distinct = _usual_digits(seen, 1.0), np.unique(seen)
        # Prices end in 0 or 9, and a measure of five digits does not repeat.
        varied = (
            len(distinct) >= 8
            and np.bincount((distinct % 10).astype(int)).max() < len(distinct) / 2
        )
        repeats = 2 * len(distinct) < len(seen) < np.ptp(seen) / 10
        if not varied or repeats or digits < TUNING.code_digits:
            return bool(
                varied
                and repeats
                and digits >= 5
                and not _are_related(column.values, np.roll(column.values, 1))
            )
        others = (np.roll(column.values, 1), *(c.values for c in numbers if c is not column))
        return not any(_are_related(column.values, other) for other in others)

    codes = {id(c) for c in numbers if c.name not in given and _words(c.name) and is_code(c)}
    return [replace(c, kind=Kind.IDENTIFIER) if id(c) in codes else c for c in columns]


def _usual_digits(seen: Array, share: float) -> int:
    """The number of digits that this share of the whole numbers have; 0 if there is none."""
    counts = np.bincount(np.log10(np.maximum(seen, 1)).astype(int) + 1)
    return int(counts.argmax()) if counts.max() >= share * len(seen) else 0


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
    if _CODE.fullmatch(words) or (
        _PHONE.fullmatch(words) and any(map(str.isdigit, "".join(texts)))
    ):
        return Kind.IDENTIFIER
    if dated or (numbers and (_TIME.fullmatch(words) or _CLOCK.fullmatch(words))):
        return Kind.TIME
    if len(counts) == 1 or total < TUNING.least_filled * rows:
        # Beside a rare remark or a single mark, an empty cell is no gap.
        return Kind.TEXT
    many = len(counts) > TUNING.most_levels
    coded = numbers or (many and all(sum(map(str.isdigit, text)) >= 4 for text in texts))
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
