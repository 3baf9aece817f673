"""Shapefiles and GeoPackages, through GDAL."""

import warnings
from pathlib import Path

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from homegrove.tables import Cell, Conventions, Table
from homegrove.tables.cells import as_cell
from homegrove.tables.decoding import decode
from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.layer import Layer, choose_part


def read_geopackage(path: Path, source: str, layer: str | None, conventions: Conventions) -> Layer:
    """Read the named layer, or the only one with geometry."""
    try:
        with warnings.catch_warnings(action="ignore"):
            names = [name for name, shapes in pyogrio.list_layers(path) if shapes or layer]
    except (DataSourceError, DataLayerError) as error:
        raise IngestError(f"{source} is not a readable GeoPackage: {error}") from error
    return _read(
        path, source, choose_part(source, names, layer, "layer", conventions), None, conventions
    )


def read_shapefile(path: Path, source: str, conventions: Conventions) -> Layer:
    """Read a `.shp` with the files beside it."""
    beside = {file.suffix.lower() for file in path.parent.iterdir() if file.stem == path.stem}
    if missing := sorted({".shx", ".dbf"} - beside):
        raise IngestError(
            f"{source} lacks its {' and '.join(missing)}; a shapefile is several files."
        )
    if ".cpg" in beside and not conventions.encoding:
        return _read(path, source, None, None, conventions)
    # Latin-1 keeps the bytes, which are then decoded as a CSV file's would be.
    layer = _read(path, source, None, "latin1", conventions)
    table = layer.table
    columns: list[list[Cell]] = [[*table.header], *map(list, table.columns)]
    cells = [
        (column, row, cell)
        for column in columns
        for row, cell in enumerate(column)
        if isinstance(cell, str) and not cell.isascii()
    ]
    joined = "\x1f".join(cell for _, _, cell in cells).encode("latin-1", errors="replace")
    text, assumed = decode(joined, source, conventions)
    for (column, row, _), cell in zip(cells, text.split("\x1f"), strict=False):
        column[row] = cell
    table.header, table.columns = [str(name) for name in columns[0]], columns[1:]
    if assumed:
        table.notes.append("it declares no encoding, and was read as Windows-1252")
    return layer


def _read(
    path: Path, source: str, layer: str | None, encoding: str | None, conventions: Conventions
) -> Layer:
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pyogrio.read_dataframe(
                path, layer=layer, encoding=encoding, datetime_as_string=True, on_invalid="fix"
            )
    except Exception as error:  # pyogrio lets through whatever a damaged file provokes
        raise IngestError(f"Cannot read {source}: {error}") from error
    shapes = frame.pop("geometry") if "geometry" in frame else None
    columns = [[as_cell(value) for value in frame[name].tolist()] for name in frame]
    table = Table(
        source, list(frame), columns, range(1, len(frame) + 1), conventions, ".", "feature"
    )
    crs = getattr(shapes, "crs", None)
    known = crs and (crs.is_geographic or crs.is_projected) and "undefined" not in crs.name.lower()
    return Layer(
        table,
        None if shapes is None else shapes.to_numpy(),
        crs.to_wkt() if crs and known else None,
    )
