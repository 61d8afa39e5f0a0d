"""outliers.csv."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from blockadmm.io.tables.numbers import spelled
from blockadmm.io.tables.text import as_text
from blockadmm.models.outliers import Outliers
from blockadmm.models.tables.columns import Column

OUTLIERS = "outliers.csv"

Listed = tuple[str, str, float, float, float]


def outlier_rows(
    labels: Sequence[str], columns: Sequence[Column], result: Outliers
) -> Iterator[Listed]:
    """The row, column, value, expected value and score of each outlier, worst first."""
    for i, j in result.cells:
        value, expected = float(columns[j].values[i]), float(result.low_rank[i, j])
        yield labels[i], columns[j].name, value, expected, float(result.scores[i, j])


def write_outliers(folder: Path, cells: Iterable[Listed]) -> None:
    """Write plain UTF-8 CSV, whatever the form of the input."""
    with (folder / OUTLIERS).open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["row", "column", "value", "expected", "score"])
        for row, column, value, expected, score in cells:
            numbers = repr(value).removesuffix(".0"), spelled(expected), f"{score:.1f}"
            writer.writerow([as_text(row), as_text(column), *numbers])
