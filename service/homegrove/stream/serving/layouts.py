"""Bringing topics that a worker did not make to its layout.

An earlier release made them with fewer settings. A broker that creates topics on first use makes
them with none, and mostly with one partition. What an operator has set on a topic stays as it is.
"""

import logging
import time
from collections.abc import Mapping
from typing import Any

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import InvalidPartitionsError, KafkaError

from homegrove.stream.making import POLICY, Configs, configure, spell
from homegrove.stream.serving.troubles import Cause

_EVERY_S = 10.0
_UPPER_BOUNDS = ("retention.ms", "segment.ms", "max.compaction.lag.ms")
_log = logging.getLogger(__name__)

Problems = list[tuple[Cause, str]]
_Described = dict[str, dict[str, str]]
"""By setting, its `value` and `config_source`. Empty if this user may not describe them."""


class LayoutKeeper:
    """Compares each topic with its layout when it is new, and then every few seconds."""

    def __init__(self, layouts: Mapping[str, dict[str, Any]]) -> None:
        self._layouts = layouts
        self._first_ids: dict[str, str] = {}
        self._made_by_broker: set[tuple[str, str]] = set()
        """Names and ids. Once such a topic has our settings, nothing else tells it apart."""
        self._checked: dict[str, tuple[str, float, Problems]] = {}
        self._warned: set[str] = set()

    def keep(self, admin: KafkaAdminClient, name: str, topic_id: str, partitions: int) -> Problems:
        """Mend a topic, and return what cannot be mended."""
        if "configs" not in self._layouts.get(name, {}):
            return []
        checked_id, when, problems = self._checked.get(name, (None, 0.0, []))
        if checked_id != topic_id or time.monotonic() - when > _EVERY_S:
            answer = admin.describe_configs([ConfigResource("topic", name)], config_filter="all")
            described = answer["topic"][name]
            problems = self._keep_partitions(admin, name, topic_id, partitions, described)
            problems += self._keep_configs(admin, name, described)
            self._checked[name] = topic_id, time.monotonic(), problems
        return problems

    def _keep_partitions(
        self, admin: KafkaAdminClient, name: str, topic_id: str, count: int, described: _Described
    ) -> Problems:
        is_remade = self._first_ids.setdefault(name, topic_id) != topic_id
        # Partitions cannot be taken away again, so a count that someone may have chosen stays.
        if (is_remade or count == 1) and not any(map(_is_set_on_topic, described.values())):
            self._made_by_broker.add((name, topic_id))
        wanted = self._layouts[name]["num_partitions"]
        if count >= wanted or (name, topic_id) not in self._made_by_broker:
            return []
        try:
            admin.create_partitions({name: wanted})
            _log.warning("%s had %d of its %d partitions, and now has all.", name, count, wanted)
        except InvalidPartitionsError:
            pass  # Another worker was quicker.
        except KafkaError as error:
            problem = f"{name} has {count} of its {wanted} partitions ({type(error).__name__})."
            return [("topic_layout", f"{problem} Add the others, or lower --partitions.")]
        return []

    def _keep_configs(self, admin: KafkaAdminClient, name: str, described: _Described) -> Problems:
        wanted: Configs = self._layouts[name]["configs"]
        if not described:
            self._warn_once(f"The settings of {name} cannot be read; it needs {spell(wanted)}.")
        lacking = {}
        for key, value in wanted.items():
            found = described.get(key)
            if not found or found["value"] == value or _is_tighter(key, found["value"], value):
                continue
            if key == POLICY or not _is_set_on_topic(found):
                lacking[key] = value
            elif key in _UPPER_BOUNDS:
                self._warn_once(f"{name} keeps its own {key}={found['value']}, above {value}.")
        refused = configure(admin, name, lacking) if lacking else {}
        problems: Problems = []
        if refused.pop(POLICY, None):
            problem = f"{name} must have {POLICY}=compact, or it will forget what is old."
            problems.append(("not_compacted", f"{problem} This worker may not change that."))
        elif POLICY in lacking:
            policy = described[POLICY]["value"]
            _log.warning("%s had %s=%s, and is now compacted.", name, POLICY, policy)
        if refused:
            problem = f"{name} lacks {spell(refused)}, which this worker may not set."
            problems.append(("topic_layout", f"{problem} Set that, or values of your own."))
        return problems

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            _log.warning("%s", warning)


def _is_set_on_topic(found: dict[str, str]) -> bool:
    return found["config_source"] == "DYNAMIC_TOPIC_CONFIG"


def _is_tighter(key: str, found: str, wanted: str) -> bool:
    """Whether records already go sooner than the layout asks. A time of -1 means for ever."""
    return key in _UPPER_BOUNDS and 0 <= int(found) < int(wanted)
