"""Tables as people save them: delimited text, `.xlsx`, Parquet, `.npy` and data frames."""

from segtool.io.tables.files import read_table, write_table
from segtool.io.tables.frames import from_frame, is_frame
from segtool.io.tables.selection import Numbers
from segtool.io.tables.table import Table

__all__ = ["Numbers", "Table", "from_frame", "is_frame", "read_table", "write_table"]
