# Signs the servers in to Kafka with SCRAM over TLS. The two Secrets are named as Strimzi names them:
# homegrove-client has the key `password`, and homegrove-cluster-ca-cert has `ca.crt`.
# These literals override an overlay's, so change them with a patch, as docs/overlays.md shows.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configMapGenerator:
  - name: homegrove
    behavior: merge
    literals:
      - HOMEGROVE_TLS_CA_FILE=/etc/kafka/ca.crt
      - HOMEGROVE_SASL_MECHANISM=SCRAM-SHA-512
      - HOMEGROVE_SASL_USERNAME=homegrove-client
patches:
  - path: worker.yaml
  - path: gateway.yaml
