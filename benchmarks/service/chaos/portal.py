"""A portal that adds, changes and removes listings, and saves watches, all over HTTP.

It does one thing at a time, and waits until that is confirmed. So it knows which changes come
after each watch, and what each watch is owed.
"""

import itertools
import json
import random
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from benchmarks.service.chaos.accounts import Account, Flat
from benchmarks.service.chaos.caller import Caller
from homegrove.city import City
from homegrove.search import Engine
from tests.market import homes_in, whole_search
from tests.town import KINDS, position

_PLACES = [position(row, column) for row in range(0, 14, 2) for column in range(0, 14, 2)]
_RENTS = range(1000, 3000, 100)
_MOST_LIVE = 80
"""A search lists at most 100."""
_CHANGES_A_BATCH, _BETWEEN_BATCHES_S = 5, 0.2
_FIRST_WATCHES, _LATER_WATCHES = 8, 16


class Portal:
    """`follow` is given each watch that it saves."""

    def __init__(
        self, caller: Caller, city: City, seed: int, follow: Callable[[str, Account], object]
    ) -> None:
        self._caller, self._follow = caller, follow
        self._engine, self._rng = Engine(city), random.Random(seed)
        self._revisions = itertools.count()
        self._live: dict[str, Flat] = {}
        self._searches: dict[str, dict[str, Any]] = {}
        self.accounts: dict[str, Account] = {}
        self.confirmed = self.unconfirmed = 0

    def run(self, seconds: float) -> None:
        start = time.monotonic()
        while (share := (time.monotonic() - start) / seconds) < 1:
            self._change_listings()
            while len(self.accounts) < _FIRST_WATCHES + share * _LATER_WATCHES:
                self._save_a_watch()
            time.sleep(_BETWEEN_BATCHES_S)

    def watches_unlike_their_search(self) -> list[str]:
        return [
            name
            for name, account in self.accounts.items()
            if account.known() != self._found_by(self._searches[name])
        ]

    def listings_unlike_the_search(self) -> set[str]:
        confirmed = {flat.id: flat.revision for flat in self._live.values()}
        return {name for name, _ in confirmed.items() ^ self._found_by({"needs": ["park"]}).items()}

    def _found_by(self, search: dict[str, Any]) -> dict[str, int]:
        homes = homes_in(self._caller.post("/v1/search", whole_search(search)).json())
        return {name: int(home["attributes"]["revision"]) for name, home in homes.items()}

    def _change_listings(self) -> None:
        changes = dict(self._any_change() for _ in range(_CHANGES_A_BATCH))
        now = datetime.now(UTC).isoformat()
        listings = [_as_listing(name, flat) | {"updated_at": now} for name, flat in changes.items()]
        receipt = self._caller.post("/v1/listings", listings).json()
        assert receipt.get("refused") == [], receipt
        if receipt["unconfirmed"]:
            self.unconfirmed += receipt["unconfirmed"]
            receipt = self._caller.post("/v1/listings", listings).json()
        assert receipt.get("accepted") == len(listings), receipt
        self.confirmed += len(listings)
        for name, after in changes.items():
            before = self._live.pop(name, None)
            self._live |= {name: after} if after else {}
            for account in self.accounts.values():
                account.note(before, after)

    def _any_change(self) -> tuple[str, Flat | None]:
        """A listing's id and its next version; None removes it."""
        rng, revision = self._rng, next(self._revisions)
        is_new = rng.random() > len(self._live) / _MOST_LIVE or not self._live
        name = f"flat-{revision}" if is_new else rng.choice(list(self._live))
        if not is_new and rng.random() < 0.3:
            return name, None
        return name, Flat(name, revision, rng.choice(_RENTS), rng.randrange(len(_PLACES)))

    def _save_a_watch(self) -> None:
        rng = self._rng
        need = {"kind": rng.choice(list(KINDS)), "max_min": rng.choice([6, 10, 60])}
        account = Account(rng.choice(_RENTS[5:]), self._places_that_meet(need))
        search = {"needs": [need], "filter": {"rent": {"max": account.most_rent}}, "include": []}
        response = self._caller.post("/v1/watches", search)
        assert response.status_code == 201, response.text
        name = response.json()["id"]
        account.at_first = {f.id: f.revision for f in self._live.values() if account.passes(f)}
        self._searches[name], self.accounts[name] = search, account
        self._follow(name, account)

    def _places_that_meet(self, need: dict[str, Any]) -> set[int]:
        """The run closes no street, so that never changes."""
        listings = [{"id": number} | place for number, place in enumerate(_PLACES)]
        request = {"id": 0, "kind": "homes", "needs": [need], "listings": listings, "limit": 100}
        return set(homes_in(json.loads(self._engine.answer(json.dumps(request).encode()))))


def _as_listing(name: str, flat: Flat | None) -> dict[str, object]:
    if flat is None:
        return {"id": name, "removed": True}
    attributes = {"rent": flat.rent, "revision": flat.revision}
    return {"id": name, **_PLACES[flat.place], "attributes": attributes}
