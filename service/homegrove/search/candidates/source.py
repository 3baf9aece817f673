"""Places to choose among, and some of them."""

from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from homegrove.city.ground.joining import Joins
from homegrove.city.ground.noise import SETBACK_M, Listeners, Noise
from homegrove.city.live import LiveCity
from homegrove.city.model import walked_junctions
from homegrove.search.errors import outdated_city
from homegrove.search.needs.places import Spot
from homegrove.steiner.graphs.kernel import Flags, Floats, Indices, indices


class Source:
    """Places that a search may choose among, a row each."""

    _nearest_road_m = SETBACK_M

    def __init__(self, live: LiveCity, lat: Floats, lon: Floats, joins: Joins) -> None:
        self._live, self.lat, self.lon, self.joins = live, lat, lon, joins
        self._listening: Listeners | None = None

    @cached_property
    def everything(self) -> "Candidates":
        """The rows that join a street."""
        return Candidates(self, indices(np.flatnonzero(self.joins.is_joined)))

    def near(self, bounds: Floats) -> "Candidates":  # noqa: ARG002
        """At least those of `everything` that lie between two corners: south-west, north-east."""
        return self.everything

    def noise_db(self, rows: Indices) -> Floats:
        """The noise at some rows, under the live counts."""
        return self._listeners.decibels().take(rows)

    def spot(self, row: int) -> Spot | None:  # noqa: ARG002
        """A row's door, if it has one."""
        return None

    @property
    def _listeners(self) -> Listeners:
        self._listening = listeners = self._listening or self._listen()
        return listeners

    def _listen(self) -> Listeners:
        return Listeners(self._required(self._live.noise), self.lat, self.lon, self._nearest_road_m)

    def _required(self, noise: Noise | None) -> Noise:
        if noise is None:
            raise outdated_city(self._live.city, "holds no roads to estimate noise from")
        return noise


class Lasting(Source):
    """Places of the city file. Their noise as it was ingested is worked out only once."""

    def ingested_noise(self) -> Listeners:
        """Any thread may ask."""
        noise, nearest_m = self._required(self._live.ingested_noise), self._nearest_road_m
        name = Listeners, type(self).__name__
        return self._live.once(name, lambda: Listeners(noise, self.lat, self.lon, nearest_m))

    def _listen(self) -> Listeners:
        return self.ingested_noise().copy_for(self._required(self._live.noise))


class Candidates(NamedTuple):
    """Some rows of a source, in rising order. A score knows the one in `rows[i]` as `i`."""

    source: Source
    rows: Indices

    @property
    def joins(self) -> Joins:
        """Where each meets the streets."""
        joins = self.source.joins
        return joins if len(self.rows) == len(joins.junction) else joins.take(self.rows)

    @property
    def noise_db(self) -> Floats:
        """The noise at each, under the live counts."""
        return self.source.noise_db(self.rows)

    def pick(self, by_row: Floats) -> Floats:
        """Their own values, of one for each row of the source."""
        return by_row if len(self.rows) == len(by_row) else by_row.take(self.rows)

    def only(self, kept: Flags) -> "Candidates":
        """Those that are flagged."""
        return Candidates(self.source, self.rows.compress(kept))

    def door(self, index: int) -> Spot:
        """The door of a candidate that is known to be a home."""
        return cast("Spot", self.spot(index))

    def spot(self, index: int) -> Spot | None:
        """A candidate's door, if it is a home."""
        return self.source.spot(self.rows.item(index))


class Junctions(Lasting):
    """Each junction that is walked, for areas and heat maps."""

    def __init__(self, live: LiveCity) -> None:
        table, count = live.city.junctions, len(live.city.junctions.ids)

        def joins() -> Joins:
            junctions = indices(np.where(walked_junctions(live.city), np.arange(count), -1))
            return Joins.at_junctions(junctions, np.zeros(count))

        super().__init__(live, table.lat, table.lon, live.once(Junctions, joins))

    def near(self, bounds: Floats) -> Candidates:
        """Without a look at the others."""
        return Candidates(self, self._live.locator.between(bounds))
