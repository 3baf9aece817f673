"""Waiting for the first city, noticing a new one, and keeping the old if the new is no good."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web
from prometheus_client import CollectorRegistry, Gauge, Info

from homegrove.city import City, CityFileError, load_city
from homegrove.stream.serving.city_loading import PassingFaultError, load_new_city
from homegrove.stream.serving.city_url import CityUrl
from homegrove.stream.serving.memory import settle_memory
from homegrove.stream.serving.server import Server

CitySource = Path | CityUrl
_RETRY_S = 3.0
_RETRY_BAD_FILE_S = 60.0
"""A file that looks damaged may have been read wrongly, as over a network."""
_log = logging.getLogger(__name__)


class CityWatch:
    """Follows a city file, on a disk or at a URL."""

    def __init__(self, source: CitySource, registry: CollectorRegistry) -> None:
        self._source = source if isinstance(source, CityUrl) else _CityPath(source)
        self._info = Info("homegrove_city", "The city being served.", registry=registry)
        self._refused = _refused_gauge(registry)

    def load(self) -> City:
        """The city to start with."""
        city = self._source.load()
        self._info.info({"city": city.label})
        return city

    async def watch(self, adopt: Callable[[City], Awaitable[None]]) -> None:
        """Hand over each new city, for ever. A fault is logged once, however long it lasts."""
        fault = ""
        while True:
            await asyncio.sleep(self._source.poll_s)
            try:
                city = await self._source.poll()
            except CityFileError as error:
                if str(error) != fault:
                    _log.error("%s The city in use stays.", error)
                fault = str(error)
                self._refused.set(1)
                continue
            if city:
                await adopt(city)
                self._info.info({"city": city.label})
                _log.info("Serving %s.", city.label)
                del city
                settle_memory()
            elif fault:
                _log.info("%s has the city in use again.", self._source)
            fault = ""
            self._refused.set(0)


async def once_city_is_there(
    source: CitySource, host: str, port: int, run: Callable[[], Awaitable[int]]
) -> int:
    """Run a server once its URL gives a city; returns the exit status.

    A server cannot be built without its city. Until then a stand-in answers the probes on its port.
    """
    if not isinstance(source, CityUrl):
        return await run()
    stand_in = Server()
    refused = _refused_gauge(stand_in.registry)

    async def keep_trying() -> None:
        await stand_in.listen(web.Application(), host, port)
        while True:
            try:
                await source.prefetch()
            except CityFileError as error:
                _log.warning("%s Trying again in %g s.", error, source.poll_s)
                refused.set(1)
                await asyncio.sleep(source.poll_s)
            else:
                waiting.cancel()
                # To return would make the stand-in ready.
                await asyncio.Event().wait()

    waiting = asyncio.create_task(stand_in.run(keep_trying))
    await asyncio.wait([waiting])
    return await run() if waiting.cancelled() else waiting.result()


def _refused_gauge(registry: CollectorRegistry) -> Gauge:
    meaning = "1 while the city file cannot be fetched or loaded."
    return Gauge("homegrove_city_file_refused", meaning, registry=registry)


class _CityPath:
    """Polls, since change notifications do not cross network file systems."""

    poll_s = 1.0

    def __init__(self, path: Path) -> None:
        self._path = path
        self._seen = self._signature()
        self._refusal = ""
        self._retry_at = 0.0

    def __str__(self) -> str:
        return str(self._path)

    def load(self) -> City:
        return load_city(self._path)

    async def poll(self) -> City | None:
        """As `CityUrl.poll`."""
        signature = await asyncio.to_thread(self._signature)
        if signature != self._seen or (self._refusal and time.monotonic() >= self._retry_at):
            self._seen, self._refusal = signature, ""
            try:
                return await load_new_city(self._path)
            except CityFileError as error:
                pause_s = _RETRY_S if isinstance(error, PassingFaultError) else _RETRY_BAD_FILE_S
                self._refusal, self._retry_at = str(error), time.monotonic() + pause_s
        if self._refusal:
            raise CityFileError(self._refusal)
        return None

    def _signature(self) -> tuple[int, ...]:
        try:
            status = self._path.stat()
        except OSError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
