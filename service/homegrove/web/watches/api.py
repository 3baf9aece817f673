"""The routes under /v1/watches."""

import asyncio
from contextlib import ExitStack, suppress

import msgspec
from aiohttp import web

from homegrove.errors import CodedError
from homegrove.messages.reply import Reply
from homegrove.messages.watch import StoredWatch, Watch, WatchRecord, decode_watch_record, watch_key
from homegrove.stream.connection import Connection
from homegrove.stream.resuming import Trail, check_point
from homegrove.stream.serving.publisher import Record
from homegrove.stream.serving.server import Server
from homegrove.stream.serving.state import StateFollower, Step
from homegrove.web.admission import Admission
from homegrove.web.relay import Relay
from homegrove.web.watches.allowance import Allowance
from homegrove.web.watches.events import EventStream, Reason
from homegrove.web.watches.history import History
from homegrove.web.watches.saving import WEB_ID, SavedWatch, new_watch
from homegrove.web.watches.tail import Tail

_WITHDRAW_S = 60.0


class WatchesApi:
    """Any gateway serves any watch, since each follows the watches' state topic."""

    def __init__(
        self, connection: Connection, admission: Admission, relay: Relay, allowance: Allowance
    ) -> None:
        self._topics, self._broker = connection.topics, admission.broker
        self._admission, self._relay, self._allowance = admission, relay, allowance
        self._follower = StateFollower(
            connection, self._broker, self._topics.watches_state, _without_search, self._hear
        )
        self._tail, self._history = Tail(connection), History(connection)
        self._needs = self._topics.watches, self._topics.watches_state, self._topics.matches
        self._started = asyncio.Event()
        self._withdrawals: set[asyncio.Task[None]] = set()

    def routes(self) -> list[web.RouteDef]:
        """For the application's router."""
        return [
            web.post("/v1/watches", self._save),
            web.get("/v1/watches/{id}/matches", self._follow, allow_head=False),
            web.delete("/v1/watches/{id}", self._delete),
        ]

    async def start(self, server: Server) -> None:
        """Catch up now; or later, if the topics cannot be used yet, as under older ACLs."""
        parts = self._follower, self._tail, self._history
        server.on_exit(lambda: asyncio.gather(*(part.stop() for part in parts)))

        async def read() -> None:
            await self._broker.until_able_to_use(*self._needs)
            await asyncio.gather(*(part.start() for part in parts))
            await asyncio.gather(self._follower.follow(), self._tail.follow(), catch_up())

        async def catch_up() -> None:
            await self._follower.catch_up()
            self._started.set()

        server.spawn("the reader of watches and matches", read())
        if self._broker.can_use(*self._needs):
            await self._started.wait()

    async def _save(self, http: web.Request) -> web.Response:
        async with self._admission.slot_with_body(http, *self._needs) as body:
            saved, record = await self._admission.decoded(self._new_watch, body)
            await self._started.wait()
            self._allowance.claim(http, saved.id)
            try:
                await self._store(record)
            except BaseException as error:
                self._allowance.release(saved.id)
                if not isinstance(error, CodedError):
                    self._withdraw(saved.id)
                raise
        return web.json_response(body=msgspec.json.encode(saved), status=201)

    def _new_watch(self, body: bytes) -> tuple[SavedWatch, Record]:
        watch = new_watch(body)
        assert watch.expires_at  # noqa: S101 - `new_watch` sets it
        return SavedWatch(str(watch.id), watch.expires_at), self._record(watch)

    async def _delete(self, http: web.Request) -> web.Response:
        async with self._admission.slot(*self._needs):
            watch = await self._find(http)
            await self._store(self._record(Watch(id=watch.id, removed=True)))
        return web.Response(status=204)

    async def _follow(self, http: web.Request) -> web.StreamResponse:
        # A browser sets the header when it reconnects, but a page cannot set it.
        point = http.headers.get("Last-Event-ID") or http.query.get("after")
        broker, topic = self._broker, self._topics.matches
        with ExitStack() as stack:
            async with self._admission.slot(*self._needs):
                watch = await self._find(http)
                check_point(point)
                stack.enter_context(self._allowance.stream(http))
                trail = Trail(watch, broker.topic_ids[topic], broker.partition_counts[topic])
                end = await self._tail.end(trail)
            listener = stack.enter_context(self._tail.listening(trail, end))

            def look() -> Reason | None:
                self._tail.keep_to(broker.topic_ids[topic])
                held = self._follower.ledger.get(watch.key)
                if held is None or held.is_over:
                    return "expired" if held and held.expired else "deleted"
                return None

            stream = EventStream(trail, listener, self._history)
            return await stream.serve(http, trail.offset_of(point), end, look)

    async def _find(self, http: web.Request) -> StoredWatch:
        if WEB_ID.fullmatch(watch_id := http.match_info["id"]):
            await self._started.wait()
            # It may have been saved or deleted through another gateway a moment ago.
            await self._follower.catch_up()
            held = self._follower.ledger.get(watch_key(watch_id))
            if isinstance(held, StoredWatch) and not held.is_over:
                return held
        raise CodedError("unknown_watch", "There is no such watch, or it was deleted or expired.")

    async def _store(self, record: Record) -> None:
        """Return once a worker has stored it and this gateway knows, or raise the refusal."""
        reply = await self._relay.ask(record)
        msgspec.json.decode(reply, type=Reply).checked()
        await self._follower.catch_up()

    def _withdraw(self, watch_id: str) -> None:
        """A worker may yet store a watch whose id its caller never got."""

        async def remove() -> None:
            with suppress(CodedError, TimeoutError):
                async with asyncio.timeout(_WITHDRAW_S):
                    await self._relay.send([self._record(Watch(id=watch_id, removed=True))])

        self._withdrawals.add(task := asyncio.create_task(remove()))
        task.add_done_callback(self._withdrawals.remove)

    def _record(self, watch: Watch) -> Record:
        return Record(self._topics.watches, msgspec.json.encode(watch), str(watch.id).encode())

    async def _hear(self, steps: list[Step[WatchRecord]], _version: int) -> None:
        for *_, before, after in steps:
            watch = after or before
            if not (isinstance(watch, StoredWatch) and WEB_ID.fullmatch(name := str(watch.id))):
                continue
            if after and not after.is_over:
                self._allowance.note(name)
            else:
                self._allowance.release(name)
                self._tail.wake(name.encode())


def _without_search(raw: bytes) -> WatchRecord:
    """A gateway never reads it, and it is most of a watch's size."""
    record = decode_watch_record(raw)
    is_watch = isinstance(record, StoredWatch)
    return msgspec.structs.replace(record, search=None) if is_watch else record
