"""A Parquet file. A copy keeps its schema, unless a column's type cannot hold the new numbers."""

import json
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from blockadmm._base.memory import in_bytes, require_memory
from blockadmm.io.tables.limits import TEXT_CELL, require_cells
from blockadmm.io.tables.numbers import shown, spelled
from blockadmm.io.tables.table import Cell, Changes, Grid, Reading, Schema

_PER_BYTE = 8
# A text is stored once and may fill every row, so the size is watched while rows are read.
_BATCH = 256
_EXACT = 2**53
_CODECS = {"SNAPPY", "GZIP", "BROTLI", "ZSTD", "LZ4"}


def read_parquet(path: Path, reading: Reading) -> Grid:
    """The names, and below them the cells of each record."""
    if reading.header_row is not None:
        raise ValueError(f"{path.name} names its own columns: drop --header-row and --no-header")
    with path.open("rb") as file:
        try:
            table, codec = _load(pq.ParquetFile(file), path.name)
            kinds = [field.type for field in table.schema]
            opaque = [j for j, kind in enumerate(kinds) if _is_opaque(kind)]
            columns: list[list[Cell]] = [
                [""] * len(table) if j in opaque else _cells(column)
                for j, column in enumerate(table.columns)
            ]
            named = (table.schema.pandas_metadata or {}).get("index_columns", [])
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, ValueError, OverflowError):
            raise ValueError(
                f"{path.name} is not a whole Parquet file: it is cut short, damaged, encrypted or"
                " of another kind"
            ) from None
    if not len(table):
        raise ValueError(f"{path.name} has no rows of data")
    index = [j for j, name in enumerate(table.column_names) if name in named]
    # Categories, dates and the like are text, even if they are spelled with digits alone.
    worded = [j for j, kind in enumerate(kinds) if not _is_number(kind) and not _is_text(kind)]

    def write(target: Path, changes: Changes, decimal: str) -> None:
        edits: dict[int, dict[int, Cell]] = {}
        for i, j, new in changes:
            edits.setdefault(j, {})[i - 1] = new
        copy = table
        for j, cells in edits.items():
            column = _edited(table.column(j), columns[j], cells, decimal)
            copy = copy.set_column(j, table.field(j).with_type(column.type), column)
        with target.open("wb") as file:
            pq.write_table(_described(copy, table.schema), file, compression=codec)

    rows = [list(table.column_names), *map(list, zip(*columns, strict=True))]
    return Grid(path.name, rows, range(len(rows)), {}, write, Schema(index, worded, opaque))


def _load(file: Any, name: str) -> tuple[Any, str]:
    groups = [file.metadata.row_group(k) for k in range(file.metadata.num_row_groups)]
    parts = [group.column(j) for group in groups for j in range(group.num_columns)]
    size = sum(part.total_uncompressed_size for part in parts)
    require_memory(_PER_BYTE * size, f"{name}, which unpacks to {in_bytes(size)},")
    require_cells(name, file.metadata.num_rows * len(file.schema_arrow), TEXT_CELL)
    require_cells(name, sum(part.num_values for part in parts), _PER_BYTE)
    texts, size = [field.name for field in file.schema_arrow if _is_text(field.type)], 0
    for batch in file.iter_batches(_BATCH, columns=texts) if texts else ():
        size += batch.nbytes
        require_memory(_PER_BYTE * size, f"the text in {name}")
    table = file.read(use_threads=False)
    table.validate(full=True)
    codec = parts[0].compression if parts else ""
    return table, codec if codec in _CODECS else "NONE"


