"""Tables as people save them, read into numbers and written back in the same form."""

from dataclasses import replace
from pathlib import Path

from blockadmm._base.extras import require_extra
from blockadmm.io.tables.compressed import PACKED
from blockadmm.io.tables.layout import table_of
from blockadmm.io.tables.long import widened
from blockadmm.io.tables.matrices import read_matrix
from blockadmm.io.tables.table import Grid, Reading, Table
from blockadmm.io.tables.text import read_text
from blockadmm.io.tables.workbook import read_workbook

__all__ = ["Reading", "Table", "read_table", "result_suffix"]

_TEXT = ".csv", ".tsv", ".txt", ".tab", ".dat", ".data"
_ARRAYS, _PARQUET = (".npy", ".npz", ".mat"), (".parquet", ".pq")
_BINARY = (*_ARRAYS, *_PARQUET, ".xlsx", ".xls", ".ods")
_OTHER_FORMATS = ".xlsb", ".xlsm", ".numbers", ".json", ".feather", ".zst", ".7z", ".tar", ".tgz"


def result_suffix(path: Path) -> str:
    """The suffix that a copy of this table must have."""
    suffix, inner = path.suffix.lower(), Path(path.stem).suffix.lower()
    if suffix in PACKED:
        return (inner if inner in _TEXT else ".csv") + suffix
    return {"": ".csv", ".xls": ".xlsx"}.get(suffix, suffix)


def read_table(path: Path, reading: Reading | None = None) -> Table:
    """Read a workbook, a Parquet or array file or, under any other suffix, delimited text."""
    reading, suffix = reading or Reading(), path.suffix.lower()
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a table")
    if path.stat().st_size == 0 and path.is_file():
        raise ValueError(f"{path} is empty")
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"{suffix} files are not read: save {path.name} as .csv or .xlsx")
    if suffix in PACKED and Path(path.stem).suffix.lower() in (*_BINARY, *_OTHER_FORMATS):
        raise ValueError(f"only delimited text is read while compressed: extract {path.name}")
    if suffix in _ARRAYS:
        table = read_matrix(path, reading)
    else:
        table = table_of(_grid(path, reading), reading, mixed=True)
        if not (reading.columns or reading.ignore or reading.as_numbers or reading.as_text):
            table = widened(table, path.name)
    return replace(table, suffix=result_suffix(path))


def _grid(path: Path, reading: Reading) -> Grid:
    suffix = path.suffix.lower()
    if suffix in _PARQUET:
        require_extra("parquet", "a Parquet file")
        from blockadmm.io.tables.parquet import read_parquet

        return read_parquet(path, reading)
    if suffix == ".xls":
        from blockadmm.io.tables.xls import read_xls

        return read_xls(path, reading)
    if suffix == ".ods":
        require_extra("ods", "an ods spreadsheet")
        from blockadmm.io.tables.ods import read_ods

        return read_ods(path, reading)
    return (read_workbook if suffix == ".xlsx" else read_text)(path, reading)
