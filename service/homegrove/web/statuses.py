"""Responses, with the HTTP status of their error code."""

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


def refuse(error: CodedError, request_id: str | int | None = None) -> web.Response:
    """An error, in the shape of a reply."""
    return respond(msgspec.json.encode(Reply.failed(request_id, error)), error.code)
