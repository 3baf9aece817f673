"""From the needs of a request to the junctions that meet them."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.live import LiveCity
from homegrove.messages.reply import LISTS_KINDS, SearchError
from homegrove.messages.request import Mode, Need
from homegrove.messages.spelling import did_you_mean
from homegrove.search.needs.places import Places, Spot
from homegrove.steiner.graphs.kernel import Floats, Indices, indices

_SEPARATORS = re.compile(r"[\s_\-\ufeff]+")


class Group(NamedTuple):
    """The vertices that meet one need: a fixed place's, or the doors of facilities."""

    label: str
    key: Hashable
    """The kinds, or where the fixed place joins: all that the group's path tree depends on."""
    members: Indices
    """For a fixed place inside a segment, that segment's two ends."""
    kinds: tuple[str, ...] = ()
    spot: Spot | None = None
    chance: float | None = None
    entrances: dict[int, int] | None = None
    """By vertex, the entrance to report, where that is not simply the first of the right kind."""
    max_min: float | None = None
    weight: float = 1.0
    by: Mode = "walk"

    @property
    def is_inside_segment(self) -> bool:
        """Whether it is a fixed place that has no junction of its own."""
        return self.spot is not None and self.spot.join.junction.item() < 0

    @property
    def goal(self) -> Joins | None:
        """Where it joins the streets, if it is a fixed place."""
        return self.spot.join if self.spot else None

    @property
    def access_m(self) -> float:
        """From its vertex on to its door. A facility's door is a vertex itself."""
        return self.spot.access_m if self.spot else 0.0


class Site(NamedTuple):
    """What meets a need."""

    name: str
    lat: float
    lon: float
    kind: str | None


class Offers(NamedTuple):
    """The facilities that count toward a confidence."""

    at: dict[int, list[tuple[int, float]]]
    """By vertex, the entrance and the chance of each."""
    chances: Floats
    """By member of the group, the chance of a place at any that is there."""