def _is_number(kind: Any) -> bool:
    return any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    )


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _is_opaque(kind: Any) -> bool:
    """Lists, bytes and the like, which are only copied."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return not (
        _is_number(kind) or _is_text(kind) or kind == pa.bool_() or pa.types.is_temporal(kind)
    )


def _cells(column: Any) -> list[Cell]:
    kind = column.type
    if pa.types.is_dictionary(kind):
        cells: list[Cell] = []
        for chunk in column.chunks:
            known = _cells(chunk.dictionary)
            cells += ["" if k is None else known[k] for k in chunk.indices.to_pylist()]
        return cells
    if pa.types.is_floating(kind) and kind != pa.float64():
        # By way of its shortest digits, 1.1 in single precision is 1.1.
        return ["" if x != x else float(str(x)) for x in column.to_numpy(zero_copy_only=False)]
    if pa.types.is_timestamp(kind):
        # In UTC, which needs no database of time zones.
        times = column.cast(pa.timestamp(kind.unit)).cast(pa.string()).to_pylist()
        whole = (time.rstrip("0").rstrip(".") if "." in (time or "") else time for time in times)
        return [(time or "").removesuffix(" 00:00:00") for time in whole]
    if pa.types.is_temporal(kind):
        column = column.cast(pa.string())
    values = column.to_pylist()
    if not _is_number(kind):
        return ["" if x is None else str(x) for x in values]
    return [
        "" if x is None or x != x else str(x) if type(x) is int and abs(x) > _EXACT else float(x)
        for x in values
    ]


def _edited(column: Any, old: list[Cell], cells: dict[int, Cell], decimal: str) -> Any:
    kind = column.type
    if _is_number(kind):
        return _with_numbers(column, {i: float(new) for i, new in cells.items()})
    words = {i: new if isinstance(new, str) else spelled(new, decimal) for i, new in cells.items()}
    # A value that the column has is taken from there, so it keeps its type and its category.
    places, order = {shown(cell): i for i, cell in enumerate(old)}, list(range(len(old)))
    fresh: dict[str, int] = {}
    for i, word in words.items():
        if word in places:
            order[i] = places[word]
        else:
            order[i] = len(old) + fresh.setdefault(word, len(fresh))
    plain = column.cast(pa.large_string()) if kind == pa.string_view() else column
    inner = kind.value_type if pa.types.is_dictionary(kind) else plain.type
    try:
        if pa.types.is_timestamp(inner):
            added = pa.array(list(fresh), pa.string()).cast(pa.timestamp(inner.unit)).cast(inner)
        else:
            added = pa.array(list(fresh), pa.string()).cast(inner) if fresh else pa.array([], inner)
        if pa.types.is_dictionary(kind):
            added = pa.DictionaryArray.from_arrays(
                pa.array(range(len(added)), kind.index_type), added, ordered=kind.ordered
            )
        chunks = [*plain.chunks, added] if fresh else plain.chunks
        return pa.chunked_array(chunks).take(order).cast(kind)
    except pa.ArrowException:
        if pa.types.is_dictionary(kind) and _is_number(inner):
            return _edited(column.cast(inner), old, cells, decimal)
        raise ValueError(f"a column of {kind} cannot hold {next(iter(fresh))!r}") from None


def _with_numbers(column: Any, cells: dict[int, float]) -> Any:
    """The column in its own type if that holds the numbers, and else in a wider one."""
    kind, values = column.type, column.to_pylist()
    new: dict[int, Any] = cells
    kinds = [kind] if kind == pa.float32() and max(map(abs, cells.values())) < 3e38 else []
    if pa.types.is_integer(kind) and all(x.is_integer() for x in cells.values()):
        new, kinds = {i: int(x) for i, x in cells.items()}, [kind, pa.int64()]
    elif pa.types.is_decimal(kind):
        new, kinds = {i: Decimal(f"{x:.15g}") for i, x in cells.items()}, [kind]
    values = [new.get(i, x) for i, x in enumerate(values)]
    for kind in kinds:
        try:
            return pa.array(values, kind)
        except (pa.ArrowInvalid, OverflowError):
            continue
    return pa.array([None if x is None else float(x) for x in values], pa.float64())


def _described(table: Any, old: Any) -> Any:
    """pandas would cast a widened column back to the type that its metadata names."""
    widened = {a.name: a.type for a, b in zip(table.schema, old, strict=True) if a.type != b.type}
    if not widened or not (about := old.pandas_metadata):
        return table
    for column in about.get("columns", []):
        if (kind := widened.get(column.get("field_name"))) is not None:
            plain = "float64" if kind == pa.float64() else str(kind)
            nullable = str(column.get("numpy_type")).startswith(("Int", "UInt", "Float"))
            numpy = plain.capitalize() if nullable else plain
            column.update(pandas_type=plain, numpy_type=numpy, metadata=None)
    return table.replace_schema_metadata(old.metadata | {b"pandas": json.dumps(about)})
