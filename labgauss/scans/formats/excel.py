"""Excel workbooks. Formulas are never worked out: their saved values are read."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from labgauss.errors import InputError, import_extra
from labgauss.scans.limits import check_limit
from labgauss.scans.run_tables import EXPORT_MARK
from labgauss.scans.tables import Table
from labgauss.scans.text.cells import Cell, cell_of
from labgauss.scans.text.finder import find_tables
from labgauss.scans.text.rows import Dialect, row_of

_NOTES = 10_000  # the most rows that are read of an export's sheet of notes


def read_xlsx(path: Path) -> list[Table]:
    """The tables on every sheet. Of an export of ours, just the points and the notes on them."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("it is a zip archive but no .xlsx or .npz. Unpack it, or save as CSV.")
        check_limit("unpacked bytes", sum(entry.file_size for entry in archive.infolist()))
    openpyxl = import_extra("openpyxl", "formats", "Reading an Excel file")
    tables: list[Table] = []
    with path.open("rb") as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            if tables and sheet["A1"].value == EXPORT_MARK:
                pairs = sheet.iter_rows(max_col=2, max_row=_NOTES, values_only=True)
                notes = {str(key): [str(value or "")] for key, value in pairs}
                return [replace(tables[0], notes=notes)]
            tables += _sheet_tables(sheet.title, sheet.iter_rows(values_only=True))
    return tables


def read_xls(path: Path) -> list[Table]:
    """The tables on every sheet of a workbook in the format of Excel 97 to 2003."""
    xlrd = import_extra("xlrd", "formats", "Reading an Excel 97 file")

    def value(cell: Any) -> object:
        # These two are stored as small numbers, which would pass for readings.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())
    return [
        table
        for sheet in book.sheets()
        for table in _sheet_tables(sheet.name, ([*map(value, row)] for row in sheet.get_rows()))
    ]


def _sheet_tables(name: str, values: Iterable[Sequence[object]]) -> list[Table]:
    lines: dict[int, list[Cell]] = {}
    width = 0
    for line, row in enumerate(values, 1):
        check_limit("rows", line)
        cells = [cell_of(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        width = max(width, len(cells))
        if cells or lines.get(line - 1):
            lines[line] = cells
        check_limit("cells", len(lines) * max(width, len(row)))
    rows = [row_of(line, cells + [""] * (width - len(cells))) for line, cells in lines.items()]
    return [replace(table, name=name) for table in find_tables(rows, Dialect())]
