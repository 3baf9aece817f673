"""OpenStreetMap's nodes, ways and relations, in any order and from any number of files."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import osmium
import shapely

from homegrove_ingest.errors import IngestError
from homegrove_ingest.osm.tags import Tags


@dataclass
class Elements:
    """The elements of interest, and the parts that they are drawn with."""

    wanted: Callable[[Tags], bool]
    tags: dict[tuple[str, int], Tags] = field(default_factory=dict)
    """By type and id, for the wanted elements only."""
    positions: dict[int, tuple[float, float]] = field(default_factory=dict)
    ways: dict[int, list[int]] = field(default_factory=dict)
    relations: dict[int, list[int]] = field(default_factory=dict)
    """The ways of each relation."""
    centres: dict[tuple[str, int], tuple[float, float]] = field(default_factory=dict)
    """Where Overpass gave a position instead of a shape."""

    def offer(self, element: str, number: int, tags: Tags) -> bool:
        """Keep an element's tags if it is wanted, and say whether it is."""
        wanted = bool(tags) and self.wanted(tags)
        if wanted:
            self.tags[element, number] = tags
        return wanted

    def runs(self, way: int) -> list[list[int]]:
        """The stretches of a way that lie inside the extract."""
        nodes = [node for node, _ in groupby(self.ways.get(way, ()))]
        runs = (list(run) for known, run in groupby(nodes, self.positions.__contains__) if known)
        return [run for run in runs if len(run) > 1]

    def shape(self, element: str, number: int) -> shapely.Geometry | None:
        """A point, an area, or as much of an outline as the extract holds."""
        if element == "node":
            return shapely.Point(self.positions[number]) if number in self.positions else None
        ways = [number] if element == "way" else self.relations.get(number, [])
        lines = [[self.positions[node] for node in run] for way in ways for run in self.runs(way)]
        if not lines:
            centre = self.centres.get((element, number))
            return shapely.Point(centre) if centre else None
        outline = shapely.MultiLineString(lines)
        area = shapely.build_area(outline)
        return outline if area.is_empty else area


def read_extract(path: Path, file_format: str, elements: Elements) -> None:
    """Add a PBF or XML file. Three passes, from relations down, keep only what is needed."""

    def scan(entity: osmium.osm.osm_entity_bits) -> osmium.FileProcessor:
        return osmium.FileProcessor(osmium.io.File(str(path.absolute()), file_format), entity)

    def offer(element: str, item: osmium.osm.OSMObject) -> bool:  # type: ignore[type-arg]
        return len(item.tags) > 0 and elements.offer(element, item.id, dict(iter(item.tags)))

    try:
        for relation in scan(osmium.osm.RELATION):
            if isinstance(relation, osmium.osm.Relation) and offer("relation", relation):
                elements.relations[relation.id] = [m.ref for m in relation.members if m.type == "w"]
        needed = {way for ways in elements.relations.values() for way in ways}
        for way in scan(osmium.osm.WAY):
            if isinstance(way, osmium.osm.Way) and (offer("way", way) or way.id in needed):
                elements.ways[way.id] = [node.ref for node in way.nodes]
        needed = {node for nodes in elements.ways.values() for node in nodes}
        for node in scan(osmium.osm.NODE):
            if isinstance(node, osmium.osm.Node) and (offer("node", node) or node.id in needed):
                location = node.location
                if location.valid():
                    elements.positions[node.id] = location.lon, location.lat
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise IngestError(f"{path} is not a readable OpenStreetMap file: {error}.") from error
