"""A sheet of an OpenDocument spreadsheet. A copy is the same XML, with some cells replaced."""

import bisect
import copy
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from blockadmm._base.memory import require_memory
from blockadmm.engine.status import warn
from blockadmm.io.tables.formulas import Changed
from blockadmm.io.tables.limits import SHEET_CELL, require_cells
from blockadmm.io.tables.numbers import spelled
from blockadmm.io.tables.sheets import Place, Typed, choose_sheet, rows_of
from blockadmm.io.tables.table import Cell, Changes, Grid, Reading
from blockadmm.io.tables.unpacked import require_fit

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)
_TYPE, _FORMULA, _LOOK = f"{_OFFICE}value-type", f"{_TABLE}formula", f"{_TABLE}style-name"
_ROWS, _COLUMNS = f"{_TABLE}number-rows-repeated", f"{_TABLE}number-columns-repeated"
_CELL, _COVERED = f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"
_GROUPS = {f"{_TABLE}table-{name}" for name in ("rows", "row-group", "header-rows")}
_NUMBERS = "float", "percentage", "currency"
_CONTENT = "content.xml"


def read_ods(path: Path, reading: Reading) -> Grid:
    """The cells of one sheet. A formula counts as its saved value."""
    with path.open("rb") as file:
        try:
            require_fit(file, path.name)
            with zipfile.ZipFile(file) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            root = _parsed(parts[_CONTENT])
            pages = _pages(root)
            _require_room(pages.values(), path.name)
            sheets = {title: _cells(page) for title, page in pages.items()}
        except MemoryError:
            raise
        except Exception:
            # The parsers raise nearly anything on a damaged file.
            raise ValueError(
                f"{path.name} is not a whole ods spreadsheet: it is cut short, damaged, locked by a"
                " password or of another kind"
            ) from None
    unseen = {
        style.getparent().get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}table-properties")
        if style.get(f"{_TABLE}display") == "false"
    }
    hidden = [title for title, page in pages.items() if page.get(_LOOK, "") in unseen]
    title = choose_sheet(sheets, hidden, path.name, reading.sheet)
    rows = rows_of(sheets[title], path.name)
    if any(c.get(_FORMULA) and not c.get(_TYPE) and not len(c) for c in pages[title].iter(_CELL)):
        warn(
            f"some formulas have no saved value, so they count as missing. Open {path.name} in a"
            " spreadsheet and save it to compute them."
        )

    def write(target: Path, changes: Changes, decimal: str) -> None:
        root = _parsed(parts[_CONTENT])
        _edit(_pages(root)[title], {(i + 1, j + 1): new for i, j, new in changes}, decimal)
        new = {_CONTENT: etree.tostring(root, xml_declaration=True, encoding="UTF-8")}
        if "meta.xml" in parts:
            # LibreOffice trusts the saved values of formulas only in files that it wrote.
            new["meta.xml"] = re.sub(
                rb"(?<=<meta:generator>)[^<]*", b"blockadmm", parts["meta.xml"]
            )
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in (parts | new).items():
                archive.writestr(name, content, zipfile.ZIP_STORED if name == "mimetype" else None)

    return Grid(path.name, rows, range(1, len(rows) + 1), {"sheet": title}, write)


def _parsed(content: bytes) -> Any:
    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False, no_network=True))
    if root.getroottree().docinfo.doctype:
        raise ValueError("a spreadsheet declares no entities")
    return root


def _pages(root: Any) -> dict[str, Any]:
    body = root.find(f"{_OFFICE}body/{_OFFICE}spreadsheet")
    return {page.attrib[f"{_TABLE}name"]: page for page in body.iterchildren(f"{_TABLE}table")}


def _rows(group: Any) -> Iterator[Any]:
    for child in group:
        if child.tag in _GROUPS:
            yield from _rows(child)
        elif child.tag == f"{_TABLE}table-row":
            yield child


def _runs(elements: Iterable[Any], repeated: str) -> Iterator[tuple[Any, range]]:
    """Each row or cell, with the positions from 1 that it stands for."""
    start = 1
    for element in elements:
        if (count := int(element.get(repeated, 1))) < 1:
            raise ValueError("a repeat is positive")
        yield element, range(start, start + count)
        start += count


def _filled(page: Any) -> Iterator[tuple[range, range, Cell]]:
    for row, rows in _runs(_rows(page), _ROWS):
        for cell, columns in _runs(row.iterchildren(_CELL, _COVERED), _COLUMNS):
            # What a merged cell covers is not shown.
            if cell.tag == _CELL and (value := _value(cell)) != "":
                yield rows, columns, value


def _require_room(pages: Iterable[Any], name: str) -> None:
    """A few bytes can repeat a cell a billion times."""
    cells = letters = 0
    for rows, columns, value in (run for page in pages for run in _filled(page)):
        cells += len(rows) * len(columns)
        letters += len(rows) * len(columns) * len(str(value))
    require_cells(name, cells, SHEET_CELL)
    require_memory(4 * letters, f"the text in {name}")


def _cells(page: Any) -> dict[Place, Cell]:
    return {(i, j): value for rows, columns, value in _filled(page) for i in rows for j in columns}


