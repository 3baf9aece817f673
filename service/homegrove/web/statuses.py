"""Responses, with the HTTP status of their error code."""

import asyncio
import gzip
from collections.abc import Awaitable, Callable

import msgspec
from aiohttp import web

from homegrove.errors import CodedError
from homegrove.messages.codes import CODES_BY_STATUS
from homegrove.messages.reply import Reply

_STATUS = {code: status for status, codes in CODES_BY_STATUS.items() for code in codes}
_HEADERS = {
    "unauthorized": {"WWW-Authenticate": "Bearer"},
    "busy": {"Retry-After": "1"},
    "unavailable": {"Retry-After": "5"},
}


def respond(body: bytes, code: str | None = None) -> web.Response:
    """JSON, with the status of its error code if it has one."""
    status = _STATUS.get(code, 500) if code else 200
    headers = _HEADERS.get(code or "")
    return web.Response(body=body, status=status, content_type="application/json", headers=headers)


async def respond_packed(
    http: web.Request,
    version: str,
    gzipped: Callable[[], Awaitable[bytes]],
    media: str = "application/json",
) -> web.Response:
    """Something large that is kept gzipped, unless the caller has that version of it."""
    headers = {"ETag": f'W/"{version}"', "Vary": "Accept-Encoding"}
    if http.headers.get("If-None-Match") == headers["ETag"]:
        return web.Response(status=304, headers=headers)
    body = await gzipped()
    if "gzip" in http.headers.get("Accept-Encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        body = await asyncio.to_thread(gzip.decompress, body)
    return web.Response(body=body, content_type=media, headers=headers)


def refuse(error: CodedError, request_id: str | int | None = None) -> web.Response:
    """An error, in the shape of a reply."""
    return respond(msgspec.json.encode(Reply.failed(request_id, error)), error.code)
