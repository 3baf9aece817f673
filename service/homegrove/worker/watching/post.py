"""A lookout with an engine and a thread of its own, which can stand at any recent state."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from typing import NamedTuple

from homegrove.messages.watch import StoredWatch
from homegrove.search.engine import Engine
from homegrove.search.watching.lookout import Edit, Lookout, Notice
from homegrove.search.watching.review import Cause, Visit, review
from homegrove.stream.serving.state import observations_of
from homegrove.worker.feeds.state import Feeds
from homegrove.worker.solver import TURN_S, News, Solver


class State(NamedTuple):
    """A state, as positions in the journals."""

    listings: int
    traffic: int


class Post:
    """It trails the worker's other engines, so that no change passes it by unseen."""

    def __init__(self, feeds: Feeds, solver: Solver, state: State) -> None:
        self._feeds, self._solver, self.state = feeds, solver, state
        self._lookout = Lookout(solver.engine.atlas)
        self.city = solver.engine.live.city

    @classmethod
    async def on(
        cls, feeds: Feeds, make_engine: Callable[[], Engine], *, is_urgent: bool
    ) -> "Post":
        """At the newest state, and with no watches."""
        solver = Solver(await asyncio.to_thread(make_engine), is_urgent=is_urgent)
        post = cls(feeds, solver, State(feeds.listings.journal.end, feeds.traffic.journal.end))
        await solver.apply(
            News.whole(feeds.traffic.follower.ledger, feeds.listings.follower.ledger)
        )
        return post

    @property
    def watches(self) -> Sequence[StoredWatch]:
        """Those that it was last given."""
        return self._lookout.watches

    @property
    def failing(self) -> int:
        """How many watches' searches end in an error."""
        return len(self._lookout.failing)

    @property
    def unprepared(self) -> int:
        """How much there is left to `prepare`."""
        return self._lookout.sieve.reaches.kept[-1].waiting

    async def watch(self, watches: Sequence[StoredWatch]) -> None:
        """Look out for just these from now on."""
        await self._solver.turn(lambda: self._lookout.watch(watches))

    async def prepare(self) -> bool:
        """Use a short while to make later work quicker; returns whether there is more to do."""
        return await self._solver.turn(lambda: self._lookout.prepare(TURN_S))

    async def move_to(self, state: State) -> None:
        """Tell no watch of it."""
        if state != self.state:
            visit, self.state = self._visit(self.state, state), state
            await self._solver.turn(visit)

    async def notices(
        self, edits: Sequence[Edit], hears: Callable[[StoredWatch, int], bool]
    ) -> AsyncIterator[list[list[Notice]]]:
        """As `Lookout.notices`, for as many edits at a time as fit in one turn."""
        each, left = self._lookout.notices(edits, hears), len(edits)

        def next_turn() -> asyncio.Future[list[list[Notice]]] | None:
            return self._solver.work_through(lambda *_: next(each), range(left)) if left else None

        turn = next_turn()
        while turn:
            some = await turn
            left -= len(some)
            turn = next_turn()  # It runs while the caller writes these.
            yield some

    def cause_between(self, start: int, end: int) -> Cause:
        """What has changed from one position of the traffic to another."""
        changed = observations_of(self._feeds.traffic.journal.moves(start, end))
        return "closures" if any(one.segment is not None for one in changed) else "counts"

    async def review_traffic(
        self, among: Callable[[StoredWatch], bool], traffic: int
    ) -> list[Notice]:
        """Move to another position of the traffic, and find what that means for some watches."""
        then, now = self.state, self.state._replace(traffic=traffic)
        cause = self.cause_between(then.traffic, traffic)
        chosen = [at for at, watch in enumerate(self.watches) if among(watch)]
        before, after, self.state = self._visit(now, then), self._visit(then, now), now
        return await self._solver.turn(lambda: review(cause, chosen, before, after))

    async def review_city(self, successor: "Post") -> list[Notice]:
        """Hand the watches to a post on another city, and find what that means for them."""
        await successor.move_to(self.state)
        await successor.watch(self.watches)
        old, new, everyone = self._lookout, successor._lookout, range(len(self.watches))  # noqa: SLF001
        return await self._solver.turn(lambda: review("city", everyone, lambda: old, lambda: new))

    def _visit(self, start: State, end: State) -> Visit:
        traffic = self._feeds.traffic.journal.moves(start.traffic, end.traffic)
        listings = self._feeds.listings.journal.moves(start.listings, end.listings)
        news = News(
            observations={one.key: one for one in observations_of(traffic)},
            listings={step.key: step.after for step in listings},
        )

        def visit() -> Lookout:
            news.apply_to(self._solver.engine)
            return self._lookout

        return visit
