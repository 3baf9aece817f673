apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - city.yaml
  - ingest.yaml
  - worker.yaml
  - gateway.yaml
  - network.yaml
labels:
  - pairs:
      app.kubernetes.io/name: homegrove
    includeTemplates: true
# The settings of both servers. The name gets a hash, so a change rolls the pods.
configMapGenerator:
  - name: homegrove
    literals:
      - HOMEGROVE_BROKER=kafka.kafka.svc:9092
      - HOMEGROVE_CITY=http://homegrove-city:8002/current.city
      - HOMEGROVE_PARTITIONS=12
      - HOMEGROVE_CACHE_MB=128
      # What the workers' memory is sized for. Half of the watches stay for Kafka clients.
      - HOMEGROVE_MAX_LISTINGS=100000
      - HOMEGROVE_MAX_WATCHES=10000
      - HOMEGROVE_MAX_WEB_WATCHES=5000
