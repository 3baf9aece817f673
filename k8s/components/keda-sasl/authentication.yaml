apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: homegrove-kafka
spec:
  env:
    - {parameter: username, name: HOMEGROVE_SASL_USERNAME, containerName: worker}
  secretTargetRef:
    - {parameter: password, name: homegrove-client, key: password}
    - {parameter: ca, name: homegrove-cluster-ca-cert, key: ca.crt}
