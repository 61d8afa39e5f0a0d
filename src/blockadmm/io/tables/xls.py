"""A sheet of an xls workbook. No maintained library writes that format, so a copy is xlsx."""

import io
import re
from pathlib import Path
from typing import Any

import openpyxl
import xlrd
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from blockadmm._base.memory import in_bytes, require_memory
from blockadmm.engine.status import warn
from blockadmm.io.tables.limits import SHEET_CELL, require_cells
from blockadmm.io.tables.table import Grid, Reading
from blockadmm.io.tables.workbook import put, sheet_grid

_PER_BYTE = 40


def read_xls(path: Path, reading: Reading) -> Grid:
    """The cells of one sheet."""
    size = path.stat().st_size
    require_memory(_PER_BYTE * size, f"{path.name}, of {in_bytes(size)},")
    content = path.read_bytes()

    def converted() -> Any:
        try:
            return _converted(content, path.name)
        except MemoryError:
            raise
        except Exception:
            # The parser raises nearly anything on a damaged file.
            raise ValueError(
                f"{path.name} is not a whole xls workbook: it is cut short, damaged, locked by a"
                " password, or text, HTML or xlsx under that suffix"
            ) from None

    grid = sheet_grid(converted(), path.name, reading, converted)
    warn(
        f"a copy of {path.name} is .xlsx, with values and number formats but no formulas or styles"
    )
    return grid


def _converted(content: bytes, name: str) -> Any:
    options = {"formatting_info": True, "ragged_rows": True, "on_demand": True}
    old = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)
    book, count = openpyxl.Workbook(), 0
    book.remove(book.active)
    for k in range(old.nsheets):
        sheet = old.sheet_by_index(k)
        count += sum(map(sheet.row_len, range(sheet.nrows)))
        require_cells(name, count, SHEET_CELL)
        page = book.create_sheet(re.sub(r"[\\*?:/\[\]]", "_", sheet.name))
        page.sheet_state = "hidden" if sheet.visibility else "visible"
        for i in range(sheet.nrows):
            for j, cell in enumerate(sheet.row(i)):
                if cell.ctype not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    _copy(cell, page.cell(i + 1, j + 1), old)
        old.unload_sheet(k)
    return book


def _copy(cell: Any, new: Any, old: Any) -> None:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        new.value = xlrd.error_text_from_code[cell.value]
    elif cell.ctype == xlrd.XL_CELL_TEXT:
        put(new, ILLEGAL_CHARACTERS_RE.sub(" ", cell.value))
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        new.value = bool(cell.value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, old.datemode)
        new.value = moment.time() if 0 <= cell.value < 1 else moment
    else:
        new.value = cell.value
    form = old.format_map.get(old.xf_list[cell.xf_index].format_key)
    if form and form.format_str and form.format_str.lower() != "general":
        new.number_format = form.format_str
