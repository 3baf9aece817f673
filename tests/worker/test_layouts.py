"""Every topic that holds addresses has a bounded life, whoever made it."""

import pytest
from kafka.admin import ConfigResource

from homegrove.stream.topics import Topics, topic_layout
from tests.cluster import Cluster, eventually, metric

DAY_MS = 86_400_000


def settings_of(cluster, topic):
    """The values in force, whether the topic's own or the broker's."""
    found = cluster.admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")
    return {key: setting["value"] for key, setting in found["topic"][topic].items()}


def partitions_of(cluster, topic):
    return len(cluster.admin.describe_topics([topic])[0]["partitions"])


def test_no_layout_keeps_an_address_for_over_eight_days():
    layouts = topic_layout(Topics(), 1)
    del layouts[Topics().traffic]
    for configs in (layout["configs"] for layout in layouts.values()):
        times = ["retention.ms"]
        if configs.get("cleanup.policy") == "compact":
            times = ["max.compaction.lag.ms", "delete.retention.ms"]
        assert 0 < sum(int(configs[key]) for key in ("segment.ms", *times)) <= 8 * DAY_MS


@pytest.mark.slow
def test_older_topics_get_what_the_operator_has_not_set(kafka, town_file, tmp_path):
    with Cluster(kafka.address, town_file, tmp_path) as cluster:
        topics, compacted = cluster.topics, {"cleanup.policy": "compact", "segment.ms": "600000"}
        older = {
            topics.requests: {"num_partitions": 1, "configs": {"retention.ms": "21600000"}},
            topics.replies: {"num_partitions": 1},
            topics.watches: {"num_partitions": 2},
            topics.watches_state: {"num_partitions": 1, "configs": compacted},
            topics.dead_letters: {"num_partitions": 1, "configs": {"retention.ms": "-1"}},
        }
        cluster.admin.create_topics(older, wait_for_metadata=True)
        worker = cluster.start("worker")

        for topic, layout in topic_layout(topics, 4).items():
            wanted = layout.get("configs", {}) | older.get(topic, {}).get("configs", {})
            eventually(lambda t=topic, w=wanted: w.items() <= settings_of(cluster, t).items())
        assert f"{topics.dead_letters} keeps its own retention.ms=-1" in worker.log.read_text()
        counts = [partitions_of(cluster, topic) for topic in older]
        assert counts == [1, 4, 2, 1, 1], "only one looks like the broker's work"
        assert not metric(worker, "homegrove_trouble")
        assert cluster.client().search(["zoo"]).results
