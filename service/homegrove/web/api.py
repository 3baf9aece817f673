"""The routes under /v1."""

import asyncio
import gzip
import logging
import secrets
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import msgspec
from aiohttp import web

from homegrove.city.ledger import Ledger
from homegrove.errors import CodedError
from homegrove.messages.decode import decode_request, salvage_id
from homegrove.messages.reply import Failure
from homegrove.messages.request import MOST_BYTES, Request
from homegrove.messages.traffic import Observation, decode_update
from homegrove.stream.serving.publisher import Record
from homegrove.web.city_view import CityView
from homegrove.web.places import complete
from homegrove.web.relay import Relay
from homegrove.web.statuses import refuse, respond
from homegrove.web.traffic_feed import TrafficFeed

_log = logging.getLogger(__name__)


class _Outcome(msgspec.Struct):
    error: Failure | None = None


@dataclass(kw_only=True)
class Api:
    """A search takes the same road as any other: through the request topic to a worker."""

    view: CityView
    relay: Relay
    feed: TrafficFeed
    ledger: Ledger[Observation]
    traffic_topic: str
    traffic_token: str | None
    timeout_s: float
    max_in_flight: int
    is_connected: bool = False
    in_flight: int = 0

    def routes(self) -> list[web.RouteDef]:
        """For the application's router."""
        return [
            web.post("/v1/search", self._search),
            web.get("/v1/city", self._city),
            web.get("/v1/places", self._places),
            web.get("/v1/streets", self._streets),
            web.get("/v1/traffic", self._follow_traffic, allow_head=False),
            web.post("/v1/traffic", self._publish_traffic),
        ]

    async def drain(self) -> None:
        """Take no more requests, and wait for those in flight."""
        self.is_connected = False
        while self.in_flight:  # noqa: ASYNC110
            await asyncio.sleep(0.05)

    async def _search(self, http: web.Request) -> web.Response:
        raw, request = b"", None
        try:
            async with self._slot():
                request = self._stamped(decode_request(raw := await _body(http)))
                reply = await self.relay.ask(msgspec.json.encode(request))
        except CodedError as error:
            request_id = request.id if request else salvage_id(raw)
            _log.info("%.500s", error, extra={"request_id": request_id, "code": error.code})
            return refuse(error, request_id)
        failure = msgspec.json.decode(reply, type=_Outcome).error
        return respond(reply, failure.code if failure else None)

    def _stamped(self, request: Request) -> Request:
        """With an id, and a deadline so that no worker searches for a caller who has left."""
        limit = datetime.now(UTC) + timedelta(seconds=self.timeout_s)
        request_id = uuid.uuid4().hex if request.id is None else request.id
        deadline = min(limit, request.deadline or limit)
        return msgspec.structs.replace(request, id=request_id, deadline=deadline)

    async def _city(self, _: web.Request) -> web.Response:
        return respond(self.view.info)

    async def _places(self, http: web.Request) -> web.Response:
        try:
            places = await asyncio.to_thread(complete, self.view.book, http.query)
        except CodedError as error:
            return refuse(error)
        return respond(msgspec.json.encode(places))

    async def _streets(self, http: web.Request) -> web.Response:
        view = self.view
        tag = f'W/"{view.label.rpartition("@")[2]}"'
        if http.headers.get("If-None-Match") == tag:
            response = web.Response(status=304)
        elif "gzip" in http.headers.get("Accept-Encoding", ""):
            response = respond(view.streets_gzip)
            response.headers["Content-Encoding"] = "gzip"
        else:
            response = respond(await asyncio.to_thread(gzip.decompress, view.streets_gzip))
        response.headers.update({"ETag": tag, "Vary": "Accept-Encoding"})
        return response

    async def _follow_traffic(self, http: web.Request) -> web.StreamResponse:
        try:
            return await self.feed.serve(http, self.ledger)
        except CodedError as error:
            return refuse(error)

    async def _publish_traffic(self, http: web.Request) -> web.Response:
        try:
            self._authorize(http.headers.get("Authorization", ""))
            async with self._slot():
                self.view.gazetteer.observe(decode_update(raw := await _body(http)))
                await self.relay.send([Record(self.traffic_topic, raw)])
        except CodedError as error:
            return refuse(error)
        return web.json_response({"status": "accepted"}, status=202)

    def _authorize(self, given: str) -> None:
        if not self.traffic_token:
            raise CodedError("forbidden", "Publishing is off; HOMEGROVE_TRAFFIC_TOKEN turns it on.")
        expected = f"Bearer {self.traffic_token}".encode()
        if not secrets.compare_digest(given.encode(errors="replace"), expected):
            raise CodedError("unauthorized", "Send the header `Authorization: Bearer TOKEN`.")

    @asynccontextmanager
    async def _slot(self) -> AsyncIterator[None]:
        """One of the places in flight, for a limited time. Reading the body counts too."""
        if not self.is_connected:
            raise CodedError("unavailable", "The gateway is starting or stopping.")
        if self.in_flight >= self.max_in_flight:
            raise CodedError("busy", f"{self.in_flight} requests are in flight; try again soon.")
        self.in_flight += 1
        try:
            async with asyncio.timeout(self.timeout_s):
                yield
        except TimeoutError:
            cause = "The workers are overloaded or down, or the broker is."
            raise CodedError("timeout", f"No reply within {self.timeout_s:g} s. {cause}") from None
        finally:
            self.in_flight -= 1


async def _body(http: web.Request) -> bytes:
    try:
        return await http.read()
    except web.HTTPRequestEntityTooLarge:
        raise CodedError(
            "request_too_large", f"A request has at most {MOST_BYTES} bytes."
        ) from None
    except web.RequestPayloadError as error:
        raise CodedError("invalid_json", f"The body cannot be read: {error}") from None
