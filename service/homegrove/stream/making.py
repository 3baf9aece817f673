"""Making the topics, on a broker whose policy may refuse some of their settings."""

import logging
from contextlib import suppress
from typing import Any

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from homegrove.stream.errors import BrokerError

_POLICY = "cleanup.policy"
_log = logging.getLogger(__name__)


def make_topic(admin: KafkaAdminClient, name: str, layout: dict[str, Any]) -> None:
    """Create a topic, without the tuning that the broker refuses; or raise `BrokerError`."""
    if refusal := _refusal(admin, name, layout):
        wanted = layout.get("configs", {})
        needed = {key: value for key, value in wanted.items() if key == _POLICY}
        if _refusal(admin, name, layout | {"configs": needed}, validate_only=True):
            raise BrokerError(f"The broker refuses to make {name} as {layout}: {refusal}.")
        taken = needed
        for key, value in wanted.items():
            tried = taken | {key: value}
            if reason := _refusal(admin, name, layout | {"configs": tried}, validate_only=True):
                _log.warning(
                    "%s goes without %s=%s, which is refused: %s.", name, key, value, reason
                )
            else:
                taken = tried
        if refusal := _refusal(admin, name, layout | {"configs": taken}):
            raise BrokerError(f"The broker refuses to make {name}: {refusal}.")
    admin.wait_for_topics([name])


def _refusal(
    admin: KafkaAdminClient, name: str, layout: dict[str, Any], *, validate_only: bool = False
) -> str | None:
    answer = admin.create_topics({name: layout}, validate_only=validate_only, raise_errors=False)
    (outcome,) = answer["topics"]
    if outcome["error_code"] in (0, TopicAlreadyExistsError.errno):
        return None
    reason: str = outcome.get("error_message") or for_code(outcome["error_code"]).__name__
    return reason.rstrip(".")


def keep_compacted(admin: KafkaAdminClient, name: str) -> None:
    """Turn compaction on for a topic that was made without it, or raise `BrokerError`."""
    described = admin.describe_configs([ConfigResource("topic", name)], config_filter="all")
    # The broker does not say if this user may not describe configurations.
    policy = described["topic"][name].get(_POLICY, {}).get("value", "compact")
    if policy == "compact":
        return
    change, outcome = ConfigResource("topic", name, {_POLICY: "compact"}), "it was refused"
    with suppress(KafkaError):
        outcome = admin.alter_configs([change], raise_on_unknown=False)["topic"][name]
    if outcome != "OK":
        problem = f"{name} must have {_POLICY}=compact; with {policy} it will forget what is old."
        raise BrokerError(f"{problem} Changing that failed: {outcome}")
    _log.warning("%s had %s=%s, and is now compacted.", name, _POLICY, policy)
