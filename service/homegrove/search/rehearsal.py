"""Running every kernel once on a made-up city, so that no request waits for the compiler."""

from datetime import UTC, datetime

import numpy as np
from scipy import sparse

from homegrove.city.model import (
    City,
    Counters,
    Entrances,
    Facilities,
    Features,
    Ground,
    Homes,
    Junctions,
    Roads,
    Scale,
    Segments,
)
from homegrove.city.timetable import Calls, Day, Patterns, StopDoors, Stops, Timetable, Transfers
from homegrove.messages.request import Listing, Need, Place, Region, Request, Travel
from homegrove.messages.traffic import Observation
from homegrove.search.candidates.brought import Listings
from homegrove.search.engine import Engine
from homegrove.search.watching.trial import Trial
from homegrove.steiner import Network
from homegrove.steiner.graphs.kernel import Floats, Indices, indices
from homegrove.steiner.trees.window import ball

_SIDE = 4
_STEP = 0.001


def rehearse() -> None:
    """Compile the kernels, or load them from the cache."""
    Network(sparse.eye_array(2))
    engine = Engine(_grid())
    engine.warm()
    # An errand takes a ball of the streets only in a large city.
    ball(engine.live.graph, indices([0]), 1.0, 1)
    engine.search(Request(needs=["a", "b"], kind="heat", max_noise_db=200))
    engine.apply([Observation(junction="1", count=9, observed_at=datetime.now(UTC))], 1)
    needs: list[str | list[str] | Need] = ["a", "b", "c", "d"]
    corners = [Place(-1, -1), Place(-1, 1), Place(1, 0)]
    corner = Listing(1, lat=(_SIDE - 1) * _STEP, lon=(_SIDE - 1.5) * _STEP)
    past_the_jam = Listing(1, lat=0, lon=2 * _STEP)
    rides: list[str | list[str] | Need] = [Need(kind="d", by="transit"), Need(kind="d", by="bike")]
    for request in (
        Request(needs=needs, limit=2, within=Region(polygon=corners), refine=True),
        Request(needs=needs, algorithm="exihlera"),
        Request(needs=needs, lam=0.5, limit=2),
        Request(needs=needs, algorithm="basic+"),
        Request(needs=[Need(lat=0, lon=_STEP / 2)]),
        Request(needs=needs, confidence=0.5, max_noise_db=200),
        Request(needs=[Need(kind=["a", "b"], chance=0.5, max_min=9)], confidence=0.7),
        Request(needs=[Need(kind="a", max_min=3)], kind="homes", listings=[past_the_jam], lam=0),
        Request(needs=needs, kind="homes", listings=[corner], rank_by="trips"),
        Request(
            needs=rides,
            kind="homes",
            listings=[Listing(1, 0, 0)],
            travel=Travel(walk_kmh=1, window_min=0, arrive_by="08:29"),
        ),
        Request(needs=needs, kind="errands", start=Place(0, 0)),
        Request(needs=needs, kind="homes", listings=[corner], end=Place(0, 0)),
    ):
        engine.search(request)
    # As for watches. In a new cache, the second commute takes the rows of the first, which is then
    # unpacked.
    engine = Engine(_grid())
    stock = Listings(engine.live, engine.atlas.finder, [corner])
    for row in (0, 1, 0):
        commute = Need(lat=row * _STEP, lon=_STEP / 2, by="transit", max_min=99)
        Trial(Request(needs=[commute, "a"], kind="homes"), engine.atlas).result_for(stock, 0)


def _grid() -> City:
    count = _SIDE * _SIDE
    lat, lon = _STEP * np.array(np.divmod(np.arange(count), _SIDE))
    ends = indices(
        [(at, at + 1) for at in range(count) if (at + 1) % _SIDE]
        + [(at, at + _SIDE) for at in range(count - _SIDE)]
    )
    sites = indices([0, _SIDE - 1, count - _SIDE, count - 1])
    none, line = indices([]), indices([0, 2])
    flat = np.zeros(len(ends), np.int8)
    return City(
        name="grid",
        junctions=Junctions(
            ids=[str(junction) for junction in range(count)],
            lat=lat,
            lon=lon,
            traffic=np.ones(count),
            measured=np.ones(count, np.bool_),
            exposure=np.ones(count),
            neighbourhood=[""] * count,
        ),
        segments=Segments(
            ids=[str(segment) for segment in range(len(ends))],
            name=[""] * len(ends),
            ends=ends,
            length_m=np.full(len(ends), 111.0),
            first_point=indices(range(0, 2 * len(ends) + 1, 2)),
            points=np.column_stack([lon[ends.ravel()], lat[ends.ravel()]]),
        ),
        facilities=Facilities(
            kind=list("abcd"), name=list("abcd"), lat=lat[sites], lon=lon[sites], chance=np.ones(4)
        ),
        entrances=Entrances(facility=indices(range(4)), junction=sites, access_m=np.zeros(4)),
        homes=Homes.none(),
        aliases={},
        traffic_scale=Scale(0, 1),
        length_scale=Scale(0, 1),
        traffic_unit="",
        attribution=[],
        timetable=_timetable(indices([0, 5, 6, 15]), lat, lon),
        ground=Ground(
            road_class=flat,
            level=flat,
            access=flat,
            roads=Roads(
                road_class=flat[:1],
                level=flat[:1],
                speed_kmh=np.ones(1),
                vehicles=np.ones(1),
                block=indices([0]),
                first_point=line,
                points=np.column_stack([lon[:2], lat[:2]]),
            ),
            counters=Counters(junction=none, block=none, vehicles=np.empty(0)),
            features=Features(
                kind=flat[:0],
                name=[],
                first_line=line[:1],
                first_point=line[:1],
                points=np.empty((0, 2)),
            ),
        ),
    )


def _timetable(junctions: Indices, lat: Floats, lon: Floats) -> Timetable:
    """Two lines, from the first corner to the middle, and from a block farther to the last."""
    stops, none, always = indices(range(4)), indices([]), np.ones(4, np.bool_)
    times, starts = indices([0, 1, 0, 1]), indices([30_000, 30_500])
    return Timetable(
        stops=Stops(name=list("abcd"), lat=lat[junctions], lon=lon[junctions], station=stops),
        doors=StopDoors(stop=stops, junction=junctions, access_m=np.zeros(4)),
        transfers=Transfers(start=none, end=none, seconds=none),
        patterns=Patterns(
            line=["1", "2"], mode=["bus"] * 2, headsign=[""] * 2, first_call=indices([0, 2, 4])
        ),
        calls=Calls(stop=stops, arrives=times, departs=times, takes_on=always, sets_down=always),
        days={"weekday": Day(date="", pattern=indices([0, 1]), start=starts)},
    )
