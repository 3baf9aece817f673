"""Publishing listings over HTTP."""

import asyncio
import codecs
from contextlib import suppress

import msgspec

from homegrove.errors import CodedError
from homegrove.messages.decode import salvage_id
from homegrove.messages.listing import decode_listing
from homegrove.messages.loose import UNREADABLE
from homegrove.messages.receipt import Receipt, Refusal
from homegrove.messages.reply import Reply
from homegrove.messages.request import MOST_LISTINGS
from homegrove.messages.updates import decode_as
from homegrove.stream.serving.publisher import Record
from homegrove.web.relay import Relay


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
    async with relay.asking(list(records.values())) as replies:
        if replies:
            await asyncio.wait(replies, timeout=until - asyncio.get_running_loop().time())
    for index, reply in zip(records, replies, strict=True):
        if reply.done():
            verdicts[index] = msgspec.json.decode(reply.result(), type=Reply)
    if is_alone and verdicts:
        verdicts[0].checked()
    refused = [
        Refusal.of(index, verdict.id, verdict.error)
        for index, verdict in sorted(verdicts.items())
        if verdict.error
    ]
    return Receipt(
        status="accepted",
        accepted=len(verdicts) - len(refused),
        unconfirmed=len(listings) - len(verdicts),
        refused=refused,
    )


def _split(body: bytes) -> tuple[list[bytes], bool]:
    """The listings of an array or of JSON Lines; or the body itself, and True."""
    body = body.removeprefix(codecs.BOM_UTF8).strip()
    if body.startswith(b"["):
        listings = list(map(bytes, decode_as(body, list[msgspec.Raw], "invalid_listing")))
    else:
        listings = [line for line in map(bytes.strip, body.splitlines()) if line]
        # One object may be spread over many lines, and may be broken too.
        if len(listings) < 2 or _is_object(body) or not any(map(_is_object, listings[:2])):
            return [body], True
    if len(listings) > MOST_LISTINGS:
        problem = f"Send at most {MOST_LISTINGS:,} listings at once, not {len(listings):,}."
        raise CodedError("request_too_large", problem)
    return listings, False


def _is_object(text: bytes) -> bool:
    with suppress(*UNREADABLE):
        msgspec.json.decode(text, type=dict[str, msgspec.Raw])
        return True
    return False
