"""Spacing out large searches, whose bytes alone keep a gateway, the broker and a worker busy."""

import asyncio

from homegrove.web.transfer.receiving import SMALL_BYTES

_BYTES_A_SECOND = 5_000_000
_HUGE_BYTES = 200_000
"""Searches over this size have a queue of their own, so a person's list does not wait for them."""


class Pacing:
    """A search starts once those before it have had their time. Small ones never wait."""

    def __init__(self) -> None:
        self._turns = {False: asyncio.Lock(), True: asyncio.Lock()}

    async def wait_for_turn(self, size: int) -> None:
        """For a body of so many bytes. A caller who hangs up meanwhile leaves the queue."""
        if size > SMALL_BYTES:
            turn = self._turns[size > _HUGE_BYTES]
            await turn.acquire()
            asyncio.get_running_loop().call_later(size / _BYTES_A_SECOND, turn.release)
