"""`complete_table`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from blockadmm.engine.status import warn
from blockadmm.models.tables import frames
from blockadmm.models.tables.fill import Fills, fill
from blockadmm.solver.solution import Outcome


@dataclass(frozen=True, eq=False, repr=False)
class FilledTable:
    """A table with its gaps filled, and how sure those values are. The first three are DataFrames.

    Attributes:
        table: The input, with its labels and dtypes.
        filled: The `row`, `column` and `value` of each fill, with a 90% interval from `low` to
            `high`. A category has both if it is 90% sure, and neither if not.
        columns: For each column its `type`, the gaps that are `filled` and `left`, and its `error`
            on held-out cells beside the `plain_error` of its mean or its commonest label. Where it
            holds `labels` these are the shares that are wrong, and otherwise root mean squares.
        solution: The run of the low-rank fit, which is the first stage.
    """

    table: Any
    filled: Any
    columns: Any
    solution: Outcome

    def __repr__(self) -> str:
        return "<FilledTable of {} × {}: {} filled>".format(*self.table.shape, len(self.filled))


def complete_table(
    frame: Any,
    *,
    types: Mapping[Any, str] | None = None,
    robust: bool = False,
    details: bool = False,
) -> Any:
    """A copy of a DataFrame of mixed types, with its gaps filled by values that they could hold.

    Args:
        frame: The table. Its labels and dtypes are kept. A warning names the gaps that are left.
        types: The type of some columns, by name: "amount", "skewed", "bounded", "count", "yes-no",
            "ordered", "category", "time", "identifier" or "text". The others' are detected.
        robust: Keep cells that stand far out from the low-rank fit out of all fits.
        details: Return a `FilledTable`, which has the intervals and the errors too.
    """
    if not frames.is_frame(frame):
        raise TypeError("frame must be a pandas DataFrame; for an array, see complete_matrix")
    filling, table = fill(frames.columns_of(frame, types), robust=robust), frame.copy()
    listed = []
    for place, own in enumerate(filling.fills):
        if own.rows.size:
            values, low, high = (
                frames.shown(own.column, v) for v in (own.values, own.low, own.high)
            )
            frames.put(table, place, own.rows, values)
            cells = zip(own.rows.tolist(), values, low, high, strict=True)
            listed += [(row, place, *rest) for row, *rest in cells]
    warn_of_left(filling.fills)
    if not details:
        return table
    import pandas as pd

    listed.sort(key=lambda cell: cell[:2])
    labels, names = frame.index.tolist(), frame.columns.tolist()
    filled = pd.DataFrame(
        [(labels[i], names[j], *rest) for i, j, *rest in listed],
        columns=["row", "column", "value", "low", "high"],
    )
    columns = pd.DataFrame([facts_of(own) for own in filling.fills], frame.columns)
    return FilledTable(table, filled, columns, filling.first.solution)


def facts_of(own: Fills) -> dict[str, Any]:
    """What is reported of a column."""
    counts = {"filled": len(own.rows), "left": own.left}
    return {
        "type": str(own.column.kind),
        **counts,
        "error": own.error,
        "plain_error": own.plain_error,
        "labels": own.column.labelled,
    }


def warn_of_left(fills: list[Fills], remedy: str = "") -> None:
    """Name the columns whose gaps stay, with the reason, and those whose fills are guesses."""
    for own in fills:
        if own.rows.size and own.column.scarce:
            name = own.column.name
            warn(f"column {name!r} has so few values that its fills are guesses, with no interval")
        if own.left:
            gaps = "1 gap is" if own.left == 1 else f"{own.left} gaps are"
            cause = own.column.left_because + (remedy if own.column.seen.size else "")
            warn(f"{gaps} left in {own.column.name!r}: {cause}")
