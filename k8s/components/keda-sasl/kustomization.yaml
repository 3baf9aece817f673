# Signs KEDA in to Kafka as the workers are. List it after keda and sasl.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [authentication.yaml]
patches:
  - target: {kind: ScaledObject, name: homegrove-worker}
    patch: |
      - {op: add, path: /spec/triggers/0/authenticationRef, value: {name: homegrove-kafka}}
      - {op: add, path: /spec/triggers/0/metadata/tls, value: enable}
      - {op: add, path: /spec/triggers/0/metadata/sasl, value: scram_sha512}
