"""A sheet of an xlsx workbook."""

import datetime
import gc
import io
import re
import sys
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from blockadmm._base.memory import require_memory
from blockadmm.engine.status import warn
from blockadmm.io.tables.formulas import Changed, outdated
from blockadmm.io.tables.sheets import Place, Typed, cell_of, choose_sheet, rows_of
from blockadmm.io.tables.table import Cell, Changes, Grid, Reading, listed
from blockadmm.io.tables.unpacked import require_fit

# A formula as openpyxl writes it, with no value.
_FORMULA = re.compile(rb'<c r="(\w+)"([^>]*)>(<f\b[^>]*(?:/>|>[^<]*</f>))<v ?(?:/>|></v>)')


def read_workbook(path: Path, reading: Reading) -> Grid:
    """The cells of one sheet. A formula counts as its saved value."""
    book = _load(path, values=True)
    grid = sheet_grid(book, path.name, reading, lambda: _load(path, values=False))
    _warn_of_unsaved_values(path, book[grid.form["sheet"]])
    return grid


def sheet_grid(book: Any, name: str, reading: Reading, again: Callable[[], Any]) -> Grid:
    """A sheet of a workbook of values. `again` opens it anew, with its formulas, for a copy."""
    # A shared string is stored once, but read and written for each cell that shows it.
    texts = (cell.value for page in book.worksheets for cell in _stored(page))
    require_memory(4 * sum(len(t) for t in texts if isinstance(t, str)), f"the text in {name}")
    sheets = {
        page.title: {
            (c.row, c.column): cell_of(c.value) for c in _stored(page) if c.value is not None
        }
        for page in book.worksheets
    }
    hidden = [page.title for page in book.worksheets if page.sheet_state != "visible"]
    title = choose_sheet(sheets, hidden, name, reading.sheet)
    rows = rows_of(sheets[title], name)

    def write(target: Path, changes: Changes, _: str) -> None:
        copy = again()
        edits = {(i + 1, j + 1): new for i, j, new in changes}
        _edit(copy[title], book[title], edits)
        stale = _stale(copy, title) if edits else {}
        if stale:
            warn(
                f"formulas on the sheets {listed(list(stale))} may read the new cells, so they have"
                " no value until a spreadsheet opens the copy"
            )
        for cell in (cell for each in copy.worksheets for cell in _stored(each)):
            # Left to itself, openpyxl rounds to 16 digits.
            if isinstance(cell.value, float) and cell.data_type == "n":
                cell.value = repr(cell.value).removesuffix(".0")
                cell.data_type = "n"
        if copy.calculation:
            copy.calculation.fullCalcOnLoad = True
        _save(copy, file := io.BytesIO(), name)
        _add_saved_values(file, target, copy, book, stale)

    return Grid(name, rows, range(1, len(rows) + 1), {"sheet": title}, write)


def put(cell: Any, value: Any) -> None:
    """Set a cell, so that text stays text even if it looks like a formula."""
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"


def _edit(page: Any, saved: Any, changes: dict[Place, Cell]) -> None:
    changed = Changed(changes)
    formats: dict[int, Counter[str]] = {}
    for cell in _stored(page):
        old = saved._cells.get((cell.row, cell.column))
        if old is None or old.value is None:
            continue
        # Computed again, such a formula would change a cell that is to stay as it was.
        if cell.data_type == "f" and (type(cell.value) is not str or changed.may_alter(cell.value)):
            cell.value, cell.data_type = old.value, old.data_type
        if not isinstance(old.value, str):
            formats.setdefault(cell.column, Counter())[cell.number_format] += 1
    for merged in list(page.merged_cells.ranges):
        numeric = isinstance(page.cell(merged.min_row, merged.min_col).value, int | float)
        if numeric or changed.may_alter(str(merged)):
            page.unmerge_cells(str(merged))
    usual = {column: counts.most_common(1)[0][0] for column, counts in formats.items()}
    for (row, column), new in changes.items():
        cell = page.cell(row, column)
        if type(new) is not str and cell.value is None and cell.number_format == "General":
            cell.number_format = usual.get(column, "General")
        put(cell, new.value if isinstance(new, Typed) else new)


def _stale(book: Any, title: str) -> dict[str, set[Place]]:
    formulas = {
        page.title: {
            # An array formula is an object, and a data table has no text.
            (cell.row, cell.column): getattr(cell.value, "text", None) or str(cell.value)
            for cell in _stored(page)
            if cell.data_type == "f"
        }
        for page in book.worksheets
        if page.title != title
    }
    names = [name for page in book.worksheets for name in (*page.defined_names, *page.tables)]
    return outdated(formulas, title, [*book.defined_names, *names])


def _add_saved_values(
    file: io.BytesIO, target: Path, copy: Any, saved: Any, stale: dict[str, set[Place]]
) -> None:
    """openpyxl writes formulas without values, which a program that computes none reads as gaps."""
    from openpyxl.utils.datetime import to_excel

    def valued(found: re.Match[bytes]) -> bytes:
        cell = sheet[found[1].decode()]
        value, kind = cell.value, "n"
        if value is None or (cell.row, cell.column) in stale.get(sheet.title, ()):
            return found[0]
        if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
            value = to_excel(value, saved.epoch)
        elif isinstance(value, bool):
            value, kind = int(value), "b"
        elif isinstance(value, str):
            kind = "e" if cell.data_type == "e" else "str"
        style = re.sub(rb' t="\w+"', b"", found[2])
        parts = found[1], style, kind.encode(), found[3], escape(str(value)).encode()
        return b'<c r="%s"%s t="%s">%s<v>%s</v>' % parts

    titles = {page.path.lstrip("/"): page.title for page in copy.worksheets}
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            if name in titles and b"<f" in content:
                sheet = saved[titles[name]]
                content = _FORMULA.sub(valued, content)
            new.writestr(name, content)


def _load(path: Path, *, values: bool) -> Any:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            require_fit(file, path.name)
            return openpyxl.load_workbook(file, data_only=values)
        except MemoryError:
            raise
        except Exception:
            # The parser raises nearly anything on a damaged file.
            raise ValueError(
                f"{path.name} is not a whole xlsx workbook: it is cut short, damaged, locked by a"
                " password or of another kind"
            ) from None


def _save(book: Any, target: io.BytesIO, name: str) -> None:
    fault: Exception | None = None
    # After a failure openpyxl leaves its streams open, and each prints a traceback when collected.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            book.save(target)
        except OSError as error:
            fault = OSError(*error.args)
        except MemoryError:
            raise
        except Exception:
            fault = ValueError(f"{name} is damaged, and cannot be copied; save it again")
        if fault:
            gc.collect()
            raise fault
    finally:
        sys.unraisablehook = hook


def _stored(sheet: Any) -> list[Any]:
    """The cells that the file holds. `iter_rows` would make all those between them too."""
    return list(sheet._cells.values())


def _warn_of_unsaved_values(path: Path, sheet: Any) -> None:
    """A program that writes formulas leaves no values, and those cells would pass for gaps."""
    empty = [(c.row, c.column) for c in _stored(sheet) if c.value is None and c.data_type == "n"]
    if empty:
        formulas = _load(path, values=False)[sheet.title]
        cells = (formulas._cells.get(place) for place in empty)
        if unsaved := [cell.coordinate for cell in cells if cell and cell.data_type == "f"]:
            warn(
                f"the formulas in {listed(unsaved, 3)} have no saved value, so they count as"
                f" missing. Open {path.name} in a spreadsheet and save it to compute them."
            )
