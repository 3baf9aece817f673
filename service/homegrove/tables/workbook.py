"""Excel workbooks."""

import posixpath
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any
from xml.etree import ElementTree as ET
from zipfile import ZipFile

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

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


def links_of(page: Any, archive: ZipFile) -> dict[tuple[int, int], str]:  # noqa: ANN401
    """Where a sheet's cells link to, by row and column from 1, which openpyxl passes over."""
    folder, name = posixpath.split(path := page._worksheet_path)  # noqa: SLF001
    if (relations := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return {}
    listed, sheet = (ET.fromstring(archive.read(part)) for part in (relations, path))  # noqa: S314
    targets = {one.get("Id"): one.get("Target", "") for one in listed}
    return {
        coordinate_to_tuple(link.attrib["ref"].partition(":")[0]): targets[link.get(_LINK_ID)]
        + (f"#{link.get('location')}" if link.get("location") else "")
        for link in sheet.iterfind("{*}hyperlinks/{*}hyperlink")
        if link.get(_LINK_ID) in targets
    }
