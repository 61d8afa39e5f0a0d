"""A long table, such as sensor,time,value, read with a column for each series."""

import re
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.io.tables.labels import ID, TIME
from blockadmm.io.tables.numbers import shown
from blockadmm.io.tables.table import Table, Texts

_SERIES = re.compile(r"(?i)sensor|station|series|variable|channel|device|site|meter|node|tag")
_STEP = re.compile(r"(?i)t|ts|step|period|quarter|epoch|zeit|fecha")
_DATE = re.compile(r"\d{4}-\d\d|\d\d?[./]\d\d?[./]\d\d|\d\d?:\d\d")
_LEAST_TIMES = 3


def widened(table: Table, name: str) -> Table:
    """The table pivoted, if it is long and has a row for each series at each time."""
    if len(table.columns) > 3 or not 3 <= len(table.names) <= 6:
        return table
    cells = {key: [shown(cell) for cell in column] for key, column in table.others.items()}
    for key, column in zip(table.columns, table.values.T.tolist(), strict=True):
        cells[key] = ["" if x != x else shown(x) for x in column]
    if not (roles := _roles(table, cells)):
        return table
    series, time, value = roles
    keys, times = (list(dict.fromkeys(cells[role])) for role in (series, time))
    k = table.columns.index(value)
    pivot = (
        f"frame.pivot(index={time!r}, columns={series!r}, values={value!r}) in pandas, or a pivot"
        " table in a spreadsheet"
    )
    known = {key for key, cell in zip(cells[series], cells[value], strict=True) if cell}
    if len(keys) * len(times) > len(table.labels) or len(keys) > len(times) or known != set(keys):
        warn(
            f"{name} looks like a long table, and its series cannot inform each other in that"
            f" form. Give each {series!r} a column of its own: {pivot}."
        )
        return table
    warn(
        f"{name} is a long table: it is read with a row for each {time!r} and a column for each"
        f" {series!r}, and written in its own form. To read it as it is, give --columns."
    )
    times = _in_order(times)
    rows, columns = (
        [place[cell] for cell in cells[role]]
        for role, order in ((time, times), (series, keys))
        for place in [{key: i for i, key in enumerate(order)}]
    )
    wide = np.empty((len(times), len(keys)))
    wide[rows, columns] = table.values[:, k]

    def write(
        path: Path, values: Array, texts: Texts | None = None, *, styled: bool = False
    ) -> None:
        long = table.values.copy()
        long[:, k] = values[rows, columns]
        table.write(path, long, styled=styled)

    form = table.form | {"pivoted": {"rows": time, "columns": series, "values": value}}
    return Table(wide, keys, times, form, write, {time: [*times]}, [time, *keys], {time: [*times]})


def _roles(table: Table, cells: dict[str, list[str]]) -> tuple[str, str, str] | None:
    """The columns of the series, the time and the one measurement."""
    count = len(table.labels)
    timed = [
        key
        for key, column in cells.items()
        if TIME.fullmatch(key) or _STEP.fullmatch(key) or all(map(_DATE.match, column))
    ]
    if not timed and {"variable", "value"} <= set(cells):
        timed = [key for key in cells if key not in ("variable", "value")]
    named = [
        key for key in cells if key in table.texts or _SERIES.fullmatch(key) or ID.fullmatch(key)
    ]
    for time, series in ((a, b) for a in timed for b in named if b not in timed):
        values = [key for key in table.columns if key not in (time, series)]
        keys, times = set(cells[series]), set(cells[time])
        if len(values) != 1 or "" in keys | times or time in keys:
            continue
        pairs = set(zip(cells[series], cells[time], strict=True))
        shared = len(keys) > 1 and _LEAST_TIMES <= len(times) <= count / 1.5
        # Any other column only describes the series, as a unit does, or numbers the rows.
        plain = all(
            len(set(zip(cells[series], cells[key], strict=True))) == len(keys)
            or (key == table.names[0] and len(set(cells[key])) == count)
            for key in cells.keys() - {time, series, *values}
        )
        if shared and plain and len(pairs) == count and 2 * count >= len(keys) * len(times):
            return series, time, values[0]
    return None


def _in_order(times: list[str]) -> list[str]:
    """Sorted if they are numbers or ISO dates, whose order is sure; else as they first appear."""
    if all(re.fullmatch(r"-?\d+(\.\d+)?", time) for time in times):
        return sorted(times, key=float)
    return sorted(times) if all(re.match(r"\d{4}-\d\d", time) for time in times) else times
