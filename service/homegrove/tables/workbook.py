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

_LAST_ROW = 2**20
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
    except (HomegroveError, MemoryError):
        raise
    except Exception as error:
        raise TableError(f"{source} is not a readable workbook: {error}.") from error


def filled_sheets(book: openpyxl.Workbook) -> list[str]:
    """The names of the visible sheets that hold anything."""
    visible = (page for page in book.worksheets if page.sheet_state == "visible")
    return [page.title for page in visible if next(rows_of(page), None)]


def rows_of(page: Any) -> Iterator[Row]:  # noqa: ANN401
    """A sheet's rows, but for the empty ones. Only inside `open_workbook`."""
    page.reset_dimensions()  # some writers declare too small a range
    for line, cells in enumerate(page.iter_rows(values_only=True), 1):
        if line > _LAST_ROW:  # openpyxl makes up every row before one that has a high number.
            raise ValueError(f"it has a row past {_LAST_ROW:,}, which is the last in Excel")
        if cells and any(cell is not None for cell in cells):
            yield line, [as_cell(cell) for cell in cells]


def links_of(page: Any, archive: ZipFile) -> list[tuple[CellRange, str]]:  # noqa: ANN401
    """Cells of a sheet and where they link to, which openpyxl's quick reader passes over."""
    folder, name = posixpath.split(path := page._worksheet_path)  # noqa: SLF001
    if (relations := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return []
    listed = _elements(archive, relations, "Relationship")
    targets = {one.get("Id"): one.get("Target", "") for one in listed}
    return [
        (CellRange(link["ref"]), targets[link.get(_LINK_ID)] + _fragment(link))
        for link in _elements(archive, path, "hyperlink")
        if link.get(_LINK_ID) in targets
    ]


def merges_of(page: Any, archive: ZipFile) -> list[CellRange]:  # noqa: ANN401
    """The merged cells of a sheet. Only the first cell of each holds its value."""
    merged = _elements(archive, page._worksheet_path, "mergeCell")  # noqa: SLF001
    return [CellRange(one["ref"]) for one in merged]


def _elements(archive: ZipFile, part: str, name: str) -> Iterator[dict[str, str]]:
    """The attributes of each element of that name. As a tree, a sheet is ten times its size."""
    with archive.open(part) as xml:
        for _, element in ET.iterparse(xml):  # noqa: S314
            if element.tag.rpartition("}")[2] == name:
                yield dict(element.attrib)
            element.clear()


def _fragment(link: dict[str, str]) -> str:
    return f"#{link.get('location')}" if link.get("location") else ""
