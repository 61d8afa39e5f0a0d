"""Tables of mixed types: what each column is, and what its gaps may hold."""

from blockadmm.models.tables.api import FilledTable, complete_table

__all__ = ["FilledTable", "complete_table"]
