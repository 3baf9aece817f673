"""Writing responses in small pieces, to readers who may be slow or may never read."""

import asyncio
import gzip
import io
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from functools import partial

from aiohttp import web
from aiohttp.typedefs import Handler

from homegrove.web.transfer.buffers import BufferLimit

PIECE_BYTES = 16 * 2**10
_MOST_UNREAD_BYTES = 64 * 2**20
_MOST_IN_KERNEL_BYTES = 32 * 2**10
_STALLED_S = 60.0
_LONGEST_S = 600.0
"""For one response or event. A download keeps its city in memory, even after a new one has come."""


class Sender:
    """Shared by all routes, as the application's `SENDER`."""

    def __init__(self) -> None:
        self._buffers = BufferLimit(_MOST_UNREAD_BYTES)
        self._turn = asyncio.Lock()

    async def write(
        self, http: web.Request, response: web.StreamResponse, pieces: Iterable[bytes], held: int
    ) -> None:
        """Only inside `responding`. `held` is how many bytes are kept for this reader meanwhile."""
        clock = asyncio.get_running_loop().time
        since = clock()
        for piece in pieces:
            until = min(clock() + _STALLED_S, since + _LONGEST_S)
            async with self._buffers.holding(held, since=since, until=until):
                await response.write(piece)
                await http.writer.drain()
                if len(piece) > PIECE_BYTES // 2:
                    # However many downloads there are, a round of the event loop serves one.
                    async with self._turn:
                        await asyncio.sleep(0)


SENDER = web.AppKey("sender", Sender)


@asynccontextmanager
async def responding(http: web.Request, response: web.StreamResponse) -> AsyncIterator[None]:
    """Begin a response. The `with` ends quietly when the reader has left, or is dropped."""
    if http.transport:
        http.transport.set_write_buffer_limits(0)
        # The kernel would take megabytes for each reader, and they count against a pod's memory.
        with suppress(OSError, AttributeError):
            http.transport.get_extra_info("socket").setsockopt(
                socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _MOST_IN_KERNEL_BYTES
            )
    try:
        with suppress(ConnectionError):  # The first write raises it again.
            await response.prepare(http)
        yield
    except ConnectionError:
        pass
    except TimeoutError:
        if http.transport:
            http.transport.abort()


def pieces_of(body: bytes) -> Iterator[bytes]:
    """Copies of one piece at a time."""
    return (body[at : at + PIECE_BYTES] for at in range(0, len(body), PIECE_BYTES))


@web.middleware
async def send_in_pieces(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Left to aiohttp, a body is copied whole, awaited for ever, and kept after it is sent."""
    whole = await handler(request)
    body = whole.body if isinstance(whole, web.Response) else None
    if not isinstance(body, bytes) or len(body) <= PIECE_BYTES or request.method == "HEAD":
        return whole
    response = web.StreamResponse(status=whole.status, headers=whole.headers)
    if whole.compression:
        response.enable_compression()
    else:
        response.content_length = len(body)
    return await _send(request, response, pieces_of(body), len(body))


async def send_packed(
    http: web.Request,
    version: str,
    gzipped: Callable[[], Awaitable[bytes]],
    media: str = "application/json",
    *,
    cache_control: str = "no-cache",
    is_shared: bool = True,
) -> web.StreamResponse:
    """Something large that is kept gzipped, unless the caller has that version of it.

    One that `is_shared` stays in memory anyway, so a slow reader of it costs no more than a piece.
    """
    headers = {"ETag": f'W/"{version}"', "Vary": "Accept-Encoding", "Cache-Control": cache_control}
    if http.headers.get("If-None-Match") == headers["ETag"]:
        return web.Response(status=304, headers=headers)
    body = await gzipped()
    response = web.StreamResponse(headers=headers | {"Content-Type": media})
    if "gzip" in http.headers.get("Accept-Encoding", ""):
        response.headers["Content-Encoding"] = "gzip"
        response.content_length = len(body)
        pieces = pieces_of(body)
    else:
        response.content_length = int.from_bytes(body[-4:], "little")  # gzip ends with the size
        pieces = iter(partial(gzip.GzipFile(fileobj=io.BytesIO(body)).read, PIECE_BYTES), b"")
    return await _send(http, response, pieces, PIECE_BYTES if is_shared else len(body))


async def _send(
    http: web.Request, response: web.StreamResponse, pieces: Iterable[bytes], held: int
) -> web.StreamResponse:
    async with responding(http, response):
        if http.method != "HEAD":
            await http.app[SENDER].write(http, response, pieces, held)
    return response
