"""Tables as people save them, read into numbers and written back in the same form."""

from dataclasses import replace
from pathlib import Path

from blockadmm.io.tables.layout import table_of
from blockadmm.io.tables.matrices import read_matrix
from blockadmm.io.tables.table import Reading, Table
from blockadmm.io.tables.text import read_text
from blockadmm.io.tables.workbook import read_workbook

__all__ = ["Reading", "Table", "read_table", "result_suffix"]

_OTHER_FORMATS = {".xls", ".xlsb", ".xlsm", ".ods", ".numbers", ".parquet", ".json", ".gz", ".zip"}


def result_suffix(path: Path) -> str:
    """The suffix that a copy of this table must have."""
    return path.suffix.lower() or ".csv"


def read_table(path: Path, reading: Reading | None = None) -> Table:
    """Read a workbook, an array file or, under any other suffix, delimited text."""
    reading, suffix = reading or Reading(), path.suffix.lower()
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a table")
    if path.stat().st_size == 0 and path.is_file():
        raise ValueError(f"{path} is empty")
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"{suffix} files are not read: save {path.name} as .csv or .xlsx")
    if suffix in (".npy", ".npz", ".mat"):
        table = read_matrix(path, reading)
    else:
        table = table_of(
            (read_workbook if suffix == ".xlsx" else read_text)(path, reading), reading
        )
    return replace(table, suffix=result_suffix(path))
