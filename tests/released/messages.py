"""What is sent to a release to record it. A feature adds its own messages here.

Limits are far from the town's values, so that a corrected result keeps the fields of its reply.
A time is long past or centuries ahead.
"""

from tests.deploy.searches import SEARCHES
from tests.town import position

_WHEN = {"observed_at": "2026-05-02T09:15:00-04:00"}
_FAR_AHEAD = {"expires_at": "2999-01-01T00:00:00Z"}
UPDATES = [
    {"segment": "c00", "closed": True, "observed_at": "2026-05-01T00:00:00Z"},
    {"junction": "2-2", "count": 22_841} | _WHEN,
    {"at": position(2, 6), "count": 90} | _FAR_AHEAD | _WHEN,
    {"junction": "0-0", "count": 5_000, "expires_at": "2026-05-03T00:00:00Z"} | _WHEN,
    {"segment": "r11", "closed": True} | _WHEN,
    {"segment": "c00", "closed": False} | _WHEN,
]
REFUSED_UPDATE = {"junction": "nowhere", "count": 1} | _WHEN

_BOX = {"south": 59.999, "west": 24.999, "north": 60.009, "east": 25.017}
_LISTING = {"id": "a", "address": "1 Quay Street", "attributes": {"rent": 900, "pets": True}}
_WORK = {"address": "35 North Way", "name": "work"}
_TRAVEL = {"day": "saturday", "arrive_by": "08:30", "window_min": 20, "transfer_s": 30}
_TRAVEL |= {"walk_kmh": 1, "bike_kmh": 18}
_BY_TRIPS = {"kind": "homes", "rank_by": "trips"}
_MORE = [
    {"needs": [["library", "tennis"], "kids", position(2, 2) | {"name": "work"}]},
    {"within": {"box": _BOX}, "limit": 2, "spacing_m": 100, "budget": 20},
    {"within": {"near": position(4, 4), "radius_m": 900}, "deadline": "2999-01-01T00:00:00Z"},
    {"algorithm": "partialopt", "h": 2},
    {"algorithm": "basic", "ratio": 1.5},
    {"needs": [{"kind": "childcare", "chance": 0.5}], "confidence": 0.8},
    {"kind": "homes", "filter": {"tenure": ["social"], "storeys": {"max": 6}}, "max_walk_m": 900},
    {"kind": "homes", "listings": [_LISTING | position(1, 1)], "filter": {"pets": True}},
    {"kind": "errands", "from": position(0, 0)},
    {"kind": "homes", "needs": [{"kind": "school", "max_min": 9, "weight": 2}], "rank_by": "trips"},
    {"kind": "homes", "offset": 1, "spacing_m": 100, "max_noise_db": 70},
    {"kind": "homes", "max_walk_m": 1},
    {
        "kind": "homes",
        "listings": [{"id": 1, "address": "7 quay st"}, {"id": 2, "address": "8 quay st"}],
    },
    {"needs": ["park", {"address": "7 quay st"}]},
    {"needs": [{"address": "8 quay st"}]},
    {"needs": ["libary"]},
    {"needs": []},
    {"lambda": 2},
    {"lamda": 0.5},
    {"algorithm": "guess"},
    {"needs": [{"lat": 0, "lon": 0}]},
    {"kind": "homes", "filter": {"rent": 1}},
    {"needs": ["childcare"], "confidence": 0.9999},
    {"deadline": "2020-01-01T00:00:00Z"},
    _BY_TRIPS | {"needs": [_WORK | {"by": "transit", "max_min": 300}], "travel": _TRAVEL},
    _BY_TRIPS | {"needs": [_WORK | {"by": "bike", "weight": 5}, "park"], "travel": _TRAVEL},
    {"needs": ["library", _WORK | {"by": "transit", "max_min": 300}]},
    _BY_TRIPS | {"kind": "heat", "grid": "within", "within": {"box": _BOX}},
    _BY_TRIPS | {"needs": ["bakery", "sauna", "pool"], "lambda": 0},
    {"kind": "homes", "needs": [{"kind": "library", "max_min": 0}]},
    {"kind": "homes", "max_noise_db": 1},
    {"kind": "homes", "filter": {"storeys": {"min": 99}}},
    {"kind": "errands", "from": {"address": "Mill Lane & Second Avenue"}, "to": _WORK},
    {"within": {"near": {"address": "14 Mill Lane"}, "radius_m": 2000}},
    {"kind": "homes", "source": "listings"},
    {"travel": {"arrive_by": "25:00"}},
]
REQUESTS = SEARCHES + [
    {"id": number, "needs": ["library", "school"]} | fields for number, fields in enumerate(_MORE)
]


