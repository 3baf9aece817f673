"""Publishing listings and traffic over HTTP."""

import asyncio
import codecs
from itertools import islice

import msgspec

from homegrove.errors import CodedError
from homegrove.messages.decode import salvage_id
from homegrove.messages.listing import decode_listing
from homegrove.messages.loose import is_object
from homegrove.messages.receipt import Receipt, TrafficReceipt
from homegrove.messages.reply import Reply
from homegrove.messages.request import MOST_LISTINGS
from homegrove.messages.updates import decode_as
from homegrove.stream.serving.publisher import Record
from homegrove.web.relay import Relay

_AT_ONCE = 400
_TRAFFIC_WAIT_S = 2.0


async def publish_listings(relay: Relay, topic: str, body: bytes, until: float) -> Receipt:
    """Send what a body holds, and wait for the verdicts until that time of the event loop.

    The refusal of a listing that came alone is raised.
    """
    listings, is_alone = _split(body)
    verdicts, loop = dict[int, Reply](), asyncio.get_running_loop()
    # A few at a time, so that searches and other senders' listings wait behind only those.
    waiting = enumerate(listings)
    while some := list(islice(waiting, _AT_ONCE if loop.time() < until else None)):
        verdicts |= await _verdicts_on(some, relay, topic, until)
    if is_alone and verdicts:
        verdicts[0].checked()
    return Receipt.of(len(listings), verdicts)


async def _verdicts_on(
    listings: list[tuple[int, bytes]], relay: Relay, topic: str, until: float
) -> dict[int, Reply]:
    """By index, those that have come in time."""
    verdicts, records = dict[int, Reply](), dict[int, Record]()
    for index, raw in listings:
        try:
            records[index] = Record(topic, raw, str(decode_listing(raw).id).encode())
        except CodedError as error:
            verdicts[index] = Reply.failed(salvage_id(raw), error)
    async with relay.asking(list(records.values())) as replies:
        if replies:
            await asyncio.wait(replies, timeout=until - asyncio.get_running_loop().time())
    for index, reply in zip(records, replies, strict=True):
        if reply.done():
            verdicts[index] = msgspec.json.decode(reply.result(), type=Reply)
    return verdicts


async def publish_traffic(relay: Relay, topic: str, body: bytes, until: float) -> TrafficReceipt:
    """Send one update, and wait a short while for its outcome. A refusal is raised."""
    async with relay.asking([Record(topic, body)]) as (reply,):
        left_s = until - asyncio.get_running_loop().time()
        await asyncio.wait([reply], timeout=min(left_s, _TRAFFIC_WAIT_S))
    verdict = msgspec.json.decode(reply.result(), type=Reply).checked() if reply.done() else None
    return TrafficReceipt(status="accepted", outcome=verdict.outcome if verdict else None)


def _split(body: bytes) -> tuple[list[bytes], bool]:
    """The listings of an array or of JSON Lines; or the body itself, and True."""
    body = body.removeprefix(codecs.BOM_UTF8).strip()
    if body.startswith(b"["):
        listings = list(map(bytes, decode_as(body, list[msgspec.Raw], "invalid_listing")))
    else:
        listings = [line for line in map(bytes.strip, body.splitlines()) if line]
        # One object may be spread over many lines, and may be broken too.
        if len(listings) < 2 or is_object(body) or not any(map(is_object, listings[:2])):
            return [body], True
    if len(listings) > MOST_LISTINGS:
        problem = f"Send at most {MOST_LISTINGS:,} listings at once, not {len(listings):,}."
        raise CodedError("request_too_large", problem)
    return listings, False
