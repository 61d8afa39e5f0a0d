"""Delimited text: its encoding and its delimiter."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from blockadmm._base.memory import in_bytes, require_memory
from blockadmm.engine.status import warn
from blockadmm.io.tables.compressed import PACKED, chunks, write_packed
from blockadmm.io.tables.limits import TEXT_CELL, require_cells, require_compact
from blockadmm.io.tables.numbers import is_number, meaning, spelled
from blockadmm.io.tables.table import Cell, Changes, Grid, Reading
from blockadmm.io.tables.units import quantity

# UTF-32 comes first, since its mark starts like that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")
_MARK = "\ufeff"
# On a tie the earlier wins: "1,5;2,5" splits evenly by commas too.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_FORMULA = re.compile(r"\s*(=.|[-+@].*[(|!])", re.DOTALL)
_BINARY = b"PK\3\4", b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"PAR1\x15", b"\xd0\xcf\x11\xe0"
_SAMPLE, _HEAD = 200, 1 << 20
# Bytes in memory for a byte of the file, and for a line besides its cells.
_PER_BYTE, _PER_LINE = 8, 200


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def read_text(path: Path, reading: Reading) -> Grid:
    """The cells of a text file."""
    text, encoding = _decode(_content(path, reading.encoding), path.name, reading.encoding)
    breaks = max(text.count("\n"), text.count("\r"))
    require_memory(_PER_LINE * breaks, f"the {breaks} lines of {path.name}")
    mark = _MARK if text.startswith(_MARK) else ""
    lines = list(io.StringIO(text.removeprefix(_MARK), newline=""))
    delimiter = _delimiter(lines, reading.delimiter)
    if delimiter != " ":
        require_cells(path.name, text.count(delimiter) + breaks, TEXT_CELL)
    rows: list[list[Cell]] = []
    starts = [1]
    reader = csv.reader(_padless(lines, delimiter), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if reader.line_num > starts[-1] and _unclosed(lines[starts[-1] - 1 : reader.line_num]):
                raise csv.Error("a quotation mark is never closed")
            rows.append([*row])
            starts.append(reader.line_num + 1)
    except csv.Error as error:
        long = "a field is too long, or a quotation mark is never closed"
        cause = long if "field limit" in str(error) else error
        raise ValueError(f"line {starts[-1]} of {path.name} cannot be read: {cause}") from None
    widths = [len(row) for row in rows]
    require_compact(widths, lambda i: f"line {starts[i]} of {path.name}")
    require_cells(path.name, max(widths, default=0) * sum(map(bool, widths)), TEXT_CELL)

    def write(target: Path, changes: Changes, decimal: str) -> None:
        records = ["".join(lines[a - 1 : b - 1]) for a, b in itertools.pairwise(starts)]
        edits: dict[int, dict[int, str]] = {}
        for i, j, new in changes:
            edits.setdefault(i, {})[j] = (
                as_text(new) if isinstance(new, str) else spelled(new, decimal)
            )
        for i, j in formulas:
            edits.setdefault(i, {})[j] = as_text(str(rows[i][j]))
        for i, cells in edits.items():
            records[i] = _edited(records[i], cells, delimiter)
        content = (mark + "".join(records)).encode(encoding, "surrogateescape")
        write_packed(target, content, path.suffix.lower())

    formulas = [
        (i, j)
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if _FORMULA.match(str(cell))
    ]
    grid = Grid(path.name, rows, starts, {"encoding": encoding, "delimiter": delimiter}, write)
    if formulas:
        warn(
            f"text that a spreadsheet would run as a formula, as on {grid.place(formulas[0][0])},"
            " is written with an apostrophe before it"
        )
    return grid


def _content(path: Path, encoding: str | None) -> bytes:
    """The bytes of a file, unless its start shows that it is no text or is too large."""
    if path.suffix.lower() in PACKED:
        size, head = 0, b""
        for chunk in chunks(path):
            size, head = size + len(chunk), head or chunk
            _screen(head, size, path.name, encoding)
        content = b"".join(chunks(path))
    else:
        with path.open("rb") as file:
            _screen(head := file.read(_HEAD), path.stat().st_size, path.name, encoding)
            content = head + file.read()
    if content.endswith(bytes(512)):
        raise ValueError(f"{path.name} ends in zero bytes: it was not written or copied to its end")
    return content


def _screen(head: bytes, size: int, name: str, encoding: str | None) -> None:
    if not encoding and not head.startswith(tuple(map(_MARK.encode, _MARKED))):
        _unmarked(head, name)
    if size > len(head):
        fields = max(map(head.count, b",;|\t")) or len(head.split())
        require_cells(name, fields * size / len(head), TEXT_CELL)
        require_memory(_PER_BYTE * size, f"{name}, of {in_bytes(size)},")


def _decode(content: bytes, name: str, given: str | None) -> tuple[str, str]:
    marked = next((code for code in _MARKED if content.startswith(_MARK.encode(code))), None)
    try:
        encoding = marked or (given and codecs.lookup(given).name) or _unmarked(content, name)
        encoding = encoding.removesuffix("-sig")
        return content.decode(encoding), encoding
    except LookupError:
        raise ValueError(f"--encoding: {given!r} is not a known text encoding") from None
    except UnicodeError:
        if marked or given or encoding != "utf-8":
            raise ValueError(f"{name} is not {encoding} text throughout; see --encoding") from None
    # Digits are the same in every code page, and the bytes of the text are copied as they are.
    warn(f"{name} is not UTF-8, so it is read as cp1252. If names look wrong, give --encoding.")
    return content.decode("cp1252", "surrogateescape"), "cp1252"


def _unmarked(content: bytes, name: str) -> str:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if head.startswith(_BINARY) or len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > len(head) / 20:
        raise ValueError(
            f"{name} is not text; if it is a workbook, Parquet, arrays or compressed,"
            " give it that suffix, and extract it if it is in an archive"
        )
    return "utf-8"


def _delimiter(lines: list[str], given: str | None) -> str:
    if given is not None:
        if len(delimiter := _NAMES.get(given.lower(), given)) != 1 or delimiter in '"\r\n':
            raise ValueError(f"--delimiter must be one character, tab or space; not {given!r}")
        return delimiter
    if lines and (declared := re.fullmatch(r'"?sep=([^"\r\n])"?\s*', lines[0])):
        return declared[1]
    sample = list(itertools.islice(filter(str.strip, lines), _SAMPLE))

    def split(delimiter: str) -> list[list[str]]:
        try:
            return list(
                csv.reader(_padless(sample, delimiter), delimiter=delimiter, skipinitialspace=True)
            )
        except csv.Error:
            return [[]]

    def is_even(delimiter: str) -> bool:
        """Whether nearly all lines split alike, the first of them into words: no numbers needed."""
        rows = split(delimiter)
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        top = next((row for row in rows if len(row) == width), [])
        return width > 1 and count >= 0.8 * len(rows) and not any(c[:1].isdigit() for c in top)

    def merit(delimiter: str) -> tuple[bool, float]:
        """Whether most lines split and show a number, and how many of them split alike."""
        rows = split(delimiter)
        if delimiter == " ":
            # 45 kg is one cell.
            rows = [[] if len(row) == 2 and _has_unit(" ".join(row)) else row for row in rows]
        widths = [len(row) for row in rows if _is_well_split(row)]
        alike = max(Counter(widths).values(), default=0)
        return 2 * len(widths) >= len(rows), alike

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    most = next((delimiter for delimiter, (splits, _) in merits.items() if splits), None)
    best = max(merits, key=merits.__getitem__)
    if most in (None, " "):
        most = next(filter(is_even, _DELIMITERS[:-1]), most)
    return most or (best if merits[best][1] else ",")


def _is_well_split(row: list[str]) -> bool:
    # A wrong delimiter cuts through quoted text, and leaves a quotation mark at each end.
    cut = sum(cell.count('"') % 2 for cell in row) > 1
    return len(row) > 1 and not cut and any(is_number(meaning(c)) or _has_unit(c) for c in row)


def _has_unit(cell: str) -> bool:
    part = quantity(cell)
    return bool(part and (part.unit or part.bound) and part.is_plain_unit)


def _padless(lines: list[str], delimiter: str) -> Iterator[str]:
    return (line.strip() + "\n" if delimiter == " " else line for line in lines)


def _unclosed(record: list[str]) -> bool:
    return sum(line.count('"') for line in record) % 2 == 1


def _edited(record: str, cells: dict[int, str], delimiter: str) -> str:
    """A record with some fields replaced, and every other character as it was."""
    body = record.rstrip("\r\n")
    if delimiter == " ":
        fields = re.findall(r'(?:"[^"]*")+|[^ ]+', body)
    elif '"' not in body:
        fields = body.split(delimiter)
    else:
        escaped = re.escape(delimiter)
        fields = re.findall(rf'((?: *(?:"[^"]*")+)?[^{escaped}]*){escaped}', body + delimiter)
    fields += [""] * (max(cells) + 1 - len(fields))
    for j, text in cells.items():
        plain = delimiter not in text and '"' not in text and text.isprintable()
        fields[j] = text if plain else '"' + text.replace('"', '""') + '"'
    return delimiter.join(fields) + record[len(body) :]
