"""Tables of numbers, from files as people save them."""

from sosproof.robust.datafile.table import DataTable, read_table

__all__ = ["DataTable", "read_table"]
