"""Reading the body of a request."""

import asyncio
import zlib
from functools import partial

from aiohttp import web

from homegrove.errors import CodedError
from homegrove.messages.request import MOST_BYTES
from homegrove.web.transfer.buffers import BufferLimit
from homegrove.web.work_queue import WorkQueue

HANDLER_ARGS = {"auto_decompress": False, "read_bufsize": 16 * 2**10}
"""For the application. aiohttp would unpack, and buffer much of, even a body that nobody reads."""
SMALL_BYTES = 8 * 2**10
"""Any search is smaller, unless it brings listings."""
_MOST_ARRIVING_BYTES = 32 * 2**20
_MOST_UNPACKING = 16
_MOST_GZIP_MEMBERS = 64


class Receiver:
    """Shared by all routes."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._buffers = BufferLimit(_MOST_ARRIVING_BYTES)
        self._unpacker = WorkQueue(_MOST_UNPACKING, "compressed bodies")

    async def body_of(self, http: web.Request) -> bytes:
        """The whole body, unpacked; or `CodedError`."""
        _check_size(http.content_length or 0)
        encoding = http.headers.get("Content-Encoding", "").lower()
        if encoding in ("br", "zstd"):
            raise CodedError("invalid_json", f"Send the body plain or as gzip, not as {encoding}.")
        try:
            body = await self._receive(http)
            if body and encoding in ("gzip", "deflate"):
                return await self._unpack(body)
        except (web.RequestPayloadError, zlib.error) as error:
            raise CodedError("invalid_json", f"The body cannot be read: {error}") from None
        return body

    async def _receive(self, http: web.Request) -> bytes:
        loop = asyncio.get_running_loop()
        since, body = loop.time(), bytearray()
        until = since + self._timeout_s
        try:
            while not http.content.at_eof():
                async with self._buffers.holding(len(body), since=since, until=until):
                    body += await http.content.readany()
                _check_size(len(body))
            return bytes(body)
        except TimeoutError:
            problem = f"The body did not arrive within {self._timeout_s:g} s."
            if loop.time() < until:
                most = _MOST_ARRIVING_BYTES >> 20
                problem = f"Unfinished uploads fill their {most} MiB, and this one had to go."
            raise CodedError("slow_upload", problem) from None
        finally:
            body.clear()  # A traceback may keep this frame until the next garbage collection.

    async def _unpack(self, body: bytes) -> bytes:
        if len(body) <= SMALL_BYTES and len(whole := _unpacked(body, SMALL_BYTES)) <= SMALL_BYTES:
            return whole
        whole = await self._unpacker.run(partial(_unpacked, body, MOST_BYTES))
        _check_size(len(whole))
        return whole


def _unpacked(body: bytes, most: int) -> bytes:
    """Gzip or deflate, as far as one byte past `most`."""
    # Some senders leave out the header that `deflate` should have.
    is_bare = not body.startswith(b"\x1f\x8b") and body[0] & 0xF != zlib.DEFLATED
    whole = b""
    for _ in range(_MOST_GZIP_MEMBERS):
        member = zlib.decompressobj(-zlib.MAX_WBITS if is_bare else 32 + zlib.MAX_WBITS)
        whole += member.decompress(body, most + 1 - len(whole))
        if len(whole) > most:
            return whole
        if not member.eof:
            raise zlib.error("it is cut short.")
        if not (body := member.unused_data):
            return whole
    raise zlib.error(f"it has over {_MOST_GZIP_MEMBERS} gzip members.")


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise CodedError("request_too_large", f"A request has at most {MOST_BYTES} bytes.")