def _listing(name, day=2, **fields):
    return {"id": name, "updated_at": f"2026-05-{day:02}T13:15:00Z"} | fields


def _flat(name, rent, day=2, **fields):
    attributes = {"rent": rent, "pets": True, "type": "flat", "floor": None}
    where = {} if "address" in fields else position(3, 2)
    return _listing(name, day, attributes=attributes, **where, **fields)


def _watch(name, **fields):
    """Every watch passes the flats of `LATER` by their rent alone."""
    return {"id": name, "search": {"needs": ["park"], "filter": {"rent": {"max": 2000}}} | fields}


LATER = {"passes": _flat("later", 1234), "fails": _flat("later-dear", 9000)}
"""Published once a release's records are restored."""
MOST_LISTINGS = 6
"""More than so many are removed below, so the worker forgets one with a tombstone."""
_RICH_SEARCH = {
    "needs": [
        {"kind": ["library", "school"], "max_min": 200, "weight": 2},
        _WORK | {"by": "transit", "max_min": 300},
        position(8, 8) | {"by": "bike"},
    ],
    "rank_by": "trips",
    "lambda": 0.5,
    "travel": _TRAVEL,
    "within": {"box": _BOX},
    "max_noise_db": 150,
    "filter": {"rent": {"min": 1, "max": 2000}, "type": ["flat", None], "pets": True},
    "include": [],
}
_UNSURE = {"needs": [{"kind": "childcare", "chance": 0.9}], "confidence": 0.5}
_LIVE = {"id": "live", "kind": "homes", "source": "listings", "needs": ["park"]}
SHEET = "Address;Rent;Link\n7 Quay Street;950;https://homes.example/7\n9 Qqqzzz Road;1100;\n"

# In order: a topic or a route, and what is sent to it. Text on a topic is the key of a tombstone.
CALLS = [
    ("listings", _flat("placed", 900)),
    ("listings", _flat(81, 1500, address="45 mill ln") | _FAR_AHEAD),
    ("listings", _flat("expired", 900, expires_at="2026-05-03T00:00:00Z")),
    ("listings", _listing("unplaced")),
    ("listings", _flat("far", 900) | {"lat": 0, "lon": 0}),
    ("watches", _watch("plain")),
    ("watches", _watch("plain") | _FAR_AHEAD),
    ("watches", _watch(7, **_RICH_SEARCH)),
    ("watches", _watch("unsure", **_UNSURE)),
    ("watches", _watch("commute", to=_WORK, max_walk_m=9000)),
    ("watches", _watch("removed")),
    ("watches", {"id": "removed", "removed": True}),
    ("watches", _watch("deleted")),
    ("watches", "deleted"),
    ("watches", _watch("misspelt", needs=["libary"])),
    ("watches", {"id": "empty"}),
    ("POST /v1/watches", _watch("")["search"]),
    ("DELETE /v1/watches/{id}", None),
    ("DELETE /v1/watches/{id}", None),
    ("POST /v1/watches", {"search": _watch("")["search"]}),
    ("listings", _flat("placed", 950, day=3)),
    ("listings", _flat("placed", 800, day=1)),
    ("POST /v1/listings", [_flat("let", 700), _flat("sold", 750), _listing("unplaced")]),
    *(("listings", _listing(f"old-{number}", removed=True)) for number in range(4)),
    ("POST /v1/listings", _listing("let", day=4, removed=True)),
    ("listings", "sold"),
    ("requests", _LIVE),
    ("requests", _LIVE | _RICH_SEARCH),
    ("POST /v1/search", _LIVE | {"filter": {"rent": {"max": 1}}}),
    ("POST /v1/search", {"needs": ["libary"]}),
    ("POST /v1/traffic", UPDATES[-1]),
    ("POST /v1/sheets", SHEET),
    ("GET /v1/places?q=mill&limit=5", None),
    ("GET /v1/city", None),
    ("GET /v1/streets", None),
    ("GET /v1/tiles.json", None),
]

LINKS = [
    (
        "?need=library<90*3&need=park&mode=listings&lambda=0.6&work=60.008,25.012,35 North Way"
        '&by=transit&minutes=240&arrive=08:30&day=saturday&noise=110&filter={"rent":{"max":2000}}'
        "&within=59.999,24.999,60.009,25.017&spread=false&layer=work&shown=20"
    ),
    (
        "?need=childcare&mode=homes&unsure=childcare&chance=80&confidence=60&home=h3"
        "&spot=60.004,25.009,21 Main Street&layer=noise"
    ),
    "?need=school&mode=homes&work=60.008,25.012&commute=true",
    "?need=library&need=tennis&mode=errands&start=60.002,25.004,Start",
    "?need=library&need=school&mode=areas&walk=90&heat",
]
"""Between them they have every parameter of the page's address."""
