# Each Service's name becomes the `job` that the alerts and the dashboard select.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: homegrove
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: homegrove
  endpoints:
    - {port: http, path: /metrics, interval: 15s}
