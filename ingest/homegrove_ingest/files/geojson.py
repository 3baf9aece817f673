"""GeoJSON, and geometry written in a cell."""

import ast
import json
import re
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from homegrove.tables import Conventions, Table
from homegrove.tables.cells import as_cell
from homegrove.tables.decoding import decode
from homegrove_ingest.assembly.plane import Shapes
from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.layer import Layer

MALFORMED = (ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)
_GAP = re.compile(r"[\s\x1e\x1a]*")


def json_documents(data: bytes, source: str, conventions: Conventions) -> list[Any]:
    """The JSON value in a file, or its several values if it has one a line."""
    text, _ = decode(data, source, conventions)
    documents, at = [], 0
    try:
        while (gap := _GAP.match(text, at)) and gap.end() < len(text):
            document, at = json.JSONDecoder().raw_decode(text, gap.end())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise IngestError(f"{source} is not valid JSON: {error}.") from error
    return documents


@np.errstate(all="ignore")
def read_geojson(data: bytes, source: str, conventions: Conventions) -> Layer:
    """Read a feature collection, a list of features, or one feature a line."""
    documents = json_documents(data, source, conventions)
    records: list[dict[str, object]] = []
    shapes = []
    try:
        top = documents[0]
        crs = (
            (top.get("crs") or {}).get("properties", {}).get("name")
            if isinstance(top, dict)
            else None
        )
        for document in documents:
            features = (
                document.get("features", [document]) if isinstance(document, dict) else document
            )
            for feature in features:
                shapes.append(_shape(feature["geometry"]))
                properties = feature.get("properties") or {}
                has_id = "id" not in feature or any(key.lower() == "id" for key in properties)
                records.append({**properties} if has_id else {"id": feature["id"], **properties})
    except MALFORMED as error:
        raise IngestError(
            f"{source} is not GeoJSON: feature {len(records) + 1} has no valid geometry ({error})."
        ) from error
    header = list(dict.fromkeys(key for record in records for key in record))
    columns = [[as_cell(record.get(key)) for record in records] for key in header]
    table = Table(source, header, columns, range(1, len(records) + 1), conventions, ".", "feature")
    return Layer(table, np.array(shapes, dtype=object), str(crs or "EPSG:4326"))


@np.errstate(all="ignore")
def shapes_in_cells(table: Table, column: str) -> Shapes:
    """Read a column of WKT, hexadecimal WKB, GeoJSON or Python dicts."""
    shapes = np.full(len(table), None, dtype=object)
    for row, text in enumerate(table.texts(column)):
        try:
            shapes[row] = _parse(text) if text not in {"", "NA"} else None
        except (*MALFORMED, SyntaxError, RecursionError, MemoryError) as error:
            raise IngestError(
                f"{table.where(row, column)}: {text[:60]!r} is not WKT or GeoJSON."
            ) from error
    return shapes


def _parse(text: str) -> shapely.Geometry | None:
    if text.startswith("{"):
        try:
            return _shape(json.loads(text))
        except json.JSONDecodeError:
            return _shape(ast.literal_eval(text))
    if text.startswith(("00", "01")):
        return shapely.from_wkb(text)
    return shapely.from_wkt(re.sub(r"^SRID=\d+;", "", text))


def _shape(geometry: Any) -> shapely.Geometry | None:  # noqa: ANN401
    if not geometry:
        return None
    if geometry.get("type") == "LineString" and len(geometry["coordinates"]) < 2:
        return None
    return shape(geometry)
