"""The one table layer: CSV and XLSX files as analysts save them."""

from .cells import Cell
from .headings import Column
from .table import Row, Table, read_table

__all__ = ["Cell", "Column", "Row", "Table", "read_table"]
