"""Tables as people save them: delimited text, `.xlsx` and `.npy`."""

from segtool.io.tables.files import read_table, write_table
from segtool.io.tables.table import Numbers, Table

__all__ = ["Numbers", "Table", "read_table", "write_table"]
