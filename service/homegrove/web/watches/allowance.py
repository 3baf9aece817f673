"""How many watches and streams callers may have, so that none of them takes all."""

import ipaddress
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from aiohttp import web

from homegrove.errors import CodedError

MOST_STREAMS = 1_000


class WatchLimits(NamedTuple):
    """The settings of a gateway's watches."""

    in_all: int
    a_caller: int
    proxies: int
    """How many stand before the gateway, each of which adds to X-Forwarded-For."""


class Allowance:
    """A caller is an IPv4 address or an IPv6 /64. Only this gateway's memory knows them."""

    def __init__(self, limits: WatchLimits) -> None:
        self._limits = limits
        self._owners: dict[str, str | None] = {}
        """By id, every watch that was saved over HTTP; None for one of another gateway."""
        self._watches, self._streams = Counter[str | None](), Counter[str]()

    @property
    def watches(self) -> int:
        """How many that were saved over HTTP, through any gateway, are in force."""
        return len(self._owners)

    @property
    def streams(self) -> int:
        """How many are open here."""
        return self._streams.total()

    def claim(self, http: web.Request, watch_id: str) -> None:
        """Count a watch that is about to be saved, or raise `CodedError`."""
        caller, limits = self._caller(http), self._limits
        if self.watches >= limits.in_all:
            problem = f"HTTP callers may have {limits.in_all:,} watches (--max-web-watches)"
            raise CodedError("too_many_watches", f"{problem}, and none is free.")
        if self._watches[caller] >= limits.a_caller:
            problem = f"One address may have {limits.a_caller:,} watches (--watches-per-caller)"
            raise CodedError("too_many_watches", f"{problem}; delete one first.")
        self._owners[watch_id] = caller
        self._watches[caller] += 1

    def note(self, watch_id: str) -> None:
        """Count a watch that is in force, whoever saved it."""
        self._owners.setdefault(watch_id, None)

    def release(self, watch_id: str) -> None:
        """Count a watch no longer."""
        if (caller := self._owners.pop(watch_id, None)) is not None:
            self._watches[caller] -= 1
            if not self._watches[caller]:
                del self._watches[caller]

    @contextmanager
    def stream(self, http: web.Request) -> Iterator[None]:
        """Count an open stream, or raise `CodedError`."""
        caller, most = self._caller(http), self._limits.a_caller
        if self.streams >= MOST_STREAMS:
            raise CodedError("busy", f"This gateway already streams to {MOST_STREAMS:,} readers.")
        if self._streams[caller] >= most:
            problem = f"One address may follow {most:,} watches at once (--watches-per-caller)."
            raise CodedError("busy", problem)
        self._streams[caller] += 1
        try:
            yield
        finally:
            self._streams -= Counter([caller])

    def _caller(self, http: web.Request) -> str:
        """The caller's address. Only the end of X-Forwarded-For is written by our own proxies."""
        forwarded = ",".join(http.headers.getall("X-Forwarded-For", ())).split(",")
        hops = [*filter(None, map(str.strip, forwarded)), http.remote or ""]
        named = hops[max(0, len(hops) - 1 - self._limits.proxies)]
        if named.startswith("[") or named.count(":") == 1:  # some proxies add the port
            named = named.partition("]")[0][1:] if "]" in named else named.partition(":")[0]
        try:
            address = ipaddress.ip_address(named)
        except ValueError:
            return http.remote or ""
        if isinstance(address, ipaddress.IPv4Address):
            return str(address)
        return str(address.ipv4_mapped or address.packed[:8].hex())
