"""Counting and timing the requests to /v1, however they end."""

import asyncio
import time
from collections.abc import Collection
from itertools import product
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, Counter, Histogram

from homegrove.messages.codes import CODES_BY_STATUS
from homegrove.stream.serving.server import SECONDS

_HUNG_UP = 499
"""As in nginx: the caller left before there was a status to send."""
_STATUSES = (200, 201, 202, 204, 304, 405, _HUNG_UP, *CODES_BY_STATUS)
_NO_ROUTE = "none"
_SEARCH = "/v1/search"
_ABANDONED_AFTER_S = 1.0
"""The page drops a search at once when a newer one replaces it. That is no failure."""


class RequestMetrics:
    """Every series starts at zero, since a first sample above zero shows no increase."""

    def __init__(self, routes: Collection[str], registry: CollectorRegistry) -> None:
        options: dict[str, Any] = {"namespace": "homegrove_gateway", "registry": registry}
        self._requests = Counter(
            "requests", "HTTP requests to /v1.", ["route", "status"], **options
        )
        self._seconds = Histogram(
            "search_seconds", "Time to answer a search.", buckets=SECONDS, **options
        )
        self._abandoned = Counter(
            "searches_abandoned", "Searches whose caller hung up after over 1 s.", **options
        )
        for route, status in (*product(routes, _STATUSES), (_NO_ROUTE, 404)):
            self._requests.labels(route, status)

    @web.middleware
    async def measure(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """The middleware, which stands outside the one that turns errors into responses."""
        if request.method == "OPTIONS" or not request.path.startswith("/v1/"):
            return await handler(request)
        route, start = await _route_of(request), time.perf_counter()
        status = 500
        try:
            response = await handler(request)
            status = response.status
        except web.HTTPException as error:
            status = error.status
            raise
        except (asyncio.CancelledError, ConnectionError):
            # A stream of events has had its status, and hanging up is its usual end.
            status = 200 if request.writer.output_size else _HUNG_UP
            raise
        finally:
            self._requests.labels(route, status).inc()
            # An upload that never ended says nothing of how searches fare.
            if (request.method, route) == ("POST", _SEARCH) and request.content.is_eof():
                self._time_search(time.perf_counter() - start, status)
        return response

    def _time_search(self, seconds: float, status: int) -> None:
        self._seconds.observe(seconds)
        if status == _HUNG_UP and seconds > _ABANDONED_AFTER_S:
            self._abandoned.inc()


async def _route_of(http: web.Request) -> str:
    """The route's pattern, since the path may hold a watch's id. The method may be a wrong one."""
    if resource := http.match_info.route.resource:
        return resource.canonical
    for resource in http.app.router.resources():
        _, methods = await resource.resolve(http)
        if methods:
            return resource.canonical
    return _NO_ROUTE
