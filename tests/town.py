"""A made-up town: a grid of named streets with random traffic, facilities and homes."""

import json

import networkx as nx
import numpy as np

from homegrove.city.model import City, Entrances, Facilities, Homes, Junctions, Scale, Segments

SOUTH, WEST, STEP = 60.0, 25.0, 0.001
KINDS = {"library": 4, "school": 8, "Tennis Court": 5, "childcare": 14, "park": 6, "zoo": 1}


def position(row, column):
    return {"lat": round(SOUTH + row * STEP, 7), "lon": round(WEST + 2 * column * STEP, 7)}


def make_town(seed=0, side=14, name="town", south=SOUTH):
    """Junction `r-c` stands at `position(r, c)`; segment `a/b` joins junctions `a` and `b`."""
    rng, count = np.random.default_rng(seed), side * side
    ids = [f"{row}-{column}" for row in range(side) for column in range(side)]
    lat, lon = np.array(
        [list(position(*divmod(at, side)).values()) for at in range(count)]
    ).T.copy()
    lat += south - SOUTH
    pairs = [(at, at + 1) for at in range(count) if (at + 1) % side]
    pairs += [(at + side, at) for at in range(count - side)]
    ends = np.array(pairs, np.int32).reshape(-1, 2)
    corners = np.stack([lon[ends], lat[ends]], axis=2)
    points = np.stack([corners[:, 0], corners.mean(axis=1) + 1e-4, corners[:, 1]], axis=1)
    kinds = [kind for kind, many in KINDS.items() for _ in range(many)]
    sites = rng.integers(count, size=len(kinds), dtype=np.int32)
    homes = rng.integers(count, size=40, dtype=np.int32)
    return City(
        name=name,
        junctions=Junctions(
            ids=ids,
            lat=lat,
            lon=lon,
            traffic=rng.choice([0, 300, 900, 20_000], count) * rng.uniform(0.5, 1, count),
            measured=rng.random(count) < 0.5,
            exposure=rng.uniform(0.5, 1.5, count),
            neighbourhood=["Southside" if at < count / 2 else "" for at in range(count)],
        ),
        segments=Segments(
            ids=[f"{ids[min(pair)]}/{ids[max(pair)]}" for pair in pairs],
            name=[f"Row {a // side}" if a < b else f"Column {a % side}" for a, b in pairs],
            ends=ends,
            length_m=rng.uniform(112, 140, len(ends)),
            first_point=np.arange(0, 3 * len(ends) + 1, 3, dtype=np.int32),
            points=points.reshape(-1, 2).round(7),
        ),
        facilities=Facilities(
            kind=kinds,
            name=[f"{kind} {number}" for number, kind in enumerate(kinds)],
            lat=lat[sites] + 1e-4,
            lon=lon[sites] + 1e-7 * np.arange(len(sites)),
            chance=np.array([0.5 if kind == "childcare" else 1.0 for kind in kinds]),
        ),
        entrances=Entrances(
            facility=np.arange(len(kinds), dtype=np.int32),
            junction=sites,
            access_m=np.full(len(kinds), 11.0),
        ),
        homes=Homes(
            ids=[f"h{number}" for number in range(40)],
            address=[f"{number} Home Street" for number in range(40)],
            lat=lat[homes],
            lon=lon[homes] + 1e-4,
            junction=homes,
            access_m=np.full(40, 5.5),
            attributes={
                "storeys": [None if number == 7 else float(number % 10) for number in range(40)],
                "tenure": ["Private", "Social"] * 20,
            },
        ),
        aliases={"tennis": ["Tennis Court"], "kids": ["school", "childcare"]},
        traffic_scale=Scale(0.0, 10_000.0),
        length_scale=Scale(0.0, 100.0),
        traffic_unit="vehicles a day",
        attribution=["Made up for tests"],
    )


def as_graph(city, counts=None, closed=()):
    """The city's weights in NetworkX, worked out apart from the service's own code."""
    junctions, segments, graph = city.junctions, city.segments, nx.MultiGraph()
    for name, traffic, exposure in zip(
        junctions.ids, junctions.traffic, junctions.exposure, strict=True
    ):
        count = (counts or {}).get(name, traffic)
        graph.add_node(
            name, w=exposure * (count - city.traffic_scale.offset) / city.traffic_scale.span
        )
    for name, (a, b), metres in zip(segments.ids, segments.ends, segments.length_m, strict=True):
        if name not in closed:
            weight = (metres - city.length_scale.offset) / city.length_scale.span
            graph.add_edge(junctions.ids[a], junctions.ids[b], weight=weight, metres=metres)
    return graph


def door_cost(metres, lam=0.33):
    """What so many metres between street and door add to a cost."""
    return lam * metres / 100


def members(city, kind):
    rows = zip(city.entrances.facility, city.entrances.junction, strict=True)
    return [city.junctions.ids[at] for row, at in rows if city.facilities.kind[row] == kind]


def ask(engine, needs=("library", "tennis", "school"), **fields):
    """The reply to a request, both as plain JSON."""
    fields = {"lambda" if key == "lam" else key: value for key, value in fields.items()}
    return json.loads(engine.answer(json.dumps({"id": "r", "needs": needs} | fields).encode()))
