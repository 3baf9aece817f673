"""Faust's transport, changed to commit only finished work and to read on from what was committed.

Faust's own acknowledgements are off. It would acknowledge a message that raised, or that it skipped
during a rebalance, and it takes the app down when a commit fails.
"""

import asyncio
import logging
import time
from contextlib import suppress
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.consumer.group_coordinator import GroupCoordinator
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from homegrove.stream.serving.reading import OpenTransactions, new_consumer, unless_refused
from homegrove.stream.serving.troubles import Cause
from homegrove.worker.consuming.progress import Checkpoint, Message, Progress

SESSION_S = 6
_HANDOVER_S = 5.0
_COMMIT_S = 3.0
_REPORT_LOSS_S = 300.0
_log = logging.getLogger(__name__)


class Batch(ConsumerMessage):
    """A partition's fetch as one message, since Faust spends more on each than a search takes."""

    records: list[Message]
    progress: Progress


class _Fetch(NamedTuple):
    progress: Progress
    records: list[Message]
    read_to: int


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    """These methods run on the consumer's own thread and loop."""

    topic_id: str | None = None
    """Of the topic that the partitions were last assigned in."""
    _is_committing = True

    def __init__(self, *args: object, **options: object) -> None:
        super().__init__(*args, **options)
        self.progress: dict[TopicPartition, Progress] = {}
        self.problems: dict[Cause, list[str]] = {}
        self._losses: list[tuple[float, str]] = []

    def _create_worker_consumer(self, _transport: object) -> AIOKafkaConsumer:
        """Faust fixes the fetch wait at 1.5 s, and has no setting for it."""
        return new_consumer(
            self.app.connection,
            self.app.fetch_wait_ms,
            client_id="homegrove-worker",
            group_id=self.app.conf.id,
            partition_assignment_strategy=[RoundRobinPartitionAssignor],
            auto_offset_reset="earliest",
            max_poll_records=256,
            session_timeout_ms=SESSION_S * 1000,
            heartbeat_interval_ms=1000,
            rebalance_timeout_ms=15_000,
            request_timeout_ms=20_000,
            # Long solves hold up polls; /healthz, not the group, judges whether a worker is stuck.
            max_poll_interval_ms=24 * 3_600_000,
        )

    async def on_start(self) -> None:
        await super().on_start()
        self._tending = asyncio.create_task(self._tend())
        self._tending.add_done_callback(self._crash_unless_cancelled)

    def _crash_unless_cancelled(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            asyncio.run_coroutine_threadsafe(self.app.crash(task.exception()), self.app.loop)

    async def on_thread_stop(self) -> None:
        if self._consumer:
            self._tending.cancel()
        await super().on_thread_stop()

    async def _tend(self) -> None:
        coordinator = self._consumer._coordinator  # noqa: SLF001
        transactions = OpenTransactions(self._consumer)
        while True:
            await asyncio.sleep(1)
            if self.progress and self.topic_id != self.app.topic_id():
                coordinator.request_rejoin()
            self.problems["group"] = self._refusals(coordinator)
            self.problems["open_transaction"] = transactions.problems()
            with suppress(KafkaError, TimeoutError):
                await asyncio.wait_for(self._look_into_gaps(), _COMMIT_S)
            self._losses = [loss for loss in self._losses if loss[0] > time.monotonic()]
            self.problems["deleted_unread"] = [sentence for _, sentence in self._losses]

    def _refusals(self, coordinator: GroupCoordinator) -> list[str]:
        """After a refusal aiokafka waits until someone asks about it, which Faust never does."""
        try:
            coordinator.check_errors()
        except KafkaError as error:
            # It would raise the error of such a task for ever. Joining starts new ones.
            for name in ("_heartbeat_task", "_commit_refresh_task"):
                if (task := getattr(coordinator, name)) and task.done():
                    setattr(coordinator, name, None)
            coordinator.request_rejoin()
            return [f"The group {self.app.conf.id} cannot be joined ({type(error).__name__})."]
        return []

    async def _look_into_gaps(self) -> None:
        """A gap that ends where its partition now starts was deleted before anyone read it."""
        for tp, progress in self.progress.items():
            if progress.gaps:
                start = (await self._consumer.beginning_offsets([tp]))[tp]
                while progress.gaps:
                    if (gap := progress.gaps.popleft()).stop == start:
                        place = f"partition {tp.partition} of {tp.topic}"
                        loss = f"{len(gap):,} records in {place} were deleted unread."
                        self._losses.append((time.monotonic() + _REPORT_LOSS_S, loss))

    async def start_from_committed(self) -> None:
        """Begin a new `Progress` in each assigned partition."""
        consumer, topic_id, committed = self._consumer, self.app.topic_id(), None
        while committed is None:
            assigned = consumer.assignment()
            try:
                committed = await consumer._coordinator.fetch_committed_offsets(assigned)  # noqa: SLF001
            except KafkaError as error:
                _log.warning("The committed offsets cannot be read (%r); trying again.", error)
                await asyncio.sleep(1)
        self.give_up()
        begun = {
            tp: Progress(topic_id, Checkpoint(*committed[tp]) if tp in committed else None)
            for tp in assigned & consumer.assignment()
        }
        for tp, progress in begun.items():
            consumer.seek(tp, progress.position)
        self.topic_id, self.progress = topic_id, begun

    def give_up(self) -> None:
        """Let the inbox drop whatever it has not begun. Any thread may call this."""
        for progress in self.progress.values():
            progress.is_given_up = True

    async def _fetch_records(self, *args: object, **options: object) -> dict[TP, _Fetch]:
        """Each partition's records and position: that also moves over what is never delivered."""
        fetched = await unless_refused(super()._fetch_records(*args, **options))
        subscription = self._consumer._subscription.subscription  # noqa: SLF001
        assignment = subscription and subscription.assignment
        states = {tp: assignment and assignment.state_value(tp) for tp in self.progress}
        return {
            TP(*tp): _Fetch(self.progress[tp], fetched.get(tp, []), state.position)
            for tp, state in states.items()
            if state and state.has_valid_position
        }

    async def _commit(self, checkpoints: dict[TopicPartition, Checkpoint]) -> bool:
        try:
            async with asyncio.timeout(_COMMIT_S):
                await self._consumer.commit(checkpoints)
        except (KafkaError, TimeoutError) as error:
            if self._is_committing:
                _log.warning("Offsets are not committed (%r); some replies may come twice.", error)
            self._is_committing = False
        else:
            self._is_committing = True
        return self._is_committing

    def verify_event_path(self, *_: object) -> None:
        """Faust would warn of a stall, since it sees no acknowledgements."""


class _Consumer(driver.Consumer):
    def __init__(self, *args: object, **options: object) -> None:
        super().__init__(*args, **options)
        self.last_poll = time.monotonic()
        self._last_committed: dict[TopicPartition, Checkpoint] = {}

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    @property
    def problems(self) -> dict[Cause, list[str]]:
        """What only the consumer can know."""
        found: dict[Cause, list[str]] = self._thread.problems
        return found

    @property
    def held(self) -> dict[int, Progress]:
        """The partitions that this worker has. Each assignment begins a new `Progress`."""
        begun = self._thread.progress.items()
        return {tp.partition: progress for tp, progress in begun if not progress.is_given_up}

    def lag(self) -> int:
        """The messages in this worker's partitions that are not finished."""
        assigned = self.assignment() if self._thread.progress else ()
        return sum(
            progress.waiting(self.highwater(tp) or 0)
            for tp, progress in self._thread.progress.items()
            if tp in assigned
        )

    async def perform_seek(self) -> None:
        await self._thread.call_thread(self._thread.start_from_committed)
        self._last_committed = {}

    async def _getmany(self, *args: object, **options: object) -> dict[TP, list[_Fetch]]:
        self.last_poll = time.monotonic()
        fetched: dict[TP, _Fetch] = await super()._getmany(*args, **options)
        return {
            tp: [_Fetch(progress, fresh, read_to)]
            for tp, (progress, records, read_to) in fetched.items()
            if not progress.is_given_up and (fresh := progress.take(records, read_to))
        }

    def _to_message(self, tp: TP, fetch: _Fetch) -> Batch:
        """Its offset is always 0, since Faust drops a message that is below the one before."""
        generation = self.app.consumer_generation_id
        batch = Batch(*tp, 0, 0.0, 0, (), None, b"", None, tp=tp, generation_id=generation)
        batch.records, batch.progress = fetch.records, fetch.progress
        return batch

    async def force_commit(self, *_: object, **__: object) -> bool:
        reached = {tp: progress.checkpoint() for tp, progress in self._thread.progress.items()}
        due = {tp: now for tp, now in reached.items() if now != self._last_committed.get(tp)}
        if not due or not await self._commit(due):
            return False
        self._last_committed |= due
        return True

    async def wait_empty(self) -> None:
        """Before partitions move, finish only what was begun, and say so to their next owner."""
        self._thread.give_up()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.app.inbox.until_empty(), _HANDOVER_S)
        await self.maybe_wait_for_commit_to_finish()
        await self.force_commit()
        self._thread.progress = {}


class Transport(driver.Transport):
    """For an app that has a `connection`, an `inbox`, a `fetch_wait_ms` and a `topic_id()`."""

    Consumer = _Consumer
