"""What a sender of listings or of traffic is told of them."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from homegrove.messages.reply import Failure, Outcome, Reply


class Refusal(msgspec.Struct, kw_only=True, omit_defaults=True):
    """A listing that was not taken, by its `index` among those that were sent, from 0."""

    index: int
    id: str | int | None
    code: str
    message: str
    candidates: list[str] | None = None

    @classmethod
    def of(cls, index: int, listing_id: str | int | None, failure: Failure) -> "Refusal":
        """From the error of a reply."""
        return cls(index=index, id=listing_id, **msgspec.structs.asdict(failure))


class Receipt(msgspec.Struct, kw_only=True):
    """Each listing was `accepted`, or `refused`, or is with the broker and still `unconfirmed`."""

    status: Literal["accepted"]
    accepted: int
    unconfirmed: int
    refused: list[Refusal]
    outcomes: list[Outcome | None] = []
    """What became of each listing, in the order sent. Null for one that was not accepted."""

    @classmethod
    def of(cls, sent: int, replies: Mapping[int, Reply]) -> "Receipt":
        """For so many listings, from the replies that have come, by index."""
        refused = [
            Refusal.of(index, reply.id, reply.error)
            for index, reply in sorted(replies.items())
            if reply.error
        ]
        return cls(
            status="accepted",
            accepted=len(replies) - len(refused),
            unconfirmed=sent - len(replies),
            refused=refused,
            outcomes=[replies[at].outcome if at in replies else None for at in range(sent)],
        )


class TrafficReceipt(msgspec.Struct, kw_only=True):
    """The broker has the update. Its `outcome` is null if no worker has told of it in time."""

    status: Literal["accepted"]
    outcome: Outcome | None
