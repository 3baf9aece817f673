"""Request in, reply out: the one function behind Kafka, HTTP, the command line and Python."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

import msgspec

from homegrove.city.constants import Constants
from homegrove.city.live import LiveCity
from homegrove.city.model import City
from homegrove.messages.reply import Reply
from homegrove.messages.request import DEFAULT_LAMBDA, Request
from homegrove.messages.traffic import Observation
from homegrove.search.atlas import Atlas
from homegrove.search.meter import Meter, most_work
from homegrove.search.needs.between import ANCHORS
from homegrove.search.needs.cache import ON_FOOT, TreeCache
from homegrove.search.replying import reply_to
from homegrove.steiner.graphs.kernel import indices
from homegrove.steiner.graphs.paths import PathTrees

DEFAULT_CACHE_MB = 128
"""The default is at least this. `cache_mb_for` raises it for a large city."""
DEFAULT_COMMUTE_MB = 192
DEFAULT_MAX_BUDGET = 2_000.0
_USUAL = DEFAULT_LAMBDA, ON_FOOT
_OTHER_TREES = 32
"""For fixed places, timetable searches and other lambdas."""


def cache_mb_for(live: LiveCity) -> int:
    """Room for each kind and alias on foot and at every anchor, and for some other trees."""
    names = len(set(live.city.facilities.kind)) + len(live.city.aliases)
    trees = names * (1 + len(ANCHORS)) + _OTHER_TREES
    tree_bytes = PathTrees.BYTES_A_VERTEX * len(live.graph.vertex_weight)
    return max(DEFAULT_CACHE_MB, math.ceil(trees * tree_bytes / 2**20))


class Engine:
    """Answers requests on one city, in this process. For one thread at a time.

    Args:
        city: From `load_city`. A worker gives its engines the `Constants` that they share.
        cache_mb: The memory for path trees. By default, enough for those of all the city's kinds.
        max_budget: The most work that a request's solver gets, in units of about a millisecond.
        commute_mb: The most memory for the commutes of watches. Searches take none of it.

    """

    def __init__(
        self,
        city: City | Constants,
        *,
        cache_mb: int | None = None,
        max_budget: float = DEFAULT_MAX_BUDGET,
        commute_mb: int = DEFAULT_COMMUTE_MB,
    ) -> None:
        self.live = LiveCity(city)
        cache_mb = cache_mb_for(self.live) if cache_mb is None else cache_mb
        self.cache = TreeCache(self.live, cache_mb * 2**20, commute_mb * 2**20)
        self.atlas = Atlas(self.live, self.cache, max_budget)
        named, rows = self.atlas.catalogue.named, self.cache.capacity
        usual = dict.fromkeys((group.key, lam) for lam in (*_USUAL, *ANCHORS) for group in named)
        self.cache.favour(islice(usual, rows - min(_OTHER_TREES, rows // 4)))

    def search(self, request: Request) -> Reply:
        """Answer a request, or raise `SearchError`."""
        return self.reply_to(msgspec.json.encode(request))[1].checked()

    def answer(self, raw: bytes) -> bytes:
        """The JSON reply to a JSON request. A bad request gets an error reply."""
        return msgspec.json.encode(self.reply_to(raw)[1])

    def reply_to(self, raw: bytes) -> tuple[Request | None, Reply]:
        """The request, if it could be read, and its reply. Never raises."""
        return reply_to(raw, self.atlas, Meter(most_work(self.atlas.max_budget)))

    def warm(self) -> None:
        """Prepare addresses, noise, the timetable, and as far as they fit the usual trees."""
        for step in (*self.atlas.preparations(), *own_preparations(self)):
            step()

    def apply(self, observations: Iterable[Observation], version: int) -> None:
        """Move to a later state of the traffic, and repair the warm trees for it."""
        self.cache.touch(self.live.apply(observations))
        for lam in _USUAL:
            self.cache.repair(self.atlas.catalogue.named, lam)
        self.atlas.traffic_version = version


def own_preparations(engine: Engine) -> Iterator[Callable[[], object]]:
    """The steps of warming that only the engine's own thread may take."""
    atlas, cache = engine.atlas, engine.cache
    trees = [(group, lam) for lam in _USUAL for group in atlas.catalogue.named]
    for group, lam in trees[: cache.capacity]:
        yield partial(cache.problem, [group], lam)
    yield atlas.listings.settle
    if engine.live.city.ground:
        yield partial(atlas.listings.noise_db, indices([]))
