"""The HTTP application around the API: the page's files, CORS, headers and metrics."""

import asyncio
import gzip
from collections.abc import Sequence
from functools import cache, partial
from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry

from homegrove.errors import CodedError
from homegrove.web.city_view import Tiles
from homegrove.web.metrics import RequestMetrics
from homegrove.web.openapi import openapi
from homegrove.web.statuses import refuse
from homegrove.web.transfer.receiving import HANDLER_ARGS
from homegrove.web.transfer.sending import SENDER, Sender, send_in_pieces, send_packed

_STATIC = Path(__file__).with_name("static")
_MAPLIBRE = distribution("maplibre")
_MAPLIBRE_TYPES = {"js": "text/javascript", "css": "text/css"}
_ALLOWED = {
    "Access-Control-Allow-Methods": "GET, POST, DELETE",
    "Access-Control-Allow-Headers": "Authorization, Content-Type, Last-Event-ID",
    "Access-Control-Max-Age": "600",
}


def build_site(
    routes: Sequence[web.RouteDef],
    registry: CollectorRegistry,
    origins: Sequence[str],
    tiles: Tiles | None,
) -> web.Application:
    """Every route but the probes."""
    paths = {route.path for route in routes}
    middlewares = send_in_pieces, RequestMetrics(paths, registry).measure, _refusing
    app = web.Application(middlewares=middlewares, handler_args=HANDLER_ARGS)
    app[SENDER] = Sender()
    tile_host = urlsplit(tiles.url.replace("{s}", "*")).netloc if tiles else ""
    policy = (
        f"default-src 'self'; img-src 'self' data: blob:; connect-src 'self' {tile_host}; "
        "worker-src blob:; frame-ancestors 'none'"
    )
    document = openapi()

    async def page(_: web.Request) -> web.FileResponse:
        return web.FileResponse(_STATIC / "index.html")

    async def describe(_: web.Request) -> web.Response:
        return web.json_response(document)

    async def preflight(_: web.Request) -> web.Response:
        return web.Response(status=204)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        headers, origin = response.headers, request.headers.get("Origin")
        headers["Content-Security-Policy"] = policy
        headers["X-Content-Type-Options"] = "nosniff"
        headers.setdefault("Cache-Control", "no-cache")
        headers.add("Vary", "Origin")
        if origin and (origin in origins or "*" in origins):
            headers["Access-Control-Allow-Origin"] = origin
            headers.update(_ALLOWED if request.method == "OPTIONS" else {})

    app.on_response_prepare.append(add_headers)
    app.add_routes(routes)
    app.add_routes(web.options(path, preflight) for path in paths)
    app.add_routes(
        [
            web.get("/", page),
            web.get("/openapi.json", describe),
            web.static("/static", _STATIC),
            web.get("/maplibre-gl.{type:js|css}", _maplibre),
        ]
    )
    return app


async def _maplibre(http: web.Request) -> web.StreamResponse:
    kind = http.match_info["type"]
    packed = partial(asyncio.to_thread, _packed_maplibre, kind)
    return await send_packed(http, _MAPLIBRE.version, packed, _MAPLIBRE_TYPES[kind])


@cache
def _packed_maplibre(kind: str) -> bytes:
    file = _MAPLIBRE.locate_file(f"maplibre/srcjs/maplibre-gl.{kind}")
    return gzip.compress(Path(str(file)).read_bytes(), mtime=0)


@web.middleware
async def _refusing(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except CodedError as error:
        return refuse(error)
