"""Real OpenStreetMap extracts, in each format."""

import json
from collections import Counter

import numpy as np
import pytest

from tests.ingest.run import rows
from tests.ingest.town import assert_sound, facility, metres_to


@pytest.mark.slow
def test_monaco(ingest, data):
    run = ingest("osm", data / "osm" / "monaco.osm.pbf")
    city, kinds = run.city, Counter(run.city.facilities.kind)
    assert_sound(city)
    assert rows(run.report, "streets: monaco.osm.pbf")[0] == 3024
    # One of its 16 schools is a section of the lycée that it stands in.
    assert (kinds["library"], kinds["school"], kinds["park"]) == (2, 15, 16)
    museum = metres_to(city.facilities, 7.4255, 43.7307) < 60
    assert "Musée Océanographique" in np.array(city.facilities.name)[museum]


def test_west_oakland(ingest, data):
    run = ingest("osm", data / "osm" / "West-Oakland.osm.bz2")
    assert rows(run.report, "streets: West-Oakland.osm.bz2") == (31, 28)
    assert {"school", "park"} < set(run.city.facilities.kind)
    assert metres_to(run.city.junctions, -122.3023, 37.8071).min() < 30
    assert "Wood Street" in run.city.segments.name


def test_three_overpass_answers_make_one_map_of_the_beaches(ingest, data):
    answers = sorted((data / "osm").glob("toronto_beaches_*.json"))
    run = ingest("osm", *answers)
    city = run.city
    assert_sound(city)
    elements = [
        element for path in answers for element in json.loads(path.read_bytes())["elements"]
    ]
    ways = {e["id"] for e in elements if e["type"] == "way" and "highway" in e.get("tags", {})}
    assert rows(run.report, "streets: 3 OpenStreetMap files")[0] == len(ways)
    assert facility(city, "cinema", "Cineplex Cinemas Beaches") == (-79.3144817, 43.6664304)
    footways = {str(e["id"]) for e in elements if e.get("tags", {}).get("footway") == "sidewalk"}
    sidewalk = np.array([key in footways for key in city.segments.ids])
    named = np.array(city.segments.name) != ""
    heard = city.junctions.traffic[city.segments.ends].min(axis=1) > 0
    for has in (named, heard):
        assert (
            city.segments.length_m[sidewalk & has].sum()
            > 0.9 * city.segments.length_m[sidewalk].sum()
        )


def test_hyde_park_graphml(ingest, data):
    run = ingest("osm", data / "osm" / "chicago_hyde_park_osmnx.graphml")
    city = run.city
    assert_sound(city)
    assert rows(run.report, ".graphml") == (591, 373)
    assert (
        metres_to(city.junctions, -87.5890018, 41.7958318)[city.junctions.ids.index("261104357")]
        < 0.1
    )
    cornell = city.segments.length_m[np.array(city.segments.name) == "South Cornell Avenue"]
    assert np.abs(cornell - 335.684).min() < 1
