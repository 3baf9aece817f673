"""Excel workbooks."""

import posixpath
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any
from xml.etree import ElementTree as ET
from zipfile import ZipFile

import openpyxl
from openpyxl.worksheet.cell_range import CellRange

from homegrove.errors import HomegroveError
from homegrove.tables.cells import as_cell
from homegrove.tables.conventions import TableError
from homegrove.tables.rows import Row

_LINK_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


@contextmanager
def open_workbook(file: IO[bytes], source: str) -> Iterator[openpyxl.Workbook]:
    """Whatever a damaged file provokes during the `with` is raised as a `TableError`."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            yield book
    except HomegroveError:
        raise
    except Exception as error:
        raise TableError(f"{source} is not a readable workbook: {error}.") from error


def filled_sheets(book: openpyxl.Workbook) -> list[str]:
    """The names of the visible sheets that hold anything."""
    visible = (page for page in book.worksheets if page.sheet_state == "visible")
    return [page.title for page in visible if next(rows_of(page), None)]


def rows_of(page: Any) -> Iterator[Row]:  # noqa: ANN401
    """A sheet's rows, but for the empty ones."""
    page.reset_dimensions()  # some writers declare too small a range
    for line, cells in enumerate(page.iter_rows(values_only=True), 1):
        if any(cell is not None for cell in cells):
            yield line, [as_cell(cell) for cell in cells]


def links_of(page: Any, archive: ZipFile) -> list[tuple[CellRange, str]]:  # noqa: ANN401
    """Cells of a sheet and where they link to, which openpyxl's quick reader passes over."""
    folder, name = posixpath.split(path := page._worksheet_path)  # noqa: SLF001
    if (relations := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return []
    listed, sheet = (ET.fromstring(archive.read(part)) for part in (relations, path))  # noqa: S314
    targets = {one.get("Id"): one.get("Target", "") for one in listed}
    return [
        (CellRange(link.attrib["ref"]), targets[link.get(_LINK_ID)] + _fragment(link))
        for link in sheet.iterfind("{*}hyperlinks/{*}hyperlink")
        if link.get(_LINK_ID) in targets
    ]


def merges_of(page: Any, archive: ZipFile) -> list[CellRange]:  # noqa: ANN401
    """The merged cells of a sheet. Only the first cell of each holds its value."""
    sheet = ET.fromstring(archive.read(page._worksheet_path))  # noqa: S314, SLF001
    return [CellRange(one.attrib["ref"]) for one in sheet.iterfind("{*}mergeCells/{*}mergeCell")]


def _fragment(link: ET.Element) -> str:
    return f"#{link.get('location')}" if link.get("location") else ""
