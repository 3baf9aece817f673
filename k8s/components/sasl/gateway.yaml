apiVersion: apps/v1
kind: Deployment
metadata:
  name: homegrove-gateway
spec:
  template:
    spec:
      containers:
        - name: gateway
          env:
            - name: HOMEGROVE_SASL_PASSWORD
              valueFrom:
                secretKeyRef: {name: homegrove-client, key: password}
          volumeMounts:
            - {name: kafka-ca, mountPath: /etc/kafka, readOnly: true}
      volumes:
        - name: kafka-ca
          secret: {secretName: homegrove-cluster-ca-cert}
