# As a worker would make them. With no `replicas`, the broker's default applies.
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.requests
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 12
  config:
    retention.ms: 21600000
    segment.ms: 3600000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.replies
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 12
  config:
    retention.ms: 21600000
    segment.ms: 3600000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.traffic
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 1
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.traffic-state
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 1
  config:
    cleanup.policy: compact
    segment.ms: 600000
    min.compaction.lag.ms: 600000
    max.compaction.lag.ms: 21600000
    delete.retention.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.listings
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 1
  config:
    retention.ms: 604800000
    segment.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.listings-state
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 1
  config:
    cleanup.policy: compact
    segment.ms: 600000
    min.compaction.lag.ms: 600000
    max.compaction.lag.ms: 21600000
    delete.retention.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.watches
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 12
  config:
    retention.ms: 604800000
    segment.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.watches-state
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 1
  config:
    cleanup.policy: compact
    segment.ms: 600000
    min.compaction.lag.ms: 600000
    max.compaction.lag.ms: 21600000
    delete.retention.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.matches
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 12
  config:
    retention.ms: 604800000
    segment.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: homegrove.dead-letters
  labels:
    strimzi.io/cluster: homegrove
spec:
  partitions: 1
  config:
    retention.ms: 604800000
    segment.ms: 86400000