def _value(cell: Any) -> Cell:
    kind = cell.get(_TYPE)
    text = "\n".join(map(_text, cell.iterchildren(f"{_TEXT}p")))
    if cell.get(_FORMULA) and text.startswith(("#", "Err:")):
        # An error may be saved with the value 0.
        return text if text.startswith("#") else "#VALUE!"
    if kind in _NUMBERS:
        number = float(cell.attrib[f"{_OFFICE}value"])
        return number if number == number else ""
    if kind == "boolean":
        return Typed(str(cell.get(f"{_OFFICE}boolean-value") in ("true", "1")), cell)
    if kind == "date":
        date = cell.attrib[f"{_OFFICE}date-value"]
        return Typed(date.removesuffix("T00:00:00").replace("T", " "), cell)
    if kind == "time":
        return Typed(text or cell.attrib[f"{_OFFICE}time-value"], cell)
    return text or str(cell.get(f"{_OFFICE}string-value", ""))


def _text(element: Any) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    if element.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
        return "\t" if element.tag == f"{_TEXT}tab" else "\n"
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _edit(page: Any, changes: dict[Place, Cell], decimal: str) -> None:
    changed, edits = Changed(changes), dict[int, list[int]]()
    for i, j in sorted(changes):
        edits.setdefault(i, []).append(j)
    for cell in page.iter(_CELL):
        # Computed again, such a formula would change a cell that is to stay as it was.
        formula = re.sub(r"\[\.([$\w]+)(?:(:)\.([$\w]+))?\]", r"\1\2\3", cell.get(_FORMULA, ""))
        if formula and cell.get(_TYPE) and changed.may_alter(formula.partition("=")[2]):
            del cell.attrib[_FORMULA]
    # A new number is a percentage or an amount of money if the others of its column are.
    models: dict[int, dict[str, str]] = {}
    columns = {j for _, j in changes}
    for row in _rows(page):
        for cell, run in _runs(row.iterchildren(_CELL, _COVERED), _COLUMNS):
            if cell.get(_TYPE) in _NUMBERS and (found := {j for j in columns if j in run}):
                models |= {j: dict(cell.attrib) for j in found}
                columns -= found
    for i, row in _single(list(_rows(page)), _ROWS, list(edits)):
        cells = list(row.iterchildren(_CELL, _COVERED))
        if (lack := edits[i][-1] - sum(int(cell.get(_COLUMNS, 1)) for cell in cells)) > 0:
            cells.append(etree.SubElement(row, _CELL, {_COLUMNS: str(lack)}))
        for j, cell in _single(cells, _COLUMNS, edits[i]):
            if cell.tag == _COVERED:
                _unmerge(page, i, j)
            _put(cell, changes[i, j], models.get(j, {}), decimal)


def _single(elements: list[Any], repeated: str, wanted: list[int]) -> list[tuple[int, Any]]:
    """The rows or cells at these rising positions, each cut out of the run that holds it."""
    found = []
    for element, run in list(_runs(elements, repeated)):
        inside = wanted[
            bisect.bisect_left(wanted, run.start) : bisect.bisect_left(wanted, run.stop)
        ]
        cuts = sorted({run.start, *inside, *(k + 1 for k in inside), run.stop})
        for start, stop in itertools.pairwise(cuts) if inside else ():
            piece = element if stop == run.stop else copy.deepcopy(element)
            if piece is not element:
                element.addprevious(piece)
            piece.attrib.pop(repeated, None)
            if stop - start > 1:
                piece.set(repeated, str(stop - start))
            elif inside[bisect.bisect(inside, start) - 1] == start:
                found.append((start, piece))
    return found


def _unmerge(page: Any, i: int, j: int) -> None:
    """Show the cells of the merged range that covers this one."""
    spans = f"{_TABLE}number-rows-spanned", f"{_TABLE}number-columns-spanned"
    down = across = range(0)
    for row, rows in _runs(_rows(page), _ROWS):
        if rows.start > i and rows.start not in down:
            return
        for cell, columns in _runs(row.iterchildren(_CELL, _COVERED), _COLUMNS):
            high, wide = (int(cell.get(span, 1)) for span in spans)
            if high * wide > 1 and 0 <= i - rows.start < high and 0 <= j - columns.start < wide:
                down = range(rows.start, rows.start + high)
                across = range(columns.start, columns.start + wide)
                for span in spans:
                    cell.attrib.pop(span, None)
            elif rows.start in down and columns.start in across:
                cell.tag = _CELL
                _clear(cell)


def _clear(cell: Any) -> None:
    for key in list(cell.attrib):
        if key.startswith(_OFFICE) or key.endswith("}value-type") or key == _FORMULA:
            del cell.attrib[key]
    for paragraph in cell.findall(f"{_TEXT}p"):
        cell.remove(paragraph)


def _put(cell: Any, new: Cell, model: dict[str, str], decimal: str) -> None:
    _clear(cell)
    cell.tag = _CELL
    if isinstance(new, Typed):
        model = dict(new.value.attrib)
        cell.attrib.update({key: value for key, value in model.items() if key.startswith(_OFFICE)})
    elif isinstance(new, str):
        model = {}
        cell.set(_TYPE, "string")
    else:
        cell.set(_TYPE, model.get(_TYPE, "float"))
        cell.set(f"{_OFFICE}value", repr(new).removesuffix(".0"))
        if currency := model.get(f"{_OFFICE}currency"):
            cell.set(f"{_OFFICE}currency", currency)
    if _LOOK in model and cell.get(_LOOK) in (None, "Default"):
        cell.set(_LOOK, model[_LOOK])
    for line in (new if isinstance(new, str) else spelled(new, decimal)).split("\n"):
        etree.SubElement(cell, f"{_TEXT}p").text = line
