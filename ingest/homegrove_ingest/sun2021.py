"""The Toronto graph of Sun et al. (2021), with exactly the paper's weights."""

import zipfile
from pathlib import Path

import numpy as np

from homegrove.city.model import City, Entrances, Facilities, Homes, Junctions, Scale, Segments
from homegrove.tables import Conventions, Table
from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.packing import open_zip
from homegrove_ingest.ordering import curve_order

VERTICES, EDGES = "toronto_vertices_car.txt", "toronto_edges.txt"
_ALIAS_PATTERNS = {
    "school": ("LEVEL_E School", "LEVEL_S School", "LEVEL_AL School"),
    "tennis": ("Tennis Courts",),
    "parking": ("Parking Lot - Public", "Green P Parking"),
    "washroom": ("Washroom - Public",),
    "bike parking": ("Bike Stations",),
    "art": ("Public art work",),
    "police": ("Police Station",),
}


def read_sun2021(archive: Path) -> City:
    """Build the city from the authors' `toronto.zip`."""
    try:
        with open_zip(archive) as files:
            vertices = _rows(files, VERTICES)
            edges = _rows(files, EDGES)
        return _city(vertices, edges)
    except (KeyError, IndexError, ValueError) as error:
        raise IngestError(f"{archive} is not the paper's toronto.zip: {error}") from error


def street_table(archive: Path, conventions: Conventions) -> Table:
    """The paper's segments as a recipe's source of streets, each a straight line."""
    try:
        with zipfile.ZipFile(archive) as files:
            vertices, edges = _rows(files, VERTICES), _rows(files, EDGES)
        position = {row[0]: f"{row[3]} {row[2]}" for row in vertices}
        rows = [
            (
                key,
                "" if name.endswith('"') else name,
                name.removesuffix('"'),
                start,
                end,
                f"LINESTRING ({position[start]}, {position[end]})",
            )
            for key, _, name, start, end, _ in edges
        ]
    except (KeyError, IndexError, ValueError) as error:
        raise IngestError(f"{archive} is not the paper's toronto.zip: {error}") from error
    header = ["id", "name", "name or its end", "from", "to", "geometry"]
    columns = list(zip(*rows, strict=True)) or [()] * len(header)
    return Table(str(archive), header, columns, range(2, len(rows) + 2), conventions)


def _rows(files: zipfile.ZipFile, name: str) -> list[list[str]]:
    lines = files.read(name).decode().splitlines()[1:]
    return [[field.strip() for field in line.split("_<and>_")] for line in lines if line.strip()]


def _city(vertices: list[list[str]], edges: list[list[str]]) -> City:
    numbers = np.array([row[1:4] for row in vertices], dtype=np.float64)
    order = curve_order(numbers[:, 1], numbers[:, 2])
    vertices = [vertices[row] for row in order]
    traffic, lat, lon = numbers[order].T.round(7).copy()
    index = {row[0]: junction for junction, row in enumerate(vertices)}
    edges = sorted(edges, key=lambda row: min(index[row[3]], index[row[4]]))
    ends = np.array([(index[row[3]], index[row[4]]) for row in edges], dtype=np.int32)
    length_m = np.array([row[5] for row in edges], dtype=np.float64) * 1000

    sites = [(at, kind) for at, row in enumerate(vertices) for kind in dict.fromkeys(row[4:])]
    site_junction = np.array([junction for junction, _ in sites], dtype=np.int32)
    kinds = [kind for _, kind in sites]
    aliases = {
        alias: sorted({kind for kind in kinds if any(part in kind for part in parts)})
        for alias, parts in _ALIAS_PATTERNS.items()
    }
    return City(
        name="toronto",
        junctions=Junctions(
            ids=[row[0] for row in vertices],
            lat=lat,
            lon=lon,
            traffic=traffic,
            measured=traffic > 0,
            exposure=np.ones(len(vertices)),
            neighbourhood=[""] * len(vertices),
        ),
        segments=Segments(
            ids=[row[0] for row in edges],
            # A name that ends in a quote was cut at its apostrophe; the rest names no street.
            name=["" if row[2].endswith('"') else row[2] for row in edges],
            ends=ends,
            length_m=length_m,
            first_point=np.arange(0, 2 * len(edges) + 1, 2, dtype=np.int32),
            points=np.column_stack([lon[ends.ravel()], lat[ends.ravel()]]),
        ),
        facilities=Facilities(
            kind=kinds,
            name=kinds,
            lat=lat[site_junction],
            lon=lon[site_junction],
            chance=np.ones(len(sites)),
        ),
        entrances=Entrances(
            facility=np.arange(len(sites), dtype=np.int32),
            junction=site_junction,
            access_m=np.zeros(len(sites)),
        ),
        homes=Homes.none(),
        aliases={alias: targets for alias, targets in aliases.items() if targets},
        traffic_scale=Scale(float(traffic.min()), float(np.ptp(traffic))),
        length_scale=Scale(float(length_m.min()), float(np.ptp(length_m))),
        traffic_unit="vehicles, as in the paper",
        attribution=[
            "Graph by Sun et al. (2021)",
            "Contains information licensed under the Open Government Licence - Toronto",
        ],
    )
