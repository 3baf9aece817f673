"""What a sender of several listings is told of them."""

from typing import Literal

import msgspec

from homegrove.messages.reply import Failure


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
