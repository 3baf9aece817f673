"""A made-up village, and random listings, searches and traffic for any small city."""

import json
import random
from datetime import UTC, datetime, timedelta

import msgspec

from homegrove.messages.listing import StoredListing
from homegrove.messages.updates import RecordPlace
from homegrove.messages.watch import StoredWatch, decode_watch
from tests.ingest.maps import Map

PAST = datetime(2026, 1, 1, tzinfo=UTC)


def build_village(ingest, folder, seed=0):
    """Eight blocks a side, with noise, one-way streets and addresses. A seed moves things."""
    rng, village, corners = random.Random(seed), Map(), range(0, 1201, 150)
    for number, offset in enumerate(corners):
        road = "primary" if number % 4 == seed % 4 else "residential oneway=yes"
        village.way(
            [(along, offset) for along in corners], f"highway={road} name=Row{'abcdefghi'[number]}"
        )
        village.way([(offset, along) for along in corners], "highway=residential")
    for tags in ["amenity=library"] * 2 + ["amenity=school"] * 4 + ["leisure=playground"] * 7:
        village.node((rng.uniform(0, 1200), rng.uniform(0, 1200)), tags)
    for number in range(1, 8 - seed):
        tags = f"addr:street=Rowb addr:housenumber={number}"
        village.node((140 * number + 60 * seed, 165), tags)
    run = village.ingest(ingest, folder)
    assert run.city
    return run.path


def stored(listing):
    """A listing as a worker would store it."""
    fields = {"updated_at": PAST.isoformat(), "stored_at": PAST.isoformat()} | listing
    fields["sent_as"] = {"partition": 0, "offset": 0}
    return msgspec.json.decode(json.dumps(fields), type=StoredListing)


def watch_of(name, search):
    sent = decode_watch(json.dumps({"id": name, "search": search}).encode())
    place = RecordPlace(0, 0)
    return StoredWatch(id=name, search=sent.search, saved_at=PAST, sent_as=place, beginning=name)


class Market:
    """Everything that it draws is plain JSON."""

    def __init__(self, city, seed):
        self.city, self.rng = city, random.Random(seed)
        self._kinds = sorted(set(city.facilities.kind))
        self._positions = [self._any_position() for _ in range(60)]

    def listing(self, name):
        """Positions repeat, so that scores tie."""
        rng = self.rng
        rent = rng.randrange(10, 30) * 100
        attributes = {
            rng.choice(["rent", "Rent"]): rng.choice([rent, rent, f"${rent:,}", None]),
            "pets": rng.choice([True, False]),
            "type": rng.choice(["Flat", "house", "room"]),
        }
        where = rng.choice(self._positions)
        if self.city.addresses and rng.random() < 0.2:
            where = {"address": f"{rng.randint(1, 7)} Rowb"}
        return {
            "id": name,
            **where,
            "attributes": dict(rng.sample(list(attributes.items()), 2 + (rng.random() < 0.8))),
        }

    def search(self):
        """Of homes, with any score, and with limits and filters that some listings pass."""
        rng, city = self.rng, self.city
        needs = [
            {"kind": kind} | self._maybe(0.6, max_min=rng.uniform(3, 12))
            for kind in rng.sample(self._kinds, rng.randint(1, 2))
        ]
        if rng.random() < 0.5:
            by = rng.choice(["walk", "transit" if city.timetable else "bike"])
            minutes = rng.uniform(2, 6) if by == "bike" else rng.uniform(5, 20)
            needs.append(
                rng.choice(self._positions) | {"by": by} | self._maybe(0.9, max_min=minutes)
            )
        score = rng.choice(
            [{}, {"rank_by": "trips", "lambda": 0.5 if city.ground else 1}] * 3
            + [{"to": rng.choice(self._positions)}, {"confidence": 0.7}]
        )
        wishes = self._maybe(0.5, rent={"max": rng.randrange(15, 28) * 100})
        wishes |= self._maybe(0.3, type=rng.choice(["flat", ["House", "room"], ["room", None]]))
        wishes |= self._maybe(0.2, pets=True)
        if wishes.get("rent", {}).get("max") in (2000, 2400):
            wishes["rent"] = list(range(1000, wishes["rent"]["max"], 100))
        region = rng.choice(
            [
                {"near": rng.choice(self._positions), "radius_m": 600},
                {"polygon": rng.sample(self._positions, 5)},
            ]
        )
        return (
            {"needs": needs, "filter": wishes, **score}
            | self._maybe(0.3, within=region)
            | self._maybe(0.2, max_walk_m=rng.uniform(500, 900))
            | self._maybe(0.2, travel={"walk_kmh": 3.5})
            | self._maybe(0.5 if city.ground else 0, max_noise_db=rng.randrange(52, 66))
        )

    def traffic(self, number):
        """Counts and closures, each newer than those of any lower number."""
        rng, when = self.rng, {"observed_at": (PAST + timedelta(seconds=number)).isoformat()}
        if number % 2:
            junctions = rng.sample(self.city.junctions.ids, 50)
            return [
                {"junction": one, "count": rng.choice([10, 40_000])} | when for one in junctions
            ]
        segments = sorted(set(self.city.segments.ids))
        return [{"segment": one, "closed": rng.random() < 0.12} | when for one in segments]

    def _maybe(self, chance, **fields):
        return fields if self.rng.random() < chance else {}

    def _any_position(self):
        lat, lon = self.city.junctions.lat, self.city.junctions.lon
        if self.rng.random() < 0.2:
            at = self.rng.randrange(len(lat))
            return {"lat": lat.item(at), "lon": lon.item(at)}
        return {
            "lat": self.rng.uniform(lat.min(), lat.max()),
            "lon": self.rng.uniform(lon.min(), lon.max()),
        }


def whole_search(search):
    """The request that lists all that a watch's search passes."""
    return search | {"kind": "homes", "source": "listings", "limit": 100}


def homes_in(reply):
    """By id. Closures may leave no connected area, and the stock may lack an attribute."""
    if reply["status"] == "error":
        assert reply["error"]["code"] in ("no_connected_area", "confidence_unreachable"), reply
        return {}
    assert reply["matching"] == len(reply["results"]) < 100
    return {result["home"]["id"]: result["home"] for result in reply["results"]}


def replay(homes, change, home):
    """Apply a match to the homes that a watcher knows of. A false one fails."""
    known = homes.pop(home["id"], None)
    assert (known is None) == (change == "new"), (change, home)
    if change != "gone":
        homes[home["id"]] = home
