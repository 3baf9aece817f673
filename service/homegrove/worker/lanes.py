"""The lanes that requests wait in, so that no search waits behind a queue of larger ones.

A request starts in the quick lane, unless its form alone shows that it is large. When its meter
shows more new work than the lane allows, it moves on to a later lane, and starts again.
Most work is counted before it is done, so little is lost. The answer is the same in every lane.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial

import msgspec

from homegrove.messages.decode import decode_request, salvage_id
from homegrove.messages.loose import UNREADABLE
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import Need, Request
from homegrove.messages.values import Moment
from homegrove.search import prices
from homegrove.worker.consuming.inbox import Inbox, Lane
from homegrove.worker.consuming.progress import Message
from homegrove.worker.responder import Responder
from homegrove.worker.solver import Answer, answer
from homegrove.worker.solvers import Solvers

_BATCH = 256
_SLOW_ALLOWANCE = 5
"""Times that of the quick lane. What takes more is long."""
_ALWAYS_ROOM_FOR = 32
_ALWAYS_ROOM_FOR_BYTES = 8 * 2**20
"""In the slow lane, and again in the long one."""
_WEIGHT_OF_THE_LATEST = 0.2
_MUCH_SLOWER = 1.2
_LONGEST_QUICK_BYTES = 16_000
"""Some hundred listings."""
_LONGEST_SLOW_BYTES = 200_000
_MOST_QUICK_PLACES = 8
"""Just to join more new places to the streets, before any is metered, takes too long."""
_MOST_QUICK_NEEDS = {"area": 8, "errands": 6, "homes": 6}
"""The work of an exact search trebles with each need."""
_MOST_QUICK_OFFSET = 500
_QUICK_FOR_AREAS = ("improvapp", "fastapp", "sketch", "sketchls")


class RequestLanes:
    """The quick lane has an engine to itself. The slow and the long one take turns on another."""

    def __init__(self, topic: str, solvers: Solvers, responder: Responder) -> None:
        self._solvers, self._responder = solvers, responder
        self._quick, self._slow, self._long = (
            Lane(partial(self._solve, allowances), _BATCH)
            for allowances in (1, _SLOW_ALLOWANCE, math.inf)
        )
        self._mean_s = {self._slow: 0.01, self._long: 1.0}
        """How long their recent searches took."""
        self._refused = Lane(self._refuse, _BATCH)
        lanes = self._quick, self._slow, self._long, self._refused
        self.inbox = Inbox(topic, lanes, self._first_lane)

    def _first_lane(self, message: Message) -> Lane:
        raw = message.value or b""
        if may_be_long(raw):
            return self._unless_full(self._long, message)
        return self._unless_full(self._slow, message) if may_be_slow(raw) else self._quick

    def _unless_full(self, lane: Lane, message: Message) -> Lane:
        """Refuse a request that would wait for most of its time, and hold a gateway's slot."""
        if len(lane.waiting) < _ALWAYS_ROOM_FOR and lane.waiting_bytes < _ALWAYS_ROOM_FOR_BYTES:
            return lane
        wait_s = len(lane.waiting) * self._mean_s[lane]
        return self._refused if wait_s > _seconds_left(message.value or b"") / 2 else lane

    async def _solve(self, allowances: float, messages: Sequence[Message]) -> int:
        """Answer as many as fit in one turn. Pass on those that take over so many allowances."""
        solvers = self._solvers
        allowance = prices.quick_allowance(solvers.quick.engine.live)
        work_through = solvers.quick.work_through if allowances == 1 else solvers.slowly
        outcomes = await work_through(
            partial(answer, allowance=allowances * allowance),
            [message.value or b"" for message in messages],
        )
        answered = []
        for message, outcome in zip(messages, outcomes, strict=False):
            if isinstance(outcome, Answer):
                answered.append((message, outcome))
            else:
                lane = self._slow if outcome.units <= _SLOW_ALLOWANCE * allowance else self._long
                self.inbox.pass_on(message, partial(self._unless_full, lane))
        if allowances > 1:
            own = self._long if allowances == math.inf else self._slow
            if self._has_slowed(own, [one for _, one in answered]):
                for message, progress in own.hand_back(kept=len(outcomes)):
                    self._unless_full(own, message).add(message, progress)
        await self._responder.send(answered)
        return len(outcomes)

    def _has_slowed(self, lane: Lane, answers: list[Answer]) -> bool:
        """Take in a turn's times. True if those that wait were let in on too good a forecast."""
        before_s = self._mean_s[lane]
        for one in answers:
            if not (one.reply.error and one.reply.error.code == "expired"):
                self._mean_s[lane] += _WEIGHT_OF_THE_LATEST * (one.seconds - self._mean_s[lane])
        return self._mean_s[lane] > _MUCH_SLOWER * before_s

    async def _refuse(self, messages: Sequence[Message]) -> int:
        problem = "So many slow searches wait that this one would hardly meet its deadline."
        busy = SearchError("busy", f"{problem} Try again in a moment.")
        replies = (Reply.failed(salvage_id(one.value or b""), busy) for one in messages)
        answers = (Answer(None, reply, 0.0) for reply in replies)
        await self._responder.send(list(zip(messages, answers, strict=True)))
        return len(messages)


class _Dated(msgspec.Struct):
    deadline: Moment | float | None = None


def _seconds_left(raw: bytes) -> float:
    """A request with no deadline can wait for ever."""
    with suppress(*UNREADABLE):
        deadline = msgspec.json.decode(raw, type=_Dated).deadline
        if deadline is not None:
            at_s = deadline.timestamp() if isinstance(deadline, datetime) else deadline
            return at_s - time.time()
    return math.inf


def may_be_long(raw: bytes) -> bool:
    """Whether a request is so large that even to meter it would hold up an earlier lane."""
    if len(raw) > _LONGEST_QUICK_BYTES:
        return len(raw) > _LONGEST_SLOW_BYTES
    try:
        needs = decode_request(raw).needs
    except SearchError:
        return False
    return sum(isinstance(need, Need) and need.kind is None for need in needs) > _MOST_QUICK_PLACES


def may_be_slow(raw: bytes) -> bool:
    """Whether a request is of a kind whose solving often takes over some 50 ms."""
    if len(raw) > _LONGEST_QUICK_BYTES:
        return True
    try:
        request = decode_request(raw)
    except SearchError:
        return False
    is_slow_kind = request.kind == "heat" or request.confidence or _has_areas_under_limits(request)
    if is_slow_kind or request.offset > _MOST_QUICK_OFFSET:
        return True
    is_capped = request.algorithm == "auto" and request.budget is None
    if request.kind == "area" and (is_capped or request.algorithm in _QUICK_FOR_AREAS):
        return False
    is_small = len(request.needs) <= _MOST_QUICK_NEEDS[request.kind]
    is_pruned = request.algorithm in ("auto", "exact", "improvapp")
    return not (request.rank_by == "trips" or (is_small and is_pruned))


def _has_areas_under_limits(request: Request) -> bool:
    """Whether it asks for several. Those after the first may take thousands of tries."""
    by_need = (isinstance(need, Need) and need.max_min is not None for need in request.needs)
    is_limited = bool(request.max_walk_m or request.max_noise_db or any(by_need))
    return request.kind == "area" and (request.limit or 1) > 1 and is_limited
