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

_AT_ONCE = 1_000
_TRAFFIC_WAIT_S = 2.0


async def publish_listings(relay: Relay, topic: str, body: bytes, until: float) -> Receipt:
    """Send what a body holds, and wait for the verdicts until that time of the event loop.

    The refusal of a listing that came alone is raised.
    """
    listings, is_alone = _split(body)
    verdicts, records = dict[int, Reply](), dict[int, Record]()
    for index, raw in enumerate(listings):
        try:
            records[index] = Record(topic, raw, str(decode_listing(raw).id).encode())
        except CodedError as error:
            verdicts[index] = Reply.failed(salvage_id(raw), error)
    # A few at a time, so that another sender's listing waits behind only those.
    waiting, loop = iter(records.items()), asyncio.get_running_loop()
    while some := dict(islice(waiting, _AT_ONCE if loop.time() < until else None)):
        async with relay.asking(list(some.values())) as replies:
            await asyncio.wait(replies, timeout=until - loop.time())
        for index, reply in zip(some, replies, strict=True):
            if reply.done():
                verdicts[index] = msgspec.json.decode(reply.result(), type=Reply)
    if is_alone and verdicts:
        verdicts[0].checked()
    return Receipt.of(len(listings), verdicts)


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
