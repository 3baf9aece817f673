"""The routes under /v1, but for those of watches."""

import asyncio
import logging
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial

import msgspec
from aiohttp import web

from homegrove.errors import CodedError, without_traceback
from homegrove.messages.decode import decode_request, salvage_id
from homegrove.messages.reply import Failure
from homegrove.messages.request import Request
from homegrove.messages.traffic import decode_update
from homegrove.stream.serving.publisher import Record
from homegrove.stream.topics import Topics
from homegrove.web.admission import Admission
from homegrove.web.city_view import CityView
from homegrove.web.places import complete
from homegrove.web.publishing import publish_listings, publish_traffic
from homegrove.web.relay import Relay
from homegrove.web.sheet_reader import SheetReader
from homegrove.web.statuses import refuse, respond
from homegrove.web.tiles.contents import DRAWING
from homegrove.web.tiles.maker import tile_at
from homegrove.web.tiles.mvt import TILE_TYPE
from homegrove.web.traffic_feed import TrafficFeed
from homegrove.web.transfer.sending import send_packed
from homegrove.web.work_queue import WorkQueue

_WORTH_PACKING = 100_000
"""Bytes. Heat maps are larger, and pack to a quarter."""
_MOST_COMPLETING = 128
_log = logging.getLogger(__name__)


class _Outcome(msgspec.Struct):
    error: Failure | None = None


@dataclass(kw_only=True)
class Api:
    """A search takes the same road as any other: through the request topic to a worker."""

    view: CityView
    relay: Relay
    feed: TrafficFeed
    topics: Topics
    admission: Admission

    def __post_init__(self) -> None:
        self._sheets = SheetReader(self.admission.timeout_s)
        self._completions = WorkQueue(_MOST_COMPLETING, "completions")

    def routes(self) -> list[web.RouteDef]:
        """For the application's router."""
        return [
            web.post("/v1/search", self._search),
            web.get("/v1/city", self._city),
            web.get("/v1/places", self._places),
            web.get("/v1/streets", self._streets),
            web.get("/v1/tiles.json", self._tile_set),
            web.get("/v1/tiles/{z}/{x}/{y}.mvt", self._tile),
            web.post("/v1/sheets", self._read_sheet),
            web.get("/v1/traffic", self.feed.serve, allow_head=False),
            web.post("/v1/traffic", self._publish_traffic),
            web.post("/v1/listings", self._publish_listings),
        ]

    async def _search(self, http: web.Request) -> web.Response:
        request_id = None
        try:
            async with self.admission.slot_with_body(http) as body:
                await self.admission.pacing.wait_for_turn(len(body))
                request_id, checked = await self.admission.decoded(self._checked, body)
                if isinstance(checked, CodedError):
                    return _refuse_search(checked, request_id)
                reply = await self.relay.ask(checked)
        except CodedError as error:
            return _refuse_search(error, request_id)
        failure = msgspec.json.decode(reply, type=_Outcome).error
        response = respond(reply, failure.code if failure else None)
        if len(reply) > _WORTH_PACKING:
            response.enable_compression()
        return response

    def _checked(self, body: bytes) -> tuple[str | int | None, Record | CodedError]:
        """A search's id, and its record or its fault. Decoded, it may be many times as large."""
        try:
            request = self._stamped(decode_request(body))
        except CodedError as error:
            return salvage_id(body), without_traceback(error)
        return request.id, Record(self.topics.requests, msgspec.json.encode(request))

    def _stamped(self, request: Request) -> Request:
        """With an id, and a deadline so that no worker searches for a caller who has left."""
        limit = datetime.now(UTC) + timedelta(seconds=self.admission.timeout_s)
        request_id = uuid.uuid4().hex if request.id is None else request.id
        deadline = min(limit, request.deadline or limit)
        return msgspec.structs.replace(request, id=request_id, deadline=deadline)

    async def _city(self, _: web.Request) -> web.Response:
        return respond(self.view.info)

    async def _places(self, http: web.Request) -> web.Response:
        places = await self._completions.run(partial(complete, self.view.book, http.query))
        return respond(msgspec.json.encode(places))

    async def _streets(self, http: web.Request) -> web.StreamResponse:
        return await send_packed(http, self.view.digest, self.view.streets_gzip)

    async def _tile_set(self, http: web.Request) -> web.Response:
        scheme = "https" if http.headers.get("X-Forwarded-Proto") == "https" else http.scheme
        url = f"{scheme}://{http.host}/v1/tiles/{{z}}/{{x}}/{{y}}.mvt?city={self.view.digest}"
        return web.json_response(self.view.tile_set(url))

    async def _tile(self, http: web.Request) -> web.StreamResponse:
        view, tile = self.view, tile_at(**http.match_info)
        names_city = http.query.get("city") == view.digest
        return await send_packed(
            http,
            f"{view.digest}-{DRAWING}",
            partial(view.tiles.get, tile),
            TILE_TYPE,
            cache_control="public, max-age=86400" if names_city else "no-cache",
            is_shared=False,
        )

    async def _read_sheet(self, http: web.Request) -> web.Response:
        self.admission.check_open()
        return respond(await self._sheets.read(await self.admission.receiver.body_of(http)))

    async def _publish_traffic(self, http: web.Request) -> web.Response:
        self.admission.authorize(http)
        # A broker that is away is waited for. A topic that is missing is named at once.
        needed = [self.topics.traffic] if self.admission.broker.is_up else []
        async with self.admission.slot_with_body(http, *needed) as raw:
            self.view.gazetteer.observe(decode_update(raw))
            receipt = await publish_traffic(
                self.relay, self.topics.traffic, raw, self._wait_until()
            )
        return web.json_response(body=msgspec.json.encode(receipt), status=202)

    async def _publish_listings(self, http: web.Request) -> web.Response:
        self.admission.authorize(http)
        topic = self.topics.listings
        async with self.admission.slot_with_body(http, topic) as body:
            receipt = await publish_listings(self.relay, topic, body, self._wait_until())
        return web.json_response(body=msgspec.json.encode(receipt), status=202)

    def _wait_until(self) -> float:
        """Stop waiting for workers early, so that the caller gets a receipt and not a 504."""
        return asyncio.get_running_loop().time() + 0.8 * self.admission.timeout_s


def _refuse_search(error: CodedError, request_id: str | int | None) -> web.Response:
    _log.info("%.500s", error, extra={"request_id": request_id, "code": error.code})
    return refuse(error, request_id)
