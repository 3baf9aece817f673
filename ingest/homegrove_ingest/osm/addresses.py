"""Address points from OpenStreetMap elements."""

from statistics import fmean

from homegrove.city.addresses.spelling import house_numbers
from homegrove_ingest.osm.elements import Elements
from homegrove_ingest.osm.streets import CLIPPED
from homegrove_ingest.osm.tags import street_in
from homegrove_ingest.report import Tally
from homegrove_ingest.survey import AddressPoint


def address_points(elements: Elements, tally: Tally) -> list[AddressPoint]:
    """A point for each house number. Nodes come first, as they are nearest to the door."""
    points = []
    for key in sorted(key for key, tags in elements.tags.items() if "addr:housenumber" in tags):
        tags = elements.tags[key]
        numbers = house_numbers(tags["addr:housenumber"])
        street = street_in(tags)
        tally.read += len(numbers) or 1
        if not (street and numbers):
            tally.drop("no street, or no house number", len(numbers) or 1)
        elif position := _position(elements, *key):
            locality, (lon, lat) = tags.get("addr:city", ""), position
            points += [
                AddressPoint(
                    tally=tally, number=number, street=street, locality=locality, lon=lon, lat=lat
                )
                for number in numbers
            ]
        else:
            tally.drop(CLIPPED, len(numbers))
    return points


def _position(elements: Elements, element: str, number: int) -> tuple[float, float] | None:
    """A node's own, or the middle of an outline."""
    if element == "node":
        return elements.positions.get(number)
    ways = elements.members(element, number)
    nodes = dict.fromkeys(node for way in ways for run in elements.runs(way) for node in run)
    if not nodes:
        return elements.centres.get((element, number))
    lon, lat = map(fmean, zip(*map(elements.positions.__getitem__, nodes), strict=True))
    return lon, lat
