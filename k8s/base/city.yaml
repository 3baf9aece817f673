# The ingest job writes the city file here, and every server watches it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: homegrove-city
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 5Gi
