"""What a release's workers wrote to Kafka: copied out of its topics, and put into new ones."""

import json

from tests.released.kept import read_lines

TOPICS = ("traffic-state", "listings-state", "watches-state", "matches")


def topic_ids(cluster):
    described = cluster.admin.describe_topics([_full(cluster, name) for name in TOPICS])
    by_name = {topic["name"]: str(topic["topic_id"]) for topic in described}
    return {name: by_name[_full(cluster, name)] for name in TOPICS}


def copy_out(cluster):
    """Every record, in the order of each partition."""
    for name in TOPICS:
        reader = cluster.reader(_full(cluster, name))
        # The first polls of a reader may come back empty.
        while any(reader.poll() for _ in range(10)):
            pass
        for record in sorted(reader.records, key=lambda one: (one.partition, one.offset)):
            yield {
                "topic": name,
                "partition": record.partition,
                "key": record.key.decode(),
                "value": record.value and record.value.decode(),
                "headers": {header: value.decode() for header, value in record.headers},
            }


def records_of(release, topic=None):
    """The first release has only traffic, and names no topic."""
    usual = {"topic": "traffic-state", "partition": 0, "headers": {}}
    records = (usual | record for record in read_lines(release / "state.jsonl"))
    return [record for record in records if topic in (None, record["topic"])]


def newest(release, topic):
    """By key, the JSON of the record that compaction would keep."""
    last = {record["key"]: record["value"] for record in records_of(release, topic)}
    return {key: json.loads(value) for key, value in last.items() if value}


def restore(release, cluster):
    """Fill a new cluster's topics as if they were the release's: each record at its old offset.

    Records name topics by Kafka's ids, which nobody can choose, so those are replaced.
    """
    cluster.make_topics()
    file, ids = release / "topic-ids.json", topic_ids(cluster)
    old_ids = json.loads(file.read_text()) if file.exists() else {}

    def moved(text):
        for name, old_id in old_ids.items():
            text = text.replace(old_id, ids[name])
        return text.encode()

    for record in records_of(release):
        cluster.send(
            _full(cluster, record["topic"]),
            record["value"] and moved(record["value"]),
            key=record["key"].encode(),
            partition=record["partition"],
            headers=[(name, moved(value)) for name, value in record["headers"].items()],
        ).get(10)


def _full(cluster, name):
    return f"{cluster.topics.prefix}.{name}"
