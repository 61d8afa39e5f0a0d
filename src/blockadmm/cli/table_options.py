"""What `decompose` and `complete` share: the flags that settle how a file is read, and the end."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from blockadmm.cli.job import Job

if TYPE_CHECKING:
    from blockadmm.io.tables import Table
    from blockadmm.solver.solution import Outcome


def _reading(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar or None, help=text, rich_help_panel="Reading")


def model_option(metavar: str, text: str, *names: str) -> Any:
    """An option of the model."""
    return typer.Option(*names, metavar=metavar or None, help=text, rich_help_panel="Model")


Source = Annotated[
    Path,
    typer.Argument(
        metavar="TABLE",
        help="CSV or TSV (also compressed), xlsx, xls, ods, Parquet, .npy, .npz or .mat;"
        " to decompose, also Zarr.",
    ),
]
Missing = Annotated[
    list[str] | None, _reading("VALUE", "Also means missing, such as -200. May be repeated.")
]
Columns = Annotated[list[str] | None, _reading("A,B", "Use only these columns: names or numbers.")]
Ignore = Annotated[list[str] | None, _reading("A,B", "Copy these columns without using them.")]
HeaderRow = Annotated[int | None, _reading("N", "The line that names the columns, from 1.")]
NoHeader = Annotated[bool, _reading("", "The first row is data.", "--no-header")]
Delimiter = Annotated[str | None, _reading("CHAR", "What parts the fields: , ; | tab or space.")]
Decimal = Annotated[str | None, _reading("MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, _reading("NAME", "The text encoding, such as cp1251 or gbk.")]
Sheet = Annotated[str | None, _reading("NAME", "The sheet of a workbook.")]
Variable = Annotated[str | None, _reading("NAME", "The array in a .npz, .mat or Zarr group.")]
MaxIter = Annotated[int, model_option("N", "The most iterations to run.")]


def header_of(header_row: int | None, no_header: bool) -> int | None:
    """The two flags as one value of `Reading`."""
    if header_row is not None and (no_header or header_row < 1):
        raise ValueError("--header-row counts from 1, and cannot be combined with --no-header")
    return 0 if no_header else header_row


def result_names(source: Path, *stems: str) -> list[str]:
    """The file name for each stem, in the input's format."""
    from blockadmm.io.tables import result_suffix

    return [stem + result_suffix(source) for stem in stems]


def described(source: Path, table: "Table", missing: Sequence[str]) -> dict[str, Any]:
    """The input's section of the summary."""
    return {
        "name": source.name,
        "rows": len(table.labels),
        "columns_used": table.columns,
        "columns_copied": list(table.others),
        "missing_cells": table.gaps,
        "missing_values": list(missing),
        **table.form,
    }


def finish(job: Job, table: "Table", found: str, outcome: "Outcome") -> None:
    """Say what was found, which columns were used, and where the results are."""
    from blockadmm.io.tables.table import listed

    lines = [] if "variable" in table.form else [f"Columns used: {listed(table.columns, 15)}"]
    if table.others:
        lines.append(f"Copied as they are: {listed(list(table.others), 15)}")
    size = f"{counted(len(table.labels), 'row')} of {counted(len(table.columns), 'column')}"
    job.finish(f"{size}, {found}", outcome, *lines)


def counted(count: int, noun: str) -> str:
    """1 gap, 2 gaps."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
