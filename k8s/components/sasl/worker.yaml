apiVersion: apps/v1
kind: Deployment
metadata:
  name: homegrove-worker
spec:
  template:
    spec:
      containers:
        - name: worker
          env:
            - name: HOMEGROVE_SASL_PASSWORD
              valueFrom:
                secretKeyRef: {name: homegrove-client, key: password}
          volumeMounts:
            - {name: kafka-ca, mountPath: /etc/kafka, readOnly: true}
      volumes:
        - name: kafka-ca
          secret: {secretName: homegrove-cluster-ca-cert}
