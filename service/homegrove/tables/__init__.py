"""Tables as people save them.

    table = read_csv(path, expect=["junction", "count", "observed_at"], conventions=Conventions())
    for line, junction, count in zip(table.lines, table.ids("junction"), table.numbers("count")):
        ...

Whatever a file settles for itself is detected. Whatever it leaves open raises `TableError`, with
the setting of `Conventions` that would settle it.
"""

from homegrove.tables.attributes import read_attribute
from homegrove.tables.cells import Cell, column_key
from homegrove.tables.conventions import Conventions, TableError
from homegrove.tables.csvfile import LARGEST_CSV_BYTES, parse_csv, read_csv
from homegrove.tables.rows import table_from_rows
from homegrove.tables.table import Table

__all__ = [
    "LARGEST_CSV_BYTES",
    "Cell",
    "Conventions",
    "Table",
    "TableError",
    "column_key",
    "parse_csv",
    "read_attribute",
    "read_csv",
    "table_from_rows",
]
