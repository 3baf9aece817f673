"""Request in, reply out: the one function behind Kafka, HTTP, the command line and Python."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import msgspec

from homegrove.city.live import LiveCity
from homegrove.city.model import City
from homegrove.errors import CodedError
from homegrove.messages.decode import decode_request, salvage_id
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import DEFAULT_LAMBDA, Request
from homegrove.messages.traffic import Observation
from homegrove.search.atlas import Atlas
from homegrove.search.needs.cache import ON_FOOT, TreeCache
from homegrove.search.scores.confidence import too_uncertain
from homegrove.search.steps import Search
from homegrove.steiner.errors import (
    InfeasibleError,
    InvalidProblemError,
    OverBudgetError,
    UncertainError,
)

DEFAULT_CACHE_MB = 128
DEFAULT_COMMUTE_MB = 192
DEFAULT_MAX_BUDGET = 2_000.0

_log = logging.getLogger(__name__)


@contextmanager
def as_search_errors(raw: bytes = b"") -> Iterator[None]:
    """Log any fault of ours, and raise a `SearchError` for it: no message may end a worker."""
    try:
        yield
    except CodedError:
        raise
    except Exception:  # noqa: BLE001
        _log.exception("A request failed", extra={"request_id": salvage_id(raw)})
        problem = "The search failed; the server's log says why."
        raise SearchError("internal_error", problem) from None


class Engine:
    """Answers requests on one city, in this process. For one thread at a time.

    Args:
        city: From `load_city`.
        cache_mb: The memory for path trees.
        max_budget: The most work that a request gets, in units of about a millisecond.
        commute_mb: The most memory for the commutes of watches. Searches take none of it.

    """

    def __init__(
        self,
        city: City,
        *,
        cache_mb: int = DEFAULT_CACHE_MB,
        max_budget: float = DEFAULT_MAX_BUDGET,
        commute_mb: int = DEFAULT_COMMUTE_MB,
    ) -> None:
        self.live = LiveCity(city)
        self.cache = TreeCache(self.live, cache_mb * 2**20, commute_mb * 2**20)
        self.atlas = Atlas(self.live, self.cache, max_budget)
        self._traffic_version = 0
        named = map(self.atlas.catalogue.of_kinds, self.atlas.catalogue.names)
        self._kept_warm = list({group.key: group for group in named}.values())

    def search(self, request: Request) -> Reply:
        """Answer a request, or raise `SearchError`."""
        return self.reply_to(msgspec.json.encode(request))[1].checked()

    def answer(self, raw: bytes) -> bytes:
        """The JSON reply to a JSON request. A bad request gets an error reply."""
        return msgspec.json.encode(self.reply_to(raw)[1])

    def reply_to(self, raw: bytes) -> tuple[Request | None, Reply]:
        """The request, if it could be read, and its reply. Never raises."""
        request = None
        try:
            with as_search_errors(raw):
                request = decode_request(raw)
                return request, self._reply(request)
        except CodedError as error:
            return request, Reply.failed(request.id if request else salvage_id(raw), error)

    def warm(self) -> None:
        """Prepare addresses, noise, the timetable, and as far as they fit the usual trees."""
        self.atlas.finder.book.warm()
        self.atlas.listings.settle()
        trees = [(group, lam) for lam in (DEFAULT_LAMBDA, ON_FOOT) for group in self._kept_warm]
        for group, lam in trees[: self.cache.capacity]:
            self.cache.problem([group], lam)
        if (timetable := self.live.city.timetable) and "weekday" in timetable.days:
            self.atlas.networks.transit.connections("weekday")
        if self.live.noise:
            for source in (self.atlas.homes, self.atlas.junctions, self.atlas.listings):
                source.noise_db(source.everything.rows)

    def apply(self, observations: Iterable[Observation], version: int) -> None:
        """Move to a later state of the traffic, and repair the warm trees for it."""
        self.cache.touch(self.live.apply(observations))
        for lam in (DEFAULT_LAMBDA, ON_FOOT):
            self.cache.repair(self._kept_warm, lam)
        self._traffic_version = version

    def _reply(self, request: Request) -> Reply:
        if request.deadline and request.deadline < datetime.now(UTC):
            raise SearchError(
                "expired", f"The deadline, {request.deadline.isoformat()}, has passed."
            )
        search = Search.of(request, self.atlas)
        city, version = self.live.city.label, self._traffic_version
        reply = Reply(id=request.id, status="ok", city=city, traffic_version=version, results=[])
        try:
            search.fill(reply)
        except UncertainError as error:
            raise too_uncertain(search.needs.groups, request.confidence or 1, error) from None
        except InfeasibleError:
            labels = ", ".join(group.label for group in search.trips.groups)
            problem = f"No connected area meets every need ({labels}); streets may be closed."
            raise SearchError("no_connected_area", problem) from None
        except OverBudgetError as error:
            most = self.atlas.max_budget
            advice = f"Ask for fewer needs, or for `auto`; `budget` goes up to {most:g}."
            raise SearchError("over_budget", f"{error} {advice}") from None
        except InvalidProblemError as error:
            raise SearchError("unsupported", str(error)) from None
        reply.matched = list(search.places.matched.values()) or None
        return reply