class Catalogue:
    """What a city has to offer. Safe to share between threads."""

    def __init__(self, live: LiveCity) -> None:
        self.city = city = live.city
        self.vertex_of_entrance = live.doors.vertex_of_entrance
        by_kind = defaultdict(list)
        self._kind_at = [city.facilities.kind[row] for row in city.entrances.facility.tolist()]
        for entrance, kind in enumerate(self._kind_at):
            by_kind[kind].append(entrance)
        self._entrances = {kind: indices(entrances) for kind, entrances in by_kind.items()}
        self._by_vertex = np.argsort(self.vertex_of_entrance, kind="stable")
        bounds = np.arange(len(live.graph.vertex_weight) + 1)
        self._first_at = self.vertex_of_entrance[self._by_vertex].searchsorted(bounds)
        self.names = [*sorted(self._entrances), *sorted(city.aliases)]
        self._kinds: dict[str, list[str]] = {}
        for kind in self._entrances:
            self._kinds.setdefault(_plain(kind), []).append(kind)
        for alias, kinds in city.aliases.items():
            self._kinds.setdefault(_plain(alias), kinds)
        self._members = lru_cache(maxsize=len(self.names) + 32)(self._find_members)
        self._named = lru_cache(maxsize=len(self.names) + 256)(self._find_named)
        self.named = list({one.key: one for one in map(self.of_kinds, self.names)}.values())
        """The distinct needs that one name stands for."""
        self._offers = lru_cache(maxsize=64)(self._find_offers)
        self._site_at = lru_cache(maxsize=2**14)(self._find_site)

    def group(self, need: str | list[str] | Need, places: Places) -> Group:
        """Resolve a need, or raise `SearchError`."""
        if not isinstance(need, Need):
            return self.of_kinds(need)
        group = self._of_place(need, places) if need.kind is None else self.of_kinds(need.kind)
        weight = 1.0 if need.weight is None else need.weight
        return group._replace(chance=need.chance, max_min=need.max_min, weight=weight, by=need.by)

    def of_spot(self, spot: Spot) -> Group:
        """The need to reach a fixed place."""
        label, (junction, segment, fraction, _) = spot.name or "place", spot.join
        if junction.item() >= 0:
            return Group(label, junction.item(), junction, spot=spot)
        ends = self.city.segments.ends[segment.item()]
        return Group(label, (segment.item(), fraction.item()), ends, spot=spot)

    def of_kinds(self, names: str | list[str]) -> Group:
        """The need for any of some kinds, or `SearchError`."""
        return self._named((names,) if isinstance(names, str) else tuple(names))

    def entrances(self, kinds: tuple[str, ...]) -> Indices:
        """Every entrance of some kinds, those nearest to their junction first."""
        entrances = np.concatenate([self._entrances[kind] for kind in kinds])
        return entrances[np.argsort(self.city.entrances.access_m[entrances], kind="stable")]

    def offers(self, group: Group) -> Offers:
        """An uncertain facility counts at one entrance only, or a tree could count it twice."""
        if group.kinds:
            return self._offers(group.kinds, group.chance)
        entrances = group.entrances or dict.fromkeys(group.members.tolist(), -1)
        at = {vertex: [(entrance, 1.0)] for vertex, entrance in entrances.items()}
        return Offers(at, np.ones(len(group.members)))

    def site(self, group: Group, member: int) -> Site:
        """What meets a need at one of its vertices."""
        if group.spot:
            return Site(group.label, group.spot.lat, group.spot.lon, None)
        if group.entrances:
            return self._site_of(group.entrances[member])
        return self._site_at(group.kinds, member)

    def _of_place(self, need: Need, places: Places) -> Group:
        """A place that is a facility with several ways in, such as a park, is reached by any."""
        spot = places.spot(need)
        if len(entrances := places.finder.entrances_at(spot.lat, spot.lon)) < 2:
            return self.of_spot(spot)
        doors = dict(zip(self.vertex_of_entrance[entrances].tolist(), entrances, strict=True))
        return Group(
            spot.name or "place",
            ("facility", entrances[0]),
            indices(sorted(doors)),
            entrances=doors,
        )

    def _find_named(self, names: tuple[str, ...]) -> Group:
        kinds: set[str] = set()
        for name in names:
            if (found := self._kinds.get(_plain(name))) is None:
                hint = did_you_mean(name, self.names) or f" {LISTS_KINDS} lists them."
                raise SearchError("unknown_need", f"No kind {name!r}.{hint}")
            kinds.update(found)
        key = tuple(sorted(kinds))
        return Group(" or ".join(map(str.strip, names)), key, self._members(key), kinds=key)

    def _find_offers(self, kinds: tuple[str, ...], given: float | None) -> Offers:
        at, counted = dict[int, list[tuple[int, float]]](), set()
        for entrance in self.entrances(kinds).tolist():
            row = self.city.entrances.facility.item(entrance)
            chance = given or self.city.facilities.chance.item(row)
            if chance == 1 or row not in counted:
                counted.add(row)
                at.setdefault(self.vertex_of_entrance.item(entrance), []).append((entrance, chance))
        members = self._members(kinds).tolist()
        misses = [math.prod(1 - chance for _, chance in at.get(one, ())) for one in members]
        return Offers(at, 1 - np.array(misses, np.float64))

    def _find_site(self, kinds: tuple[str, ...], member: int) -> Site:
        here = self._by_vertex[self._first_at.item(member) : self._first_at.item(member + 1)]
        return self._site_of(next(at for at in here.tolist() if self._kind_at[at] in kinds))

    def _site_of(self, entrance: int) -> Site:
        table, row = self.city.facilities, self.city.entrances.facility.item(entrance)
        name = table.name[row] or f"Unnamed {table.kind[row]}"
        return Site(name, table.lat.item(row), table.lon.item(row), table.kind[row])

    def _find_members(self, kinds: tuple[str, ...]) -> Indices:
        return np.unique(self.vertex_of_entrance[self.entrances(kinds)])


def _plain(name: str) -> str:
    return _SEPARATORS.sub(" ", name).strip().casefold()
