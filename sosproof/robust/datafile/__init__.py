"""Tables of numbers, from files as people save them."""

from sosproof.robust.datafile.table import Table, read_table

__all__ = ["Table", "read_table"]
