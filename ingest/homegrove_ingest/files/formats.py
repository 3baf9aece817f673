"""Reading a file by what it holds, since downloads and renamed files lie about their format."""

import shutil
import tempfile
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from homegrove.tables import Conventions, Table, read_csv, table_from_rows
from homegrove.tables.workbook import filled_sheets, open_workbook, rows_of
from homegrove_ingest import sun2021
from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.gdal import read_geopackage, read_shapefile
from homegrove_ingest.files.geojson import read_geojson
from homegrove_ingest.files.layer import Layer, choose_part
from homegrove_ingest.files.packing import (
    ZIP_START,
    decompressed,
    first_character,
    open_zip,
    read_head,
)

_SPATIAL = {".shp", ".gpkg", ".geojson"}
_TABULAR = {".csv", ".tsv", ".xlsx", ".json", ".txt"}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What is wanted from a file."""

    source: str
    """Its name in messages."""
    expect: Collection[str]
    conventions: Conventions
    sheet: str | None = None
    layer: str | None = None


def read_layer(path: Path, reading: Reading) -> Layer:
    """Read CSV, xlsx, GeoJSON, a GeoPackage or a shapefile, each plain or packed, or GTFS stops."""
    with tempfile.TemporaryDirectory() as scratch:
        path = decompressed(path, Path(scratch))
        if read_head(path).startswith(ZIP_START):
            with open_zip(path) as archive:
                names = archive.namelist()
                if sun2021.EDGES in names:
                    return Layer(sun2021.street_table(path, reading.conventions))
                if "xl/workbook.xml" not in names:
                    path, reading = _unpack(archive, Path(scratch, "unpacked"), reading)
        return _read_plain(path, reading)


def _read_plain(path: Path, reading: Reading) -> Layer:
    source, conventions, head = reading.source, reading.conventions, read_head(path)
    if head.startswith(ZIP_START):
        with open_zip(path):  # for its limit on unpacked size
            return Layer(_read_workbook(path, reading))
    if head.startswith(b"SQLite format 3"):
        return read_geopackage(path, source, reading.layer, conventions)
    if head.startswith(b"\x00\x00\x27\x0a"):
        return read_shapefile(path, source, conventions)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise IngestError(f"{source} is an old or encrypted Excel file; save it as .xlsx or CSV.")
    if first_character(head) == b"<":
        raise IngestError(f"{source} is XML or a web page. Only [[osm]] sources may be XML.")
    if first_character(head) in {b"{", b"["}:
        return read_geojson(path.read_bytes(), source, conventions)
    return Layer(read_csv(path, expect=reading.expect, conventions=conventions, source=source))


def _unpack(archive: zipfile.ZipFile, folder: Path, reading: Reading) -> tuple[Path, Reading]:
    """Extract the wanted member with its sidecar files, under their base names alone."""
    members = {
        PurePosixPath(member.filename.replace("\\", "/")): member
        for member in archive.infolist()
        if not member.is_dir() and "__MACOSX" not in member.filename
    }
    members = {name: member for name, member in members.items() if not name.name.startswith(".")}
    spatial = [str(name) for name in members if name.suffix.lower() in _SPATIAL]
    tabular = [
        str(name)
        for name in members
        if name.suffix.lower() in _TABULAR and "readme" not in name.name.lower()
    ]
    stops = [name for name in tabular if PurePosixPath(name).name == "stops.txt"]
    likely = spatial + tabular if reading.layer else spatial or stops or tabular
    # In an archive of one GeoPackage, `layer` names a layer of that.
    inner = len(spatial) == 1 and spatial[0].lower().endswith(".gpkg")
    wanted = spatial[0] if inner else reading.layer
    chosen = PurePosixPath(
        choose_part(reading.source, likely, wanted, "layer", reading.conventions)
    )
    folder.mkdir()
    for name, member in members.items():
        if name.with_suffix("") == chosen.with_suffix(""):
            with archive.open(member) as packed, (folder / name.name).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
    return folder / chosen.name, replace(reading, source=f"{reading.source}!{chosen}")


def _read_workbook(path: Path, reading: Reading) -> Table:
    """The named sheet, or the only visible one that holds anything."""
    source, conventions = reading.source, reading.conventions
    with path.open("rb") as file, open_workbook(file, source) as book:
        names = [page.title for page in book.worksheets] if reading.sheet else filled_sheets(book)
        name = choose_part(source, names, reading.sheet, "sheet", conventions)
        return table_from_rows(source, rows_of(book[name]), reading.expect, conventions)
