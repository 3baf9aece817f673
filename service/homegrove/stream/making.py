"""Making and configuring the topics, on a broker whose policy may refuse some of their settings."""

import logging
from collections.abc import Callable
from typing import Any

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import (
    KafkaError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)

from homegrove.stream.errors import BrokerError
from homegrove.stream.topics import DAY_MS, HOUR_MS

POLICY = "cleanup.policy"
_FALLBACKS = {"segment.ms": (4 * HOUR_MS, DAY_MS), "max.compaction.lag.ms": (DAY_MS, 7 * DAY_MS)}
"""Managed services set a floor under these. A longer time still bounds a record's life."""
_log = logging.getLogger(__name__)

Configs = dict[str, str]


def make_topic(admin: KafkaAdminClient, name: str, layout: dict[str, Any]) -> None:
    """Create a topic, without the tuning that the broker refuses; or raise `BrokerError`."""

    def refusal_of(configs: Configs, *, validate_only: bool = True) -> str | None:
        topics = {name: layout | {"configs": configs}}
        answer = admin.create_topics(topics, validate_only=validate_only, raise_errors=False)
        (outcome,) = answer["topics"]
        if outcome["error_code"] in (0, TopicAlreadyExistsError.errno):
            return None
        reason: str = outcome.get("error_message") or for_code(outcome["error_code"]).__name__
        return reason.rstrip(".")

    wanted = layout.get("configs", {})
    if refusal := refusal_of(wanted, validate_only=False):
        needed = {key: value for key, value in wanted.items() if key == POLICY}
        if refusal_of(needed):
            raise BrokerError(f"The broker refuses to make {name} as {layout}: {refusal}.")
        taken = _one_by_one(name, wanted, lambda configs: refusal_of(needed | configs))
        if refusal := refusal_of(taken, validate_only=False):
            raise BrokerError(f"The broker refuses to make {name}: {refusal}.")
        if refused := {key: value for key, value in wanted.items() if key not in taken}:
            _log.warning("%s goes without %s, which is refused.", name, spell(refused))
    admin.wait_for_topics([name])


def configure(admin: KafkaAdminClient, name: str, wanted: Configs) -> Configs:
    """Change some settings of a topic, and return those that the broker refuses."""

    def refusal_of(configs: Configs) -> str | None:
        try:
            change = ConfigResource("topic", name, dict(configs))
            outcome: str = admin.alter_configs([change], raise_on_unknown=False)["topic"][name]
        except KafkaError as error:
            outcome = str(error)
        return None if outcome == "OK" else outcome.rstrip(".")

    taken = wanted
    if refusal := refusal_of(wanted):
        is_denied = TopicAuthorizationFailedError.__name__ in refusal
        taken = {} if is_denied else _one_by_one(name, wanted, refusal_of)
    if taken:
        _log.warning("%s now has %s.", name, spell(taken))
    return {key: value for key, value in wanted.items() if key not in taken}


def spell(configs: Configs) -> str:
    """As `kafka-configs.sh --add-config` takes them."""
    return ",".join(f"{key}={value}" for key, value in configs.items())


def _one_by_one(name: str, wanted: Configs, refusal_of: Callable[[Configs], str | None]) -> Configs:
    """The settings that the broker takes, each as wanted or else at its first good fallback."""
    taken: Configs = {}
    for key, value in wanted.items():
        longer = (str(ms) for ms in _FALLBACKS.get(key, ()) if ms > int(value))
        if not (reason := refusal_of(taken | {key: value})):
            taken[key] = value
        elif fallback := next((ms for ms in longer if not refusal_of(taken | {key: ms})), None):
            taken[key] = fallback
            problem = f"{name} goes without {key}={value}, which is refused: {reason}."
            _log.warning("%s It has %s instead.", problem, fallback)
    return taken
