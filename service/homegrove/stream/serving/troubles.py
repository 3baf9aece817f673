"""Whatever keeps a server from its job, told in the log and in a metric for as long as it lasts."""

import logging
import time
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Gauge

Cause = Literal[
    "broker",
    "silent_connection",
    "missing_topic",
    "missing_right",
    "no_leader",
    "not_compacted",
    "topic_layout",
    "group",
    "open_transaction",
    "deleted_unread",
    "dead_letters",
    "stalled",
    "watches",
    "other_city",
    "unreadable_record",
]
_REMIND_S = 60.0
_log = logging.getLogger(__name__)


class Troubles:
    """A cause is logged when it begins or changes, then once a minute, and when it ends."""

    def __init__(self, registry: CollectorRegistry) -> None:
        meaning = "1 while something keeps this server from its job; the log says what."
        self._gauge = Gauge("homegrove_trouble", meaning, ["cause"], registry=registry)
        self._told: dict[Cause, tuple[list[str], float]] = {}
        for cause in get_args(Cause):
            self._gauge.labels(cause)

    def note(self, cause: Cause, problems: list[str]) -> None:
        """Say what is now wrong under one cause, in sentences; with none, that trouble is over."""
        self._gauge.labels(cause).set(bool(problems))
        told, when = self._told.get(cause, ([], 0.0))
        if problems and (problems != told or time.monotonic() - when > _REMIND_S):
            _log.error("%s", " ".join(problems), extra={"code": cause})
            self._told[cause] = problems, time.monotonic()
        elif told and not problems:
            _log.info("This is over: %s", " ".join(told), extra={"code": cause})
            del self._told[cause]
