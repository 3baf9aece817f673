"""Keeping the workers of another city off these topics.

The first worker writes the name and the bounds of its city to the watches' state topic.
"""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime

import msgspec

from homegrove.city import City
from homegrove.messages.city_claim import CITY_KEY, CityClaim
from homegrove.messages.request import Box
from homegrove.messages.watch import WatchRecord
from homegrove.stream.errors import SettingError
from homegrove.stream.serving.state import StateFollower
from homegrove.stream.serving.state_records import state_record
from homegrove.worker.feeds.feed import Outlets

_LOOK_S = 1.0


class CityGuard:
    """`served` gives the city of this worker, and the box around its streets."""

    def __init__(
        self,
        outlets: Outlets,
        follower: StateFollower[WatchRecord],
        served: Callable[[], tuple[City, Box]],
    ) -> None:
        self._outlets, self._follower, self._served = outlets, follower, served

    async def admit(self) -> None:
        """Raise `SettingError` if the topics are another city's. The follower has caught up."""
        if problems := await self._problems():
            raise SettingError(f"{problems[0]} So this worker answers nothing, and stops.")

    async def keep_watch(self) -> None:
        """Report a new city file that is of another city, until the worker stops."""
        while True:
            await asyncio.sleep(_LOOK_S)
            self._outlets.server.troubles.note("other_city", await self._problems())

    async def _problems(self) -> list[str]:
        """If no city has claimed the topics, this worker's does so first."""
        (city, box), follower = self._served(), self._follower
        own = CityClaim(name=city.name, box=box, claimed_at=datetime.now(UTC))
        if not follower.ledger.get(CITY_KEY) and CITY_KEY not in follower.unreadable:
            record = state_record(follower.topic, CITY_KEY, msgspec.json.encode(own))
            await self._outlets.publisher.insist([record])
            await follower.catch_up()
        claim = follower.ledger.get(CITY_KEY)
        if not isinstance(claim, CityClaim) or claim.is_same_city(own):
            return []
        prefix = self._outlets.connection.topics.prefix
        problem = (
            f"The topics {prefix}.* are those of {claim}, but this worker's city is {own}."
            " Give each city a --prefix of its own; or, to hand these topics to another city,"
            f" write a record with the key {CITY_KEY!r} and no value to {follower.topic}."
        )
        return [problem]
