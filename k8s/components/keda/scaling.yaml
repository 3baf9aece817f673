apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: homegrove-worker
spec:
  scaleTargetRef:
    name: homegrove-worker
    envSourceContainerName: worker
  minReplicaCount: 2
  # The request topic's partitions: a further worker would get none.
  maxReplicaCount: 12
  advanced:
    horizontalPodAutoscalerConfig:
      # Each change rebalances the group, and lag is near zero as soon as there are enough workers.
      behavior:
        scaleUp:
          stabilizationWindowSeconds: 30
          policies: [{type: Percent, value: 100, periodSeconds: 60}]
        scaleDown:
          stabilizationWindowSeconds: 600
          policies: [{type: Pods, value: 1, periodSeconds: 120}]
  triggers:
    - type: kafka
      metadata:
        bootstrapServersFromEnv: HOMEGROVE_BROKER
        topic: homegrove.requests
        consumerGroup: homegrove.workers
        # For each worker. It counts what was answered since the last commit, half a second at most.
        lagThreshold: "50"
        offsetResetPolicy: earliest
        # Of the protocol. KEDA's default is older than Kafka 4 supports.
        version: 2.8.0
